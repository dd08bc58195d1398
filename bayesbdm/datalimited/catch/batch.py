"""Running one method over many stocks, without one failure stopping the rest."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayesbdm.arguments import tail_of
from bayesbdm.data.messages import listed
from bayesbdm.datalimited.saved import load, plain, save
from bayesbdm.errors import InputError, quietly, warn
from bayesbdm.files import PathLike
from bayesbdm.results.record import versions_in_use
from bayesbdm.studies import runner

_LIMITS = {"median": "", "lower": "_lower", "upper": "_upper"}


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """The results of one method for many stocks.

    Attributes
    ----------
    results : dict
        Each result, by the stock's name.
    failures : dict of str
        Why each other stock has none.
    warnings : dict of list of str
        The warnings that each stock gave, for those that gave any.
    """

    results: dict[str, Any]
    failures: dict[str, str]
    warnings: dict[str, list[str]]

    def _require_results(self) -> None:
        if not self.results:
            name, reason = next(iter(self.failures.items()))
            raise InputError(f"Every stock failed. The first was {name!r}: {reason}")

    def summary(self, **options: Any) -> pd.DataFrame:
        """Return the results' summaries as one table, indexed by stock and quantity.

        Options, such as ``prob``, go to each result's ``summary``.
        """
        self._require_results()
        tables = {name: result.summary(**options) for name, result in self.results.items()}
        return pd.concat(tables, names=["stock"])

    def status(self, prob: float = 0.9) -> pd.DataFrame:
        """Return a row for each stock, with its status in its last whole year.

        The columns are ``outcome``, which is "converged", "unconverged" or "failed"; ``year``;
        the medians ``b_over_bmsy``, ``h_over_hmsy``, ``depletion`` and ``msy``, each with the
        limits ``_lower`` and ``_upper`` that hold `prob`; MSY's ``unit``; and the probability of
        each Kobe quadrant. A failed stock's row is blank.
        """
        tail_of(prob)
        self._require_results()
        rows = {name: _status_row(result, prob) for name, result in self.results.items()}
        rows |= {name: {"outcome": "failed"} for name in self.failures}
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="stock"))
        return table.astype({"year": "Int64"})

    def problems(self) -> pd.DataFrame:
        """Return a row for each failure and warning: ``stock``, ``kind`` and ``message``."""
        rows = [(name, "failure", reason) for name, reason in self.failures.items()]
        for name, messages in self.warnings.items():
            rows += [(name, "warning", message) for message in messages]
        return pd.DataFrame(rows, columns=["stock", "kind", "message"])

    def __repr__(self) -> str:
        heading = (
            f"{len(self.results)} stocks assessed, {len(self.failures)} failed, "
            f"{len(self.warnings)} with warnings"
        )
        return "\n".join([heading, *(f"  {name}: {why}" for name, why in self.failures.items())])


def _status_row(result: Any, prob: float) -> dict[str, Any]:
    if not hasattr(result, "kobe"):
        raise InputError(f"A {type(result).__name__} has no probabilities. Use summary().")
    if hasattr(result, "_last_year"):
        year = result._last_year
    else:
        year = result.verdict_year() or int(result.stock.year[-1])
    table = pd.concat([result.status(year=year, prob=prob), result.reference_points(prob)])
    row = {"outcome": "converged" if result.converged else "unconverged", "year": year}
    for name in ("b_over_bmsy", "h_over_hmsy", "depletion", "msy"):
        row |= {f"{name}{suffix}": table.loc[name, column] for column, suffix in _LIMITS.items()}
    return row | {"unit": table.loc["msy", "unit"]} | result.kobe(year=year).to_dict()


def _attempt(call: Callable[[], Any], seed: int | None = None) -> dict[str, Any]:
    """Return a call's ``result`` or ``failure``, and its ``warnings``.

    The runner's `seed` differs between stocks, and is not used.
    """
    with quietly() as caught:
        try:
            ended = {"result": call()}
        except (ValueError, ArithmeticError, RuntimeError) as error:
            ended = {"failure": str(error)}
    return ended | {"warnings": caught}


def _save(ended: dict[str, Any], path: Path) -> None:
    if "result" in ended:  # so that a failure is tried again
        save(ended, path)


def _identity(call: partial[Any]) -> list[Any]:
    """Return all that decides a call's result, as plain data."""
    module, arrays = getattr(call.func, "__module__", None) or "", list[Any]()
    if module.partition(".")[0] != "bayesbdm" or not inspect.isfunction(call.func):
        raise InputError(
            "folder= needs one of the package's own methods, since a change in your function "
            "would go unseen. Give a method such as cmsy or bayesbdm.fit, or leave folder out."
        )
    options = {key: call.keywords[key] for key in sorted(call.keywords) if key != "cores"}
    arguments = plain([call.args, options], arrays)
    return [call.func.__qualname__, arguments, arrays, versions_in_use()]


