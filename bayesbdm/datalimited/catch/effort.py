"""Fishing power, effective effort and catch rates from counts of boats, after Andrade (2015)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesbdm.arguments import number
from bayesbdm.data import Stock
from bayesbdm.data.messages import listed
from bayesbdm.datalimited.catch.series import Array, amounts, yearly, yearly_table, years_text
from bayesbdm.errors import InputError, unknown_name, warn

_COLLINEAR = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class FishingPower:
    """The catch that one boat of each class takes.

    Attributes
    ----------
    power : pandas.Series
        Catch per boat, by class, in the catch's unit.
    se : pandas.Series
        Its standard error. NaN if there were only as many rows as classes.
    """

    power: pd.Series
    se: pd.Series

    def relative(self, reference: str | None = None) -> pd.Series:
        """Return each class's power over that of `reference`, by default the first class."""
        return _relative(self.power, reference)

    def summary(self, reference: str | None = None) -> pd.DataFrame:
        """Return ``power``, ``se`` and ``relative`` by class."""
        columns = {"power": self.power, "se": self.se, "relative": self.relative(reference)}
        return pd.DataFrame(columns).rename_axis("class")

    def __repr__(self) -> str:
        return f"Fishing power, as catch per boat\n{self.summary().round(3).to_string()}"


def _relative(power: pd.Series, reference: str | None) -> pd.Series:
    if reference is not None and reference not in power.index:
        raise unknown_name("class of boat", reference, map(str, power.index))
    return power / (power.iloc[0] if reference is None else power[reference])


def _complete(name: str, values: pd.Series) -> Array:
    numbers = amounts(name, values)
    if np.isnan(numbers).any():
        rows = years_text(values.index[np.isnan(numbers)])
        raise InputError(f"{name} is blank in rows {rows}. Fill them in, or drop those rows.")
    return numbers


def _check_identified(counts: Array, classes: pd.Index) -> None:
    if len(counts) < len(classes):
        raise InputError(
            f"Fishing power is unidentified: {len(classes)} classes need as many rows, and there "
            f"are {len(counts)}. Add ports or years, or merge classes."
        )
    if not counts.any(axis=0).all():
        absent = listed(map(str, classes[~counts.any(axis=0)]))
        raise InputError(f"Fishing power is unidentified: {absent} has no boats. Drop it.")
    _, singular, directions = np.linalg.svd(counts / counts.max(axis=0), full_matrices=False)
    if singular[-1] < _COLLINEAR * singular[0]:
        tied = listed(map(str, classes[np.abs(directions[-1]) > 1e-6]))
        raise InputError(
            f"Fishing power is unidentified: the counts of {tied} keep the same proportions in "
            "every row. Merge those classes, or add rows with another mix of boats."
        )


def fishing_power(catch: pd.Series, boats: pd.DataFrame) -> FishingPower:
    """Estimate each class's catch per boat, by least squares through the origin.

    Parameters
    ----------
    catch : pandas.Series
        The catch of all classes together, for each port or year.
    boats : pandas.DataFrame
        The boats in the same rows, with a column for each class.

    Raises
    ------
    InputError
        If a power is negative, or the rows cannot tell the classes apart.
    """
    if not isinstance(catch, pd.Series) or not isinstance(boats, pd.DataFrame) or boats.empty:
        raise InputError("Give catch as a Series, and boats as a DataFrame with a column a class.")
    if boats.columns.has_duplicates:
        raise InputError("Two classes of boat have the same name. Rename or merge them.")
    if not catch.index.equals(boats.index):
        matched = catch.index.is_unique and boats.index.is_unique
        if not matched or set(catch.index) != set(boats.index):
            raise InputError("catch and boats must have the same rows. Check their indexes.")
        catch = catch.reindex(boats.index)
    counts = np.column_stack([_complete(f"boats[{name!r}]", boats[name]) for name in boats])
    landed = _complete("catch", catch)
    _check_identified(counts, boats.columns)
    inverse = np.linalg.pinv(counts)
    power = pd.Series(inverse @ landed, index=boats.columns, name="power")
    if (failed := power[power <= 1e-12 * power.abs().max()]).size:
        found = ", ".join(f"{name!r} {value:.3g}" for name, value in failed.items())
        raise InputError(
            f"Fishing power came out negative or zero ({found}), so catch per boat is not the "
            "same in every row. Leave out the ports or classes that do not fish this stock, or "
            "merge classes."
        )
    spare = len(counts) - len(power)
    variance = ((landed - counts @ power.to_numpy()) ** 2).sum() / spare if spare else np.nan
    se = pd.Series(np.sqrt(variance * (inverse**2).sum(axis=1)), index=power.index, name="se")
    if (vague := power.index[se > power]).size:
        warn(f"The power of {listed(map(str, vague))} is smaller than its standard error.")
    return FishingPower(power, se)


