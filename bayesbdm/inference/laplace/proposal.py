"""A distribution close to the parameters' marginal posterior, to draw from by importance."""

from typing import NamedTuple

import numpy as np

from bayesbdm.errors import InputError
from bayesbdm.sampler.kernel.layout import Table
from bayesbdm.sampler.space import Space

NO_HISTORY = 'The approximation found no possible history. Use method="nuts".'
_DF = 8  # the degrees of freedom of the t distributions that propose parameters
_MIN_VARIANCE = 0.1  # of offsets, which keeps a round wide when one draw has most weight
_NUDGE = 1e-4
_REACH = 2.5  # how many SDs from the mode the density is probed for skewness
_NEGLIGIBLE = 9.0  # K's table ends where the log density is so far below its peak
_LONG_STRIDE = 1.5
_MAX_SLICES = 80  # on each side of the peak


class Peak(NamedTuple):
    """A mode over some coordinates, and a square root of the covariance there."""

    point: Table
    root: Table


def parameter_count(space: Space) -> int:
    """Return how many of the first coordinates are parameters."""
    return int(space.tables.nodes["coordinate"].max()) + 1


def k_coordinate(space: Space) -> int:
    """Return which coordinate is K's."""
    return int(space.tables.nodes["coordinate"][space.tables.settings["k_node"][0]])


def climb(space: Space, start: Table, free: Table) -> Peak:
    """Find the mode over the `free` coordinates by damped Newton steps."""
    point, nudges = start, np.zeros((len(free), space.size))
    nudges[np.arange(len(free)), free] = _NUDGE
    height, gradient = space.density(point)
    for _ in range(25):
        changes = (
            np.array([space.density(point + nudge)[1][free] for nudge in nudges]) - gradient[free]
        )
        hessian = (changes + changes.T) / (2 * _NUDGE)
        curvature, axes = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0))
        root = axes / np.sqrt(np.maximum(abs(curvature), 0.05))
        step = np.zeros(space.size)
        step[free] = root @ (root.T @ gradient[free])
        if not step @ gradient > 0.3:
            return Peak(point + np.nan_to_num(step), root)
        step *= min(1, 5 / abs(step).max())
        for _ in range(20):
            trial = space.density(point + step)
            if trial[0] > height:
                point, (height, gradient) = point + step, trial
                break
            step /= 2
        else:
            break
    return Peak(point, root)


