"""Regions that hold given shares of a cloud of draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesbdm.arguments import tail_of
from bayesbdm.results.statistics import Array

_CELLS = 200
_BANDWIDTHS = (1.35, 1.7, 2.1)  # times Scott's, tried in turn until every region is in one piece
_MIN_PIECE = 0.1  # the share of a region's draws below which a piece of it is an island


class _Density:
    """A Gaussian kernel density, on a grid, of points whose covariance is the identity."""

    def __init__(self, points: Array, bandwidth: float) -> None:
        from scipy import ndimage

        low, high = np.quantile(points, [0.001, 0.999], axis=1)
        low, high = low - 4 * bandwidth, high + 4 * bandwidth
        counts, *edges = np.histogram2d(points[0], points[1], _CELLS, np.column_stack([low, high]))
        cell = (high - low) / _CELLS
        places = (points - low[:, None]) / cell[:, None] - 0.5
        self.grid = [(edge[1:] + edge[:-1]) / 2 for edge in edges]
        self.values = ndimage.gaussian_filter(counts, bandwidth / cell, mode="constant")
        self.heights = ndimage.map_coordinates(self.values, places, order=1)
        self.cells = tuple(np.clip(places.round().astype(int), 0, _CELLS - 1))

    def _mainland(self, level: float) -> tuple[Any, float]:
        """Return the numbered pieces above a level, less islands, and their share of the points."""
        from scipy import ndimage

        pieces, count = ndimage.label(self.values >= level, np.ones((3, 3)))
        near = ndimage.grey_dilation(pieces, size=(3, 3))  # a point may lie just beside its piece
        held = np.bincount(near[self.cells][self.heights >= level], minlength=count + 1)[1:]
        kept = np.flatnonzero(held >= min(_MIN_PIECE * held.sum(), held.max(initial=0)))
        return pieces * np.isin(pieces, kept + 1), held[kept].sum() / len(self.heights)

    def modes(self) -> Any:
        """Return the number of the well separated cluster that each point is in, or 0 for none."""
        return self._mainland(np.quantile(self.heights, 0.05))[0][self.cells]

    def outlines(self, prob: float) -> list[Array]:
        """Return the contour that holds a share of the points, without its islands and holes."""
        from contourpy import contour_generator
        from scipy import ndimage

        above = 1 - 2 * tail_of(prob)
        for _ in range(8):  # what the islands held is made up by lowering the level
            level = np.quantile(self.heights, 1 - above)
            pieces, share = self._mainland(level)
            if share > prob - 0.002:
                break
            above = min(above + prob - share, 0.998)
        inside = pieces > 0
        values = np.where(~inside & (self.values >= level), 0.0, self.values)
        values[ndimage.binary_fill_holes(inside) & ~inside] = 2 * level
        across, up = self.grid
        lines = contour_generator(across, up, values.T, line_type="Separate").lines(level)
        return [np.asarray(line) for line in lines]


def _shape(deviations: Array) -> Any:
    return np.linalg.cholesky(np.cov(deviations) + 1e-8 * np.eye(2))


def regions(x: Array, y: Array, probs: Sequence[float]) -> pd.DataFrame:
    """Return the outlines, as ``prob``, ``piece``, ``x`` and ``y``, of regions of positive draws.

    They are contours of a Gaussian kernel density on the square-root scale, which keeps them
    off the axes. Each one's height is set so that it holds its share of the draws. A region is
    in one piece, unless the draws have well separated modes.
    """
    points = np.sqrt([x, y])
    centre = np.median(points, axis=1, keepdims=True)
    usual = points[:, (points <= np.quantile(points, 0.995, axis=1, keepdims=True)).all(axis=0)]
    shape, scott = _shape(usual), max(len(np.unique(x)), 2) ** (-1 / 6)  # resampled draws repeat
    mode = _Density(np.linalg.solve(shape, points - centre), 0.5 * scott).modes()
    clusters = [points[:, mode == number] for number in np.unique(mode[mode > 0])]
    if len(clusters) > 1:  # smooth within the modes, and not across the gap between them
        shape = _shape(np.hstack([one - one.mean(axis=1, keepdims=True) for one in clusters]))
    for times in _BANDWIDTHS:
        density = _Density(np.linalg.solve(shape, points - centre), times * scott)
        found = {prob: density.outlines(prob) for prob in probs}
        if all(len(lines) <= max(len(clusters), 1) for lines in found.values()):
            break
    outlines = []
    for prob, lines in found.items():
        for piece, line in enumerate(lines):
            across, up = np.maximum(shape @ line.T + centre, 0) ** 2
            outlines.append(pd.DataFrame({"prob": prob, "piece": piece, "x": across, "y": up}))
    return pd.concat(outlines) if outlines else pd.DataFrame(columns=["prob", "piece", "x", "y"])
