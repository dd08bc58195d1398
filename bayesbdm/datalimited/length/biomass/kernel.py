"""LBB's log density and its gradient, compiled once and kept on disk.

This is an accelerator: tests hold it equal to `theory.class_shares`. Each parameter is a
normal score, which a table turns into that quantile of its prior. A year has six: Linf and M/K,
which all years share, then its own lc, F/K, selection range and concentration. A name
that starts with ``by_`` holds a derivative or a gradient.
"""

import functools
import math
from typing import Any

import numba
import numpy as np

from bayesbdm.datalimited.length.biomass.theory import FOR_EVER, STRAYS
from bayesbdm.datalimited.length.per_recruit import LOG_19
from bayesbdm.datalimited.length.reading.bins import Array
from bayesbdm.sampler.kernel.jit import DENSITY, callback, entry, stage

PARAMETERS = ("linf", "m_over_k", "lc", "f_over_k", "selection_range", "concentration")
SHARED, OWN = 2, 4
SCORES = np.linspace(-20, 20, 4001)
MAX_PEAKS = 3

# A peak's row: its centre, its Cholesky factor and that factor's inverse, the log of its weight,
# and the log of the factor's determinant. A row that is not in use has a log weight of -inf.
# Last comes the shear, by which all of a year's peaks move with the shared scores.
FACTOR, INVERSE, WEIGHT, VOLUME, SHEAR, PEAK_SIZE = 4, 20, 36, 37, 38, 46
_HEADER, _KNOTS = 4, SCORES.size
_FIRST, _SPACING = SCORES[0], (SCORES[-1] - SCORES[0]) / (SCORES.size - 1)


def pack(log_quantiles: Array, edges: Array, counts: Array, peaks: Array, extra: float) -> Array:
    """Return all the inputs as one block of numbers.

    `edges` has a row for each cell's edge: its length at Linf = 0, its derivative in Linf, and the
    class of the cell that it starts. `counts` is by year and class. `extra` is added to M/K.
    """
    header = np.array([*counts.shape, len(edges), extra])
    return np.concatenate([a.ravel() for a in (header, log_quantiles, edges, counts, peaks)])


@stage
def _starts(block: Array) -> tuple[int, int, int, int]:
    """Return where the edges, the counts and the peaks start, and where the block ends."""
    edges = _HEADER + (SHARED + OWN) * _KNOTS
    counts = edges + 3 * int(block[2])
    peaks = counts + int(block[0] * block[1])
    return edges, counts, peaks, peaks + int(block[0]) * MAX_PEAKS * PEAK_SIZE


@stage
def _quantile(block: Array, parameter: int, score: float) -> tuple[float, float]:
    """Return a parameter's value, and its derivative in the score."""
    position = (score - _FIRST) / _SPACING
    knot = int(min(position, _KNOTS - 2)) if position > 0 else 0
    at = _HEADER + parameter * _KNOTS + knot
    rise = block[at + 1] - block[at]
    value = math.exp(block[at] + (position - knot) * rise)
    return value, value * rise / _SPACING


@stage
def _stirling(x: float) -> tuple[float, float]:
    """Return the tail of Stirling's series for log Gamma(x), and its derivative."""
    s = 1 / (x * x)
    value = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s / 1680))) / x
    return value, -s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))


@stage
def _log_rising(x: float, n: float) -> tuple[float, float]:
    """Return the log of Gamma(x + n) / Gamma(x), and its derivative in x.

    Subtracting two log gammas would lose every digit at a large x, and leave a false mode there.
    """
    if not x > 0:
        return math.nan, math.nan
    product, by_x = 1.0, 0.0
    while x < 7:
        product, by_x, x = product * x / (x + n), by_x + n / (x * (x + n)), x + 1
    growth, (full, by_full), (empty, by_empty) = math.log1p(n / x), _stirling(x + n), _stirling(x)
    value = (x - 0.5) * growth + n * (math.log(x + n) - 1) + full - empty
    by_x += growth + 0.5 * n / (x * (x + n)) + by_full - by_empty
    return value + (math.log(product) if product != 1 else 0), by_x


