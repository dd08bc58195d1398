"""What the catch-based commands share: their flags, their inputs and their output."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesbdm.cli.assessment import Assessment
from bayesbdm.cli.common import finish, prepare, with_options, write_results
from bayesbdm.cli.flags import WhereFlag, option, rows_wanted, stated
from bayesbdm.cli.repeat import seeded
from bayesbdm.cli.workers import Workers
from bayesbdm.errors import InputError

Pair = tuple[float, float] | None
Seed = Annotated[int | None, typer.Option(help="By default a new one, which is printed.")]
Prob = Annotated[float, typer.Option(help="The probability between the tables' limits.")]
Peels = Annotated[int, typer.Option(min=0, help="Years to take off in a retrospective.")]
Creep = Annotated[float | None, typer.Option(help="The yearly gain in catchability: 0.02 for 2%.")]
Ids = Annotated[
    Path | None, option("Many stocks", "The R tool's ID file. SOURCE is then its file of series.")
]
Stocks = Annotated[
    list[str] | None, option("Many stocks", "A stock to assess; repeatable. By default, all.")
]


def r_flags(
    resilience: Annotated[str | None, option("Priors", "high, medium, low or very_low.")] = None,
    r_range: Annotated[Pair, option("Priors", "The range of r, in place of a resilience.")] = None,
) -> dict[str, Any]:
    """Return the prior on r, as it was given."""
    return stated(resilience=resilience, r=r_range)


def depletion_flags(
    start: Annotated[Pair, option("Priors", "The range of B/K in the first year.")] = None,
    intermediate: Annotated[Pair, option("Priors", "That in the intermediate year.")] = None,
    intermediate_year: Annotated[int | None, option("Priors", "That year.")] = None,
    end: Annotated[Pair, option("Priors", "The range of B/K in the last year.")] = None,
) -> dict[str, Any]:
    """Return the ranges of B/K, as far as they were given."""
    middle = stated(intermediate=intermediate, intermediate_year=intermediate_year)
    return stated(start=start, end=end) | middle


@with_options(depletion=depletion_flags)
def range_flags(
    depletion: dict[str, Any],
    k_range: Annotated[Pair, option("Priors", "The range of K, in the catch's unit.")] = None,
) -> dict[str, Any]:
    """Return CMSY's ranges other than r's, as far as they were given."""
    return stated(K=k_range) | depletion


def file_flags(
    source: Annotated[Path, typer.Argument(help="A table, as a text file or a workbook.")],
    where: WhereFlag = None,
    sheet: Annotated[str | None, option("Data", "The workbook's sheet, by name.")] = None,
    decimal: Annotated[str | None, option("Data", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, option("Data", "The text encoding, such as cp1250.")] = None,
) -> dict[str, Any]:
    """Return the arguments of a reader of tables."""
    rows = rows_wanted(where)
    return stated(path=source, where=rows, sheet=sheet, decimal=decimal, encoding=encoding)


def stock_of(assessment: Assessment, stocks: list[str] | None = None) -> Any:
    """Return the source's stock, refusing settings that these methods cannot act on."""
    if stocks:
        raise InputError("--stock chooses from an ID file. Give that file as --ids.")
    if assessment.file is not None and (assessment.table("model") or assessment.table("fit")):
        from bayesbdm.errors import warn

        warn(f"Only [data] is read from {assessment.file}. This method takes its priors as flags.")
    return assessment.stock


def write_all(
    out: Path,
    inputs: Iterable[Path],
    tables: Mapping[str, Any],
    figures: Mapping[str, Callable[[], Any]],
    converged: bool = True,
    saved: Mapping[str, Any] | None = None,
) -> None:
    """Write tables and figures by their names, save any results, and finish."""
    results = {f"{name}.csv": table for name, table in tables.items()}
    results |= {f"{name}.png": draw for name, draw in figures.items()}
    prepare(out, saved or {}, inputs := list(inputs))
    names = write_results(out, results, inputs)
    for name, result in (saved or {}).items():
        result.save(out / name)
    finish(out, [*names, *(saved or {})], converged)


def records_of(
    assessment: Assessment, ids: Path, stocks: list[str] | None, *, needs_catch: bool
) -> dict[str, Callable[[], Any]]:
    """Return a maker of each stock in an R tool's two files, so that bad data fail it alone."""
    from bayesbdm.data.cmsy import record_makers

    data = assessment.table("data")
    reading = {key: data.get(key) for key in ("unit", "decimal", "encoding")}
    if unused := sorted(set(data) - {"path", *reading}):
        raise InputError(f"With --ids, the two files settle the data. Omit: {', '.join(unused)}.")
    return record_makers(
        assessment.data_path, ids, stocks or None, needs_catch=needs_catch, **reading
    )


@dataclass(frozen=True)
class Many:
    """Where a batch runs, and where its results go."""

    workers: Workers
    out: Path
    inputs: list[Path]
    prob: float

    def run(self, method: Callable[..., Any], stocks: Mapping[str, Any], /, **options: Any) -> None:
        """Assess the stocks that the folder does not hold yet, and write the tables of all."""
        from bayesbdm import datalimited, plot
        from bayesbdm.arguments import tail_of
        from bayesbdm.studies.runner import SEED_FILE, study_seed

        tail_of(self.prob)
        prepare(self.out, ["status.csv", "summary.csv", "problems.csv"], self.inputs)
        folder, seed = self.out / "stocks", options.get("seed")
        if seed is None and (folder / SEED_FILE).exists():
            seed = study_seed(None, folder)
            print(f"Going on with the seed of the last run in {self.out}, {seed}.")
        options["seed"] = seeded(seed)
        progress = options.pop("progress", None)
        method = partial(method, **options)
        with self.workers.executor() as executor:
            batch = datalimited.assess_each(
                method, stocks, folder=folder, executor=executor, progress=progress
            )
        print(batch)
        status = batch.status(self.prob)
        shown = status[["outcome", "year", "b_over_bmsy", "h_over_hmsy", "msy", "red"]]
        print(shown.to_string(float_format="{:,.2f}".format, na_rep="", max_rows=40))
        tables = {"status": status, "summary": batch.summary(prob=self.prob)}
        write_all(
            self.out,
            self.inputs,
            tables | {"problems": batch.problems()},
            {"kobe": partial(plot.batch_kobe, batch)},
            all(fit.converged for fit in batch.results.values()),
        )
