"""The commands of least squares, the Richards method, stock status plots and effort."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesbdm.cli.assessment import Assessment
from bayesbdm.cli.commands.catch_inputs import (
    Seed,
    file_flags,
    stock_of,
    write_all,
)
from bayesbdm.cli.common import DEFAULT_OUT, Out, with_options
from bayesbdm.cli.flags import data_flags, stated
from bayesbdm.cli.repeat import repeatable, seeded
from bayesbdm.errors import InputError


def _columns(path: Path, key: tuple[str, ...], *names: str, text: bool = False) -> Any:
    """Return some columns of a small table, indexed by the first of `key` that it has."""
    import pandas as pd

    from bayesbdm.data.messages import naming
    from bayesbdm.data.table import read_table

    with naming(path):
        table = read_table(path)
        read: Any = (lambda at: list(table.columns[at])) if text else table.numbers
        labels = pd.Index(list(table.columns[table.find(*key)]))
        return pd.DataFrame({name: read(table.find(name)) for name in names}, index=labels)


@repeatable
@with_options(assessment=data_flags)
def least_squares(
    assessment: Assessment,
    production: Annotated[
        list[str] | None, typer.Option(help="schaefer (default), fox or pella_tomlinson.")
    ] = None,
    error: Annotated[
        list[str] | None, typer.Option(help="lognormal (default), normal or gamma.")
    ] = None,
    initial_depletion: Annotated[
        list[float] | None, typer.Option(help="B/K at the start; by default 1.")
    ] = None,
    grid: Annotated[
        bool, typer.Option("--grid", help="Try every value of those three that is not given.")
    ] = False,
    estimate_phi: Annotated[
        bool, typer.Option("--estimate-phi", help="Estimate Bmsy/K as well.")
    ] = False,
    timing: Annotated[float, typer.Option(help="When the index is taken, from 0 to 1.")] = 0.5,
    bootstrap: Annotated[int, typer.Option(help="Refits for the intervals and CVs.")] = 0,
    seed: Seed = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Fit a production model by least squares. Repeat a setting's flag to compare values."""
    from bayesbdm import datalimited, plot

    stock, inputs = stock_of(assessment), assessment.inputs
    axes = stated(production=production, error=error, initial_depletion=initial_depletion)
    options: dict[str, Any] = {"estimate_phi": estimate_phi, "timing": timing}
    options |= {"bootstrap": bootstrap, "seed": seeded(seed) if bootstrap else seed}
    single = {"production": ["schaefer"], "error": ["lognormal"], "initial_depletion": [1.0]}
    if grid or any(len(values) > 1 for values in axes.values()):
        table = datalimited.least_squares_grid(
            stock, **(axes if grid else single | axes), **options
        )
        shown = table[["production", "error", "initial_depletion", "msy", "r_squared", "problem"]]
        print(shown.to_string(index=False, float_format="{:,.6g}".format, na_rep=""))
        write_all(out, inputs, {"grid": table}, {}, bool(table["converged"].any()))
        return
    fit = datalimited.least_squares(stock, **{name: v[0] for name, v in axes.items()}, **options)
    print(fit)
    tables = {"summary": fit.summary(), "fitted": fit.fitted(), "trajectories": fit.trajectories()}
    write_all(out, inputs, tables, {"fit": partial(plot.least_squares, fit)}, fit.converged)


def _catches_of(assessment: Assessment) -> Any:
    """Return the source as a table of many taxa, refusing flags that only suit one stock."""
    from bayesbdm import datalimited

    data, reading = assessment.table("data"), ("where", "sheet", "decimal", "encoding")
    if idle := sorted(data.keys() - {"path", "since", "until", *reading}):
        raise InputError(f"--growth needs a file of many species, on which {idle[0]} cannot act.")
    options = {key: data[key] for key in reading if key in data}
    catches = datalimited.read_catches(assessment.data_path, **options)
    chosen = catches.loc[data.get("since") : data.get("until")]
    if chosen.empty:
        first, last = catches.index[[0, -1]]
        raise InputError(f"--since and --until leave none of the years {first} to {last}.")
    return chosen


@repeatable
@with_options(assessment=data_flags)
def richards(
    assessment: Assessment,
    k: Annotated[float | None, typer.Option(help="The von Bertalanffy k, a year.")] = None,
    b: Annotated[float | None, typer.Option(help="The length-weight exponent.")] = None,
    growth: Annotated[
        Path | None, typer.Option(help="A table with the columns species, k and b.")
    ] = None,
    pressure: Annotated[
        str, typer.Option(help="What is scored: catch_over_msy or h_over_hmsy.")
    ] = "catch_over_msy",
    out: Out = DEFAULT_OUT,
) -> None:
    """Apply the Richards catch-only method to a stock's catch, or with --growth to many species."""
    from bayesbdm import datalimited, plot

    inputs = [*assessment.inputs, *([growth] if growth else [])]
    if growth is None and k is not None and b is not None:
        fit = datalimited.richards(stock_of(assessment), k=k, b=b, pressure=pressure)
        print(fit)
        tables = {"summary": fit.summary(), "trajectories": fit.trajectories()}
        write_all(out, inputs, tables, {"kobe": partial(plot.richards, fit)})
        return
    if growth is None or k is not None or b is not None:
        raise InputError("Give --k and --b for one stock, or --growth for many species.")
    parameters = _columns(growth, ("species", "name", "stock", "taxon"), "k", "b")
    batch = datalimited.richards_many(_catches_of(assessment), parameters, pressure=pressure)
    print(batch, batch.table().round(3).to_string(na_rep=""), sep="\n")
    tables = {"species": batch.table(), "categories": batch.categories()}
    figures = {"kobe": partial(plot.richards_many, batch)}
    write_all(out, inputs, tables | {"problems": batch.problems()}, figures)