@stage
def _softplus(x: float) -> tuple[float, float]:
    small = math.exp(-abs(x))
    return max(x, 0.0) + math.log1p(small), (1.0 if x > 0 else small) / (1 + small)


@stage
def _catch(block: Array, values: Array, caught: Array) -> None:
    """Add up each class's catch in column 5, and its gradient in the first five parameters."""
    linf, m_over_k, lc, f_over_k, spread = values[0], values[1], values[2], values[3], values[4]
    first, n_cells, steep = _starts(block)[0], int(block[2]) - 1, LOG_19 / spread
    lower, lower_by_linf = block[first], 0.0
    below, kept_below = _softplus(steep * (lower - lc))
    entering, by_entering = (
        1.0,
        np.zeros(5),
    )  # survivors to this cell, and the gradient of their log
    for cell in range(n_cells):
        at = first + 3 * cell
        upper, upper_by_linf = block[at + 3] + block[at + 4] * linf, block[at + 4]
        above, kept_above = _softplus(steep * (upper - lc))
        width = upper - lower
        kept = (above - below) / (steep * width)
        by_kept = (
            ((kept_above - kept) * upper_by_linf - (kept_below - kept) * lower_by_linf) / width,
            0.0,
            (kept_below - kept_above) / width,
            0.0,
            (kept - (kept_above * (upper - lc) - kept_below * (lower - lc)) / width) / spread,
        )
        time, time_by_linf = FOR_EVER, 0.0
        if cell < n_cells - 1:
            time = math.log((linf - lower) / (linf - upper))
            time_by_linf = (1 - lower_by_linf) / (linf - lower) - (1 - upper_by_linf) / (
                linf - upper
            )
        mortality = m_over_k + block[3] + f_over_k * kept
        dying = -math.expm1(-mortality * time)
        standing, row = entering * dying / mortality, int(block[at + 2])
        caught[row, 5] += kept * standing
        for j in range(5):
            by_mortality = f_over_k * by_kept[j] + (j == 1) + (j == 3) * kept
            by_hazard = by_mortality * time + (j == 0) * mortality * time_by_linf
            by_standing = standing * (by_entering[j] - by_mortality / mortality)
            by_standing += entering * (1 - dying) * by_hazard / mortality
            caught[row, j] += by_kept[j] * standing + kept * by_standing
            by_entering[j] -= by_hazard
        entering *= 1 - dying
        lower, lower_by_linf, below, kept_below = upper, upper_by_linf, above, kept_above


@entry
def year_density(block: Array, year: int, scores: Array, gradient: Array) -> float:
    """Return a year's Dirichlet-multinomial log likelihood plus the log prior of its own scores."""
    values, by_score, n_classes = np.empty(6), np.empty(6), int(block[1])
    for j in range(6):
        values[j], by_score[j] = _quantile(block, j, scores[j])
        gradient[j] = 0.0
    caught, totals = np.zeros((n_classes, 6)), np.zeros(6)
    _catch(block, values, caught)
    for row in range(n_classes):
        for j in range(6):
            totals[j] += caught[row, j]
    first, concentration, fish, density = _starts(block)[1] + year * n_classes, values[5], 0.0, 0.0
    for row in range(n_classes):
        count = block[first + row]
        if count > 0:
            modelled = caught[row, 5] / totals[5]
            share = (1 - STRAYS) * modelled + STRAYS / n_classes
            rising, by_rising = _log_rising(concentration * share, count)
            density, fish = density + rising, fish + count
            gradient[5] += by_rising * share
            pull = by_rising * concentration * (1 - STRAYS) / totals[5]
            for j in range(5):
                gradient[j] += pull * (caught[row, j] - modelled * totals[j])
    rising, by_rising = _log_rising(concentration, fish)
    density -= rising
    gradient[5] -= by_rising
    for j in range(6):
        gradient[j] *= by_score[j]
        if j >= SHARED:
            density -= 0.5 * scores[j] ** 2
            gradient[j] -= scores[j]
    return density