def _takes_seed(method: Callable[..., Any]) -> bool:
    parameters = inspect.signature(method).parameters.values()
    return any(each.name == "seed" or each.kind is each.VAR_KEYWORD for each in parameters)


def assess_each(
    method: Any = None,
    /,
    stocks: Any = None,
    *,
    folder: PathLike | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Batch:
    """Apply a method to each stock, noting the failures and going on.

    Parameters
    ----------
    method : callable
        Such as `cmsy`, `cmsy_plus`, `bsm`, `amsy`, `sra` or `least_squares`; or `bayesbdm.fit`.
    stocks : mapping, or DataFrame of catch by year and stock
        What the method takes first, by name: for instance what `read_cmsy` returns, or a `Model`
        for each stock. A function without arguments is called to make it, so that bad data fail
        that stock alone.
    folder : path, optional
        Where each result is saved as it ends. A later run assesses only the stocks that are
        missing or whose inputs have changed. Without a ``seed``, it takes the last run's.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the stocks are assessed. By default, here, one after another.
    progress : bool, optional
        Whether to count them as they end. By default, in terminals and notebooks.
    **options
        Passed to the method, as is ``method="laplace"``. Each stock gets the same ``seed``, so
        its result does not depend on which others are in the batch, nor on the executor.

    Returns
    -------
    Batch
        One warning says if any stock failed or warned.
    """
    method = options.pop("method", None) if method is None else method
    if not callable(method):
        raise InputError(f"Give a method first, such as datalimited.cmsy, not {method!r}.")
    if isinstance(stocks, pd.Series) or not hasattr(stocks, "items") or not len(stocks):
        raise InputError("stocks must be a mapping from names to stocks, with at least one.")
    method = partial(method, **options)
    if folder is not None and _takes_seed(method):
        method = partial(method, seed=runner.study_seed(method.keywords.get("seed"), folder))
    ends, tasks = {}, {}
    for name, stock in stocks.items():
        ends[name] = _attempt(stock) if callable(stock) else {"result": stock, "warnings": []}
        if "result" in ends[name]:
            call = partial(method, ends[name].pop("result"))
            inputs = None if folder is None else _identity(call)
            tasks[name] = runner.Task(repr(name), partial(_attempt, call), inputs)
    outcomes = runner.run(
        list(tasks.values()),
        seed=0,
        storage=runner.Storage(".nc", _save, load),
        folder=folder,
        executor=executor,
        progress=progress,
        label="Stocks",
    )
    for name, outcome in zip(tasks, outcomes, strict=True):
        ended = {"failure": outcome.error, "warnings": []} if outcome.failed else outcome.value
        ends[name] = ended | {"warnings": ends[name]["warnings"] + ended["warnings"]}
    batch = Batch(
        {name: end["result"] for name, end in ends.items() if "result" in end},
        {name: end["failure"] for name, end in ends.items() if "failure" in end},
        {name: [*dict.fromkeys(end["warnings"])] for name, end in ends.items() if end["warnings"]},
    )
    troubled: dict[str, Mapping[str, Any]] = {
        "failed": batch.failures,
        "gave warnings": batch.warnings,
    }
    parts = [f"{listed(map(str, names))} {what}" for what, names in troubled.items() if names]
    if parts:
        warn(f"Of {len(ends)} stocks, {'; '.join(parts)}. The reasons are in problems().")
    return batch