@repeatable
@with_options(file=file_flags)
def stock_status(
    file: dict[str, Any],
    criteria: Annotated[
        str, typer.Option(help="kleisner, pauly, froese_kesner_reyes or grainger_garcia.")
    ] = "kleisner",
    limits: Annotated[
        tuple[float, float], typer.Option(help="The shares of the peak that divide the stages.")
    ] = (0.1, 0.5),
    smooth: Annotated[int, typer.Option(help="Years in a running mean of the catches.")] = 1,
    smooth_shares: Annotated[int, typer.Option(help="Those in one of the percentages.")] = 1,
    min_span: Annotated[int, typer.Option(help="Years from a stock's first catch to last.")] = 10,
    min_consecutive: Annotated[int, typer.Option(help="Its consecutive years of catch.")] = 5,
    min_total: Annotated[float, typer.Option(help="Its total catch.")] = 1000,
    names: Annotated[
        Path | None, typer.Option(help="A table of code and scientific, to exclude pooled groups.")
    ] = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Classify the fisheries of an area from a table of catch by year and taxon."""
    from bayesbdm import datalimited, plot

    scientific = None
    if names:
        table = _columns(names, ("code", "taxon", "species"), "scientific", text=True)
        scientific = table["scientific"].to_dict()
    result = datalimited.stock_status(
        datalimited.read_catches(**file),
        criteria=criteria,
        limits=limits,
        smooth=smooth,
        min_span=min_span,
        min_consecutive=min_consecutive,
        min_total=min_total,
        scientific_names=scientific,
    )
    print(result)
    tables = {f"by_{by}": result.shares(by, smooth=smooth_shares) for by in ("number", "catch")}
    tables |= {"status": result.status, "excluded": result.excluded}
    figures = {"status": partial(plot.stock_status, result, smooth=smooth_shares)}
    write_all(out, [file["path"], *([names] if names else [])], tables, figures)


def _power(path: Path, classes: list[str]) -> Any:
    from bayesbdm import datalimited
    from bayesbdm.data.messages import naming

    table = _columns(path, ("catch",), "catch", *classes)
    table.index = range(1, len(table) + 1)
    with naming(path):
        return datalimited.fishing_power(table["catch"], table[classes])


@repeatable
@with_options(file=file_flags)
def effort(
    file: dict[str, Any],
    power_from: Annotated[
        Path | None,
        typer.Option(help="A table of catch and those classes by port. By default, SOURCE itself."),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="The class to count effort in; by default the first.")
    ] = None,
    rebuild: Annotated[
        tuple[int, int] | None, typer.Option(help="The first and last years of doubtful catch.")
    ] = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Make a stock's table from one of year, catch and the boats of each class."""
    from bayesbdm import datalimited, plot
    from bayesbdm.data.header import split_unit

    boats = datalimited.read_catches(**file)
    found = [header for header in boats if split_unit(header)[0].casefold() == "catch"]
    if len(found) != 1 or boats.shape[1] < 2:
        raise InputError("SOURCE needs the columns year and catch, and one for each class of boat.")
    catch = boats.pop(found[0])
    doubted = range(rebuild[0], rebuild[1] + 1) if rebuild else range(0)
    if power_from:
        power = _power(power_from, list(boats))
    else:
        usable = catch.notna() & boats.notna().all(axis=1) & ~catch.index.isin(doubted)
        print(f"Fitting to the {usable.sum()} years that have a trusted catch and every count.")
        power = datalimited.fishing_power(catch[usable], boats[usable])
    spent = datalimited.effective_effort(boats, power, reference=reference)
    if rebuild:
        table = datalimited.rebuild_catch(catch, spent, years=doubted)
    else:
        table = catch.to_frame("catch").join([spent, datalimited.catch_rate(catch, spent)])
    stock = datalimited.stock_from_rates(table["catch"], table["cpue"])
    print(power.summary(reference).round(3).to_string())
    tables = {"power": power.summary(reference), "effort": table}
    tables["stock"] = stock.to_frame().rename(columns={"catch": found[0]})
    figures = {"effort": partial(plot.catch_and_effort, catch.drop(doubted), spent)}
    write_all(out, [file["path"], *([power_from] if power_from else [])], tables, figures)
