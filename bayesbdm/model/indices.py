"""What an index will read, given the stock and the index's other values.

Hindcasts, residuals, runs tests, LOO and operating models all ask here, so that each of them allows
for errors that are correlated. A standard error is a log error over its SD, along the last axis.
"""

from typing import Any

import numpy as np

from bayesbdm.model import quantities
from bayesbdm.model.dynamics import Array
from bayesbdm.model.specification import Model


def standard_residuals(model: Model, values: quantities.Values) -> Array:
    """Return the standard error of each observed value, for rows of parameters and paths."""
    error = np.log(model.design.observations.value) - quantities.log_location(model, values, np)
    return error / quantities.observation_sd(model, values)


def next_error(previous: Any, rho: Any) -> tuple[Any, Any]:
    """Return the mean and SD of a standard error, given the index's previous one."""
    return rho * previous, np.sqrt(1 - rho**2)


def innovations(model: Model, standard: Any) -> Any:
    """Return the part of each standard error that the previous one does not foretell, rescaled."""
    rho = model.design.observations.persistence
    if not rho.any():
        return standard
    mean, sd = next_error(standard[..., np.arange(-1, len(rho) - 1)], rho)
    return (standard - mean) / sd


def whitened(model: Model, standard: Any) -> tuple[Any, Array]:
    """Return the standard errors made independent, and the SD of each given those before it."""
    seen = model.design.observations
    if not seen.shared.any():
        return innovations(model, standard), next_error(0.0, seen.persistence)[1]
    matrix = seen.whitening if isinstance(standard, np.ndarray) else seen.whitening.toarray()
    return standard @ matrix.T, 1 / seen.whitening.diagonal()


def beside_others(innovation: Any, share: float, common: tuple[Any, float]) -> tuple[Any, Any]:
    """Return an innovation given those seen so far in its step, and what is then known.

    `common` is the mean and variance of the error that the step's values share: at first 0 and 1.
    """
    (mean, variance), loading = common, np.sqrt(share)
    sd = np.sqrt(1 - share + share * variance)
    standard, gain = (innovation - loading * mean) / sd, loading * variance / sd
    return standard, (mean + gain * standard, variance - gain**2)


def given_the_others(model: Model, standard: Array) -> tuple[Any, Any]:
    """Return the mean and SD of each standard error, given all others, earlier and later."""
    if not (seen := model.design.observations).correlated:
        return np.zeros_like(standard), 1.0
    precision = seen.whitening.T @ seen.whitening
    return standard - standard @ precision / precision.diagonal(), precision.diagonal() ** -0.5


def _independent(model: Model, rows: tuple[int, ...], rng: np.random.Generator) -> Array:
    df = model.design.observations.df
    shape = (*rows, len(df))
    if len(df) and df.all():
        return rng.standard_t(df, shape)
    errors = rng.standard_normal(shape)
    return (
        np.where(df > 0, rng.standard_t(np.maximum(df, 1), shape), errors) if df.any() else errors
    )


def carried_on(model: Model, fresh: Array, known: Any = np.nan) -> Array:
    """Return the standard errors that have these innovations, but are `known` where not NaN."""
    seen, known = model.design.observations, np.broadcast_to(known, fresh.shape)
    errors = np.where(np.isnan(known), fresh, known)
    for i in np.flatnonzero(seen.persistence + seen.shared):
        row = slice(*seen.whitening.indptr[i : i + 2])
        columns, weights = seen.whitening.indices[row], seen.whitening.data[row]
        earlier = errors[..., columns[columns < i]] @ weights[columns < i]
        drawn = (fresh[..., i] - earlier) / weights[columns == i].item()
        errors[..., i] = np.where(np.isnan(known[..., i]), drawn, known[..., i])
    return errors


def standard_errors(
    model: Model, rows: tuple[int, ...], rng: np.random.Generator, known: Any = np.nan
) -> Array:
    """Draw the standard errors of the indices, going on from those that are `known`."""
    return carried_on(model, _independent(model, rows, rng), known)


def readings(model: Model, values: quantities.Values, standard: Any) -> Array:
    """Return what the indices read with these standard errors."""
    location = quantities.log_location(model, values, np)
    with np.errstate(over="ignore"):
        return np.exp(location + quantities.observation_sd(model, values) * standard)


def simulate_indices(model: Model, values: quantities.Values, rng: np.random.Generator) -> Array:
    """Draw whole new series of the indices, given parameters and paths."""
    return readings(model, values, standard_errors(model, np.shape(values["K"]), rng))


def simulate_each(model: Model, values: quantities.Values, rng: np.random.Generator) -> Array:
    """Draw each index value again, given all the other observed ones, as LOO predicts it."""
    mean, sd = given_the_others(model, standard_residuals(model, values))
    return readings(model, values, mean + sd * _independent(model, mean.shape[:-1], rng))
