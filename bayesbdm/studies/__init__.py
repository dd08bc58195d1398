"""Many fits: grids, retrospectives, hindcasts, the jackknife, and the runner that they share."""

from bayesbdm.studies.bridging import bridge
from bayesbdm.studies.calibration import Calibration, calibrate
from bayesbdm.studies.grids import Grid, grid
from bayesbdm.studies.hindcasts import Hindcast
from bayesbdm.studies.influence import Drivers, drivers
from bayesbdm.studies.omission import Jackknife, jackknife
from bayesbdm.studies.peels import Retrospective, hindcast, retrospective

__all__ = [
    "Calibration",
    "Drivers",
    "Grid",
    "Hindcast",
    "Jackknife",
    "Retrospective",
    "bridge",
    "calibrate",
    "drivers",
    "grid",
    "hindcast",
    "jackknife",
    "retrospective",
]