@stage
def _peak_share(peaks: Array, peak: int, scores: Array, gradient: Array) -> float:
    """Return the log of a peak's share of the mixture at some scores, and add its gradient."""
    logs, by_peak = np.full(MAX_PEAKS, -math.inf), np.zeros((MAX_PEAKS, OWN))
    for k in range(MAX_PEAKS):
        row = peaks[k * PEAK_SIZE :]
        if row[WEIGHT] > -math.inf:
            logs[k] = row[WEIGHT] - row[VOLUME]
            for i in range(OWN):
                distance = 0.0
                for j in range(OWN):
                    distance += row[INVERSE + OWN * i + j] * (scores[SHARED + j] - row[j])
                logs[k] -= 0.5 * distance**2
                for j in range(OWN):
                    by_peak[k, j] -= distance * row[INVERSE + OWN * i + j]
    total = -math.inf
    for k in range(MAX_PEAKS):
        total = np.logaddexp(total, logs[k])
    for k in range(MAX_PEAKS):
        for j in range(OWN):
            gradient[SHARED + j] += ((k == peak) - math.exp(logs[k] - total)) * by_peak[k, j]
    return logs[peak] - total


@entry
def folded_density(block: Array, point: Array, gradient: Array, terms: Array) -> float:
    """Return the log density with each year's peaks laid on one another, and its gradient.

    A year's coordinates stand for one set of scores at each of its peaks. The density sums over
    those, and `terms` gets their logs, by year and peak.
    """
    scores, by_peak, start = np.empty(6), np.empty((MAX_PEAKS, 6)), _starts(block)[2]
    density, sheared = 0.0, np.empty(6)
    for j in range(point.size):
        gradient[j] = 0.0
    for j in range(SHARED):
        scores[j], gradient[j] = point[j], -point[j]
        density -= 0.5 * point[j] ** 2
    for year in range(int(block[0])):
        peaks, own = block[start + year * MAX_PEAKS * PEAK_SIZE :], SHARED + OWN * year
        total, n_peaks = -math.inf, 0
        while n_peaks < MAX_PEAKS and peaks[n_peaks * PEAK_SIZE + WEIGHT] > -math.inf:
            n_peaks += 1
        for k in range(n_peaks):
            row = peaks[k * PEAK_SIZE :]
            for i in range(OWN):
                scores[SHARED + i] = row[i]
                for j in range(OWN):
                    scores[SHARED + i] += row[FACTOR + OWN * i + j] * point[own + j]
            for i in range(SHARED + OWN):
                sheared[i] = scores[i]
            for i in range(OWN):
                for j in range(SHARED):
                    sheared[SHARED + i] += row[SHEAR + SHARED * i + j] * point[j]
            terms[year, k] = year_density(block, year, sheared, by_peak[k]) + row[VOLUME]
            for i in range(OWN):
                for j in range(SHARED):
                    by_peak[k, j] += row[SHEAR + SHARED * i + j] * by_peak[k, SHARED + i]
            if n_peaks > 1:
                terms[year, k] += _peak_share(peaks, k, scores, by_peak[k])
            total = np.logaddexp(total, terms[year, k])
        density += total
        for k in range(n_peaks):
            share, row = math.exp(terms[year, k] - total), peaks[k * PEAK_SIZE :]
            for j in range(SHARED):
                gradient[j] += share * by_peak[k, j]
            for i in range(OWN):
                for j in range(OWN):
                    gradient[own + j] += share * by_peak[k, SHARED + i] * row[FACTOR + OWN * i + j]
    return density


def _log_density(size: Any, x: Any, gradient: Any, data: Any) -> float:
    end = _starts(numba.carray(data, _HEADER, np.float64))[3]
    block, by_peak = numba.carray(data, end, np.float64), numba.carray(gradient, size)
    terms = np.empty((int(block[0]), MAX_PEAKS))
    return folded_density(block, numba.carray(x, size), by_peak, terms)


@functools.cache
def density_callback() -> Any:
    """Return the log density as the C function that the sampler calls."""
    return callback(DENSITY, _log_density)