class Proposal:
    """K's coordinate from a table of its marginal, and the other parameters from a t given that.

    K's posterior is often a peak beside a long shelf, which no one normal curve describes. The
    table follows the other parameters' mode along K, from the joint mode or from a `start`.
    """

    def __init__(self, space: Space, start: Table | None = None) -> None:
        self._space, self._size, self._k = space, parameter_count(space), k_coordinate(space)
        self._others = np.delete(np.arange(self._size), self._k)
        stride = 1.0
        if start is None:
            start, root = climb(space, np.zeros(space.size), np.arange(self._size))
            stride = min(float(np.linalg.norm(root[self._k])), stride)
        slices = [self._slice(start)]
        if not np.isfinite(slices[0][1]) or not stride > 0:
            raise InputError(NO_HISTORY)
        for _ in range(2):
            slices.reverse()
            stride = -stride
            self._extend(slices, stride)
        self._centres = np.array([found.point for found, _ in slices])
        self._roots = np.array([found.root for found, _ in slices])
        self._heights = np.array([height for _, height in slices])
        self._rounds = [Peak(np.zeros(len(self._others)), np.eye(len(self._others)))]

    def _slice(self, start: Table) -> tuple[Peak, float]:
        """Return the other parameters' mode at one K, and the log marginal density there."""
        point, root = climb(self._space, start, self._others)
        # Curvature at the mode misleads where the density is skewed, so each axis is probed.
        probes = np.tile(point, (1 + 2 * len(root), 1))
        probes[1:, self._others] += _REACH * np.concatenate([root.T, -root.T])
        heights = self._space.smooth(probes)[1]
        falls = np.nan_to_num(heights[0] - heights[1:], nan=np.inf).reshape(2, -1)
        ahead, behind = np.clip(_REACH / np.sqrt(2 * np.maximum(falls, 1e-3)), 0.5, 3)
        point = point.copy()
        point[self._others] += root @ (0.7 * (ahead - behind))
        root = root * (ahead + behind) / 2
        return Peak(point, root), heights[0] + np.linalg.slogdet(root)[1]

    def _extend(self, slices: list[tuple[Peak, float]], stride: float) -> None:
        origin = slices[-1][0].point[self._k]
        for _ in range(_MAX_SLICES):
            (last, height), top = slices[-1], max(height for _, height in slices)
            start = last.point.copy()
            start[self._k] += stride
            found, new_height = self._slice(start)
            slices.append((found, max(np.nan_to_num(new_height, nan=-np.inf), top - 30)))
            if not new_height + np.log(max(abs(stride) / _LONG_STRIDE, 1)) > top - _NEGLIGIBLE:
                return
            # Against the lower bound of its prior, K's coordinate has a very long tail.
            longest = max(_LONG_STRIDE, 0.15 * abs(start[self._k] - origin))
            if abs(new_height - height) < 0.5 and abs(stride) < longest:
                stride *= 1.4

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Table, Table, Table]:
        """Return points with standard normal errors, their offsets, and K's log density.

        An offset is the other parameters' distance from their mode at that K, in SDs.
        """
        places = np.linspace(0, len(self._heights) - 1, 8 * len(self._heights))
        numbers = np.arange(len(self._heights))
        edges = np.interp(places, numbers, self._centres[:, self._k])
        # Flattened a little, so that the tails are proposed more often than they are needed.
        heights = 0.75 * np.interp((places[1:] + places[:-1]) / 2, numbers, self._heights)
        mass = np.cumsum(np.exp(heights - heights.max()) * np.diff(edges))
        spaced = (np.arange(size) + rng.random(size)) / size * mass[-1]
        cell, points = np.searchsorted(mass, spaced), rng.standard_normal((size, self._space.size))
        points[:, self._k] = np.interp(spaced, np.r_[0, mass], edges)
        place = np.interp(points[:, self._k], self._centres[:, self._k], numbers)
        standard = points[:, self._others] / np.sqrt(rng.chisquare(_DF, (size, 1)) / _DF)
        offsets = self._rounds[-1].point + standard @ self._rounds[-1].root.T
        nearest = np.rint(place).astype(int)
        shifts = np.einsum("nij,nj->ni", self._roots[nearest], offsets)
        for j, shift in zip(self._others, shifts.T, strict=True):
            points[:, j] = np.interp(place, numbers, self._centres[:, j]) + shift
        density = heights[cell] - heights.max() - np.log(mass[-1])
        return points, offsets, density - np.linalg.slogdet(self._roots)[1][nearest]

    def offset_density(self, offsets: Table) -> Table:
        """Return the log density of offsets under an equal mixture of the rounds so far."""
        densities = []
        for centre, root in self._rounds:
            squares = (((offsets - centre) @ np.linalg.inv(root).T) ** 2).sum(axis=1)
            falls = 0.5 * (_DF + len(centre)) * np.log1p(squares / _DF)
            densities.append(-falls - np.linalg.slogdet(root)[1])
        return np.logaddexp.reduce(densities, axis=0)

    def adapt(self, offsets: Table, weights: Table) -> None:
        """Aim the next round where the weights lie, as in Cornuet et al. (2012).

        A draw of outsized weight marks a place that was proposed too rarely. The next round goes
        there, and the mixture then gives that draw an ordinary weight.
        """
        centre = weights @ offsets
        spread = (offsets - centre).T * weights @ (offsets - centre)
        covariance = spread + _MIN_VARIANCE * np.eye(len(centre))
        self._rounds.append(Peak(centre, np.linalg.cholesky(covariance)))