def effective_effort(
    boats: pd.DataFrame,
    power: FishingPower | Mapping[str, float],
    *,
    reference: str | None = None,
) -> pd.Series:
    """Return yearly effort, as the number of boats of one class that would fish as hard.

    Parameters
    ----------
    boats : pandas.DataFrame
        A row for each year and a column for each class. A year with a blank has no effort.
    power : FishingPower or mapping
        The power of each of those classes, on any common scale.
    reference : str, optional
        The class to count in: by default the first of `power`.
    """
    counts = yearly_table("boats", boats)
    given = power.power if isinstance(power, FishingPower) else power
    if not hasattr(given, "items"):
        raise InputError("power must be what fishing_power returns, or a mapping by class.")
    known = {name: number(f"power[{name!r}]", value, 0, ends="(]") for name, value in given.items()}
    if set(known) != set(counts.columns):
        raise InputError(
            f"boats has the classes {listed(map(str, counts.columns))}, but power has "
            f"{listed(map(str, known))}. Give the same classes in both."
        )
    weighted = counts * _relative(pd.Series(known), reference)
    return weighted.sum(axis=1, skipna=False).rename("effort")


def catch_rate(catch: pd.Series, effort: pd.Series) -> pd.Series:
    """Return catch per unit of effort by year; missing where either is, or nobody fished."""
    landed, spent = yearly("catch", catch).align(yearly("effort", effort))
    if (impossible := (landed > 0) & (spent == 0)).any():
        raise InputError(
            f"There is catch but no effort in {years_text(landed.index[impossible])}. "
            "Leave the effort blank if it is unknown."
        )
    rate = (landed / spent.where(spent > 0)).rename("cpue")
    if rate.isna().all():
        raise InputError("No year has both catch and effort. Check that both are indexed by year.")
    return rate


def stock_from_rates(
    catch: pd.Series,
    rates: pd.Series | pd.DataFrame,
    *,
    name: str | None = None,
    unit: str | None = None,
) -> Stock:
    """Make a stock from its total catch and one or more catch rates, joined by year.

    Parameters
    ----------
    catch : pandas.Series
        The catch of all fleets, by year.
    rates : pandas.Series or pandas.DataFrame
        What `catch_rate` or `scale_to_mean` returns. Each column becomes an index.
    name, unit : str, optional
        The stock's name, and the catch's unit.
    """
    if isinstance(rates, pd.Series):
        rates = rates.to_frame("cpue" if rates.name is None else rates.name)
    indices = yearly_table("rates", rates).rename(columns=str)
    if "catch" in indices:
        raise InputError("A catch rate cannot be called 'catch'. Rename it.")
    if (indices == 0).any(axis=None):
        years = years_text(indices.index[(indices == 0).any(axis=1)])
        warn(f"A catch rate of zero cannot be an index of abundance, and was left out in {years}.")
    table = pd.concat([yearly("catch", catch).rename("catch"), indices.where(indices > 0)], axis=1)
    return Stock.from_frame(
        table.dropna(how="all").sort_index().reset_index(),
        name=name,
        unit=unit,
        columns=dict.fromkeys(indices.columns, "index"),
    )


def scale_to_mean(series: pd.DataFrame, *, overlap: bool = False) -> pd.DataFrame:
    """Divide each yearly series by its mean, so that their trends can be compared.

    Parameters
    ----------
    series : pandas.DataFrame
        A row for each year and a column for each series.
    overlap : bool, default False
        Take the means over only the years that all series share. This is the fairer comparison
        when they cover different periods of a trend.
    """
    table = yearly_table("series", series)
    basis = table.dropna() if overlap else table
    if basis.empty:
        raise InputError("The series have no year in common. Use overlap=False.")
    means = basis.mean()
    if (empty := means.index[~(means > 0)]).size:
        raise InputError(f"{listed(map(str, empty))} has no positive value to scale by. Drop it.")
    return table / means
