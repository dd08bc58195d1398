"""Many fits: grids, retrospectives, hindcasts, the jackknife, and the runner that they share."""

from bayesbdm.studies._bridge import bridge
from bayesbdm.studies._calibration import Calibration, calibrate
from bayesbdm.studies._grid import Grid, grid
from bayesbdm.studies._hindcast import Hindcast
from bayesbdm.studies.omission import Jackknife, jackknife
from bayesbdm.studies.peels import Retrospective, hindcast, retrospective

__all__ = [
    "Calibration",
    "Grid",
    "Hindcast",
    "Jackknife",
    "Retrospective",
    "bridge",
    "calibrate",
    "grid",
    "hindcast",
    "jackknife",
    "retrospective",
]
