"""Root finding for priors that are stated by an interval."""

import math
from collections.abc import Callable

from bayesbdm.errors import InputError


def positive_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Return where a monotone function is zero, searching on the log scale."""
    from scipy.optimize import brentq

    if not function(low) * function(high) < 0:
        raise InputError(
            "This interval is too narrow or too wide to match. Change it, give the "
            "distribution's own parameters, or fix the parameter with a plain number."
        )
    root = brentq(lambda x: function(math.exp(x)), math.log(low), math.log(high), xtol=1e-14)
    return math.exp(root)
