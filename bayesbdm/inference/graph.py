"""Any PyMC model as a density that our chains can follow. nutpie compiles it."""

import ctypes
import math
from typing import Any

import numba
import numpy as np

from bayesbdm.compat import compiling_quietly, quiet_import
from bayesbdm.errors import InputError
from bayesbdm.sampler.chains import Chains, evaluate
from bayesbdm.sampler.kernel.jit import DENSITY
from bayesbdm.sampler.kernel.layout import Table

_MAX_DEPTH = 10  # what a user adds has no tuned coordinates, and may need long trajectories
_NUDGE = 1e-5
_MAX_CLIMBS = 100


class Compiled:
    """A PyMC model's density and variables as functions of a point. It takes seconds to make."""

    def __init__(self, pymc_model: Any) -> None:
        with compiling_quietly():
            self.code = quiet_import("nutpie").compile_pymc_model(pymc_model, jitter_rvs=set())
        compiled = self.code.compiled_logp_func.ctypes

        def density(size: Any, point: Any, gradient: Any, data: Any) -> float:
            value = np.empty(1)
            failed = compiled(size, point, gradient, value.ctypes, data)
            return -math.inf if failed else value[0]

        self.density = numba.cfunc(DENSITY)(density)
        self.centre, self.scale = self._climbed(np.array(self.code.initial_point_func(0), float))

    def _evaluate(self, point: Table) -> tuple[float, Table]:
        return evaluate(self.density, self.code.user_data, point)

    def _scale_at(self, point: Table) -> Table:
        """Return the SD that each coordinate's curvature implies, or one if that is less."""
        gradient, scale = self._evaluate(point)[1], np.ones(point.size)
        for i in range(point.size):
            value, nudged = self._evaluate(point + _NUDGE * (np.arange(point.size) == i))
            if np.isfinite(value):
                scale[i] = max((gradient[i] - nudged[i]) / _NUDGE, 1) ** -0.5
        return scale

    def _climbed(self, point: Table) -> tuple[Table, Table]:
        """Return a point near the bulk of the density, and the scales there.

        Split steps keep their energy, so a chain that starts thousands of SDs away falls slowly.
        The climb ends short of the peak, which in a hierarchy is the neck of a funnel.
        """
        value, gradient = self._evaluate(point)
        scale = self._scale_at(point)
        for _ in range(_MAX_CLIMBS):
            if not np.isfinite(value) or np.abs(gradient * scale).max() < 3:
                break
            moves = (point + gradient * scale**2 / 2**halvings for halvings in range(30))
            point = next((move for move in moves if self._evaluate(move)[0] > value), point)
            (value, gradient), scale = self._evaluate(point), self._scale_at(point)
        return point, scale

    def _start(self, random: np.random.Generator) -> Table:
        return self.centre + self.scale * random.uniform(-1.5, 1.5, self.scale.size)

    def chains(self, **settings: Any) -> Chains:
        """Return chains at dispersed starting points."""
        settings |= {"scale": self.scale, "max_depth": _MAX_DEPTH}
        return Chains(self.density, self.code.user_data, self._start, **settings)

    def read(self, points: Table) -> dict[str, Table]:
        """Return the model's variables at points that are by chain and draw."""
        code, numbers = self.code, ctypes.POINTER(ctypes.c_double)
        rows = np.ascontiguousarray(points).reshape(-1, code.n_dim)
        values = np.empty((len(rows), code.n_expanded))
        expand, data = code.compiled_expand_func.ctypes, code.user_data.ctypes.data
        for pair in zip(rows, values, strict=True):
            pointers = (array.ctypes.data_as(numbers) for array in pair)
            if expand(code.n_dim, code.n_expanded, *pointers, data):
                raise InputError(
                    "A pm.Deterministic of the model raised an error at one of the draws. "
                    "Check the ones that you added."
                )
        return {
            name: values[:, columns].reshape(*points.shape[:2], *shape)
            for name, columns, shape in zip(*code.shape_info, strict=True)
            if not name.endswith("__")
        }
