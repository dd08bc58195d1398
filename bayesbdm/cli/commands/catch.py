"""The commands of CMSY, BSM, CMSY++, AMSY and stock reduction analysis."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesbdm.cli.assessment import Assessment
from bayesbdm.cli.commands.catch_inputs import (
    Creep,
    Ids,
    Many,
    Pair,
    Peels,
    Prob,
    Seed,
    Stocks,
    depletion_flags,
    r_flags,
    range_flags,
    records_of,
    stock_of,
    write_all,
)
from bayesbdm.cli.common import DEFAULT_OUT, Out, prepare, with_options
from bayesbdm.cli.flags import data_flags, option, sampler_flags, stated
from bayesbdm.cli.repeat import repeatable, seeded
from bayesbdm.cli.workers import Workers, worker_flags
from bayesbdm.errors import InputError


def _write_fit(fit: Any, out: Path, inputs: list[Path], prob: float, peels: int) -> None:
    from bayesbdm import datalimited, diagnostics, plot

    print(fit)
    saved = {"result.nc": fit}
    tables = {
        "summary": fit.summary(prob).join(fit.ppvr()),
        "trajectories": fit.trajectories(prob=prob),
        "kobe": fit.kobe(),
    }
    figures = {
        "assessment": partial(plot.catch_assessment, fit),
        "kobe": partial(plot.kobe, fit),
        "priors": partial(plot.catch_priors, fit),
    }
    if isinstance(fit, datalimited.CmsyFit):
        print(f"\n{fit.priors!r}")
        tables |= {"priors": fit.priors.to_frame(), "viable_pairs": fit.pairs}
    if isinstance(fit, datalimited.CmsyPlusFit):
        checks = diagnostics.check(fit.fit)
        print(f"\n{fit.priors!r}\n\n{checks}")
        tables |= {"priors": fit.priors.to_frame(), "checks": checks.table}
        saved["fit.nc"] = fit.fit
    if peels:
        study = fit.retrospective(peels)
        print(f"\n{study!r}")
        tables |= {"retrospective": study.trajectories(prob=prob), "mohns_rho": study.mohns_rho()}
        figures["retrospective"] = partial(plot.retrospective, study)
    write_all(out, inputs, tables, figures, fit.converged, saved)


@dataclass(frozen=True)
class _Stocks:
    """The stocks of an ID file, if there is one, and where to assess them."""

    ids: Path | None
    names: list[str] | None
    workers: Workers

    def assess(
        self, method: Any, assessment: Assessment, out: Path, prob: float, peels: int = 0
    ) -> None:
        if peels or self.ids is None:
            raise InputError("--peels is for one stock. Omit it, or omit --ids.")
        needs_catch = method.func.__name__ != "amsy"
        records = records_of(assessment, self.ids, self.names, needs_catch=needs_catch)
        many = Many(self.workers, out, [*assessment.inputs, self.ids], prob)
        many.run(method.func, records, **method.keywords)


@with_options(workers=worker_flags)
def _stocks(workers: Workers, ids: Ids = None, stock: Stocks = None) -> _Stocks:
    if ids is None and (workers.count or workers.scheduler):
        raise InputError("--workers and --scheduler act only on the many stocks of --ids.")
    return _Stocks(ids, stock, workers)


def _seeded(method: Any) -> Any:
    return partial(method, seed=seeded(method.keywords.get("seed")))


@repeatable
@with_options(assessment=data_flags, many=_stocks, r=r_flags, ranges=range_flags)
def cmsy(
    assessment: Assessment,
    many: _Stocks,
    r: dict[str, Any],
    ranges: dict[str, Any],
    peels: Peels = 0,
    prob: Prob = 0.9,
    seed: Seed = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Estimate MSY and status from catch and resilience."""
    from bayesbdm import datalimited

    method: Any = partial(datalimited.cmsy, **r, **ranges, seed=seed)
    if many.ids:
        many.assess(method, assessment, out, prob, peels)
    else:
        fit = _seeded(method)(stock_of(assessment, many.names))
        _write_fit(fit, out, assessment.inputs, prob, peels)


@repeatable
@with_options(
    assessment=data_flags, many=_stocks, r=r_flags, ranges=range_flags, sampler=sampler_flags
)
def bsm(
    assessment: Assessment,
    many: _Stocks,
    r: dict[str, Any],
    ranges: dict[str, Any],
    sampler: dict[str, Any],
    q_range: Annotated[Pair, option("Priors", "The range of catchability.")] = None,
    q_years: Annotated[
        tuple[int, int] | None, option("Priors", "The years that set its default range.")
    ] = None,
    absolute: Annotated[bool, typer.Option("--absolute", help="The index is biomass.")] = False,
    creep: Creep = None,
    prob: Prob = 0.9,
    out: Out = DEFAULT_OUT,
) -> None:
    """Fit the Bayesian Schaefer model to catch and an index, with CMSY's priors."""
    from bayesbdm import datalimited, diagnostics, plot
    from bayesbdm.errors import warn

    if absolute and q_range:
        raise InputError("--absolute fixes q at 1. Omit it or --q-range.")
    catchability = stated(q=1.0 if absolute else q_range, q_years=q_years, creep=creep)
    method: Any = partial(datalimited.bsm, **r, **ranges, **catchability, **sampler)
    if many.ids:
        many.assess(method, assessment, out, prob)
        return
    data, method = stock_of(assessment, many.names), _seeded(method)
    prepare(out, ["fit.nc"], assessment.inputs)
    fit = method(data)
    checks = diagnostics.check(fit)
    print(fit.model, fit, checks, sep="\n\n")
    fit.save(out / "fit.nc")
    print(f"\nSaved the fit as {out / 'fit.nc'}")
    tables = {
        "summary": fit.summary(prob),
        "trajectories": fit.trajectories(prob=prob),
        "priors": fit.model.describe(),
        "checks": checks.table,
    }
    figures: dict[str, Any] = {"kobe": partial(plot.kobe, fit)}
    try:
        catch_only = datalimited.cmsy(data, **r, **ranges, seed=method.keywords["seed"])
    except InputError as error:
        warn(f"There is no CMSY result to compare with. {error}")
    else:
        tables["cmsy"] = catch_only.summary(prob)
        figures["assessment"] = partial(plot.catch_assessment, catch_only, beside=fit)
    write_all(out, assessment.inputs, tables, figures, checks.passed)


@repeatable
@with_options(
    assessment=data_flags, many=_stocks, r=r_flags, ranges=depletion_flags, sampler=sampler_flags
)
def cmsy_plus(
    assessment: Assessment,
    many: _Stocks,
    r: dict[str, Any],
    ranges: dict[str, Any],
    sampler: dict[str, Any],
    msy_range: Annotated[Pair, option("Priors", "The range of MSY, in the catch's unit.")] = None,
    use_index: Annotated[bool, typer.Option("--use-index", help="Fit the index too.")] = False,
    q_range: Annotated[Pair, option("Priors", "That of catchability: 0.9 1.1 for biomass.")] = None,
    creep: Creep = None,
    peels: Peels = 0,
    prob: Prob = 0.9,
    out: Out = DEFAULT_OUT,
) -> None:
    """Estimate MSY and status by CMSY++: from catch and resilience, or with an index."""
    from bayesbdm import datalimited

    options = stated(msy=msy_range, use_index=use_index, q=q_range, creep=creep)
    method: Any = partial(datalimited.cmsy_plus, **r, **ranges, **options, **sampler)
    if many.ids:
        many.assess(method, assessment, out, prob, peels)
    else:
        fit = _seeded(method)(stock_of(assessment, many.names))
        _write_fit(fit, out, assessment.inputs, prob, peels)


def _index_source(assessment: Assessment, stocks: list[str] | None) -> Any:
    """Return the source's stock or, from a table of years and one series, that series."""
    from bayesbdm.datalimited import read_catches

    data = assessment.table("data")
    try:
        return stock_of(assessment, stocks)
    except InputError as error:
        reading = {
            key: data[key] for key in ("where", "sheet", "decimal", "encoding") if key in data
        }
        try:
            table = read_catches(assessment.data_path, **reading)
        except InputError:
            raise error from None
        if stocks or table.shape[1] != 1 or {"columns", "indices", "missing", "unit"} & set(data):
            raise
    series = table.iloc[:, 0].loc[data.get("since") : data.get("until")]
    return series.rename(data.get("name", assessment.data_path.stem))


@repeatable
@with_options(assessment=data_flags, many=_stocks, r=r_flags)
def amsy(
    assessment: Assessment,
    many: _Stocks,
    r: dict[str, Any],
    depletion: Annotated[Pair, option("Priors", "The range of B/K in one year.")] = None,
    year: Annotated[int | None, option("Priors", "That year.")] = None,
    sigma_obs: Annotated[float | None, typer.Option(help="By default it is estimated.")] = None,
    creep: Creep = None,
    peels: Peels = 0,
    prob: Prob = 0.9,
    seed: Seed = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Estimate status from an index and resilience. SOURCE needs no catches."""
    from bayesbdm import datalimited

    options = stated(depletion=depletion, year=year, sigma_obs=sigma_obs, creep=creep)
    method: Any = partial(datalimited.amsy, **r, **options, seed=seed)
    if many.ids:
        many.assess(method, assessment, out, prob, peels)
    else:
        fit = _seeded(method)(_index_source(assessment, many.names))
        _write_fit(fit, out, assessment.inputs, prob, peels)


@repeatable
@with_options(assessment=data_flags, r=r_flags)
def sra(
    assessment: Assessment,
    r: dict[str, Any],
    final_depletion: Annotated[Pair, option("Priors", "95% limits of the last B/K.")] = None,
    final_h_over_hmsy: Annotated[Pair, option("Priors", "95% limits of the last H/Hmsy.")] = None,
    initial_depletion: Annotated[Pair, option("Priors", "Those of the first B/K; else 1.")] = None,
    fmi: Annotated[
        tuple[float, float, float, float] | None,
        option("Priors", "Research, management, enforcement and socioeconomics, from 0 to 1."),
    ] = None,
    sar: Annotated[float | None, option("Priors", "The swept-area ratio.")] = None,
    tune_prior: Annotated[
        bool | None, option("Priors", "Make final status follow its prior; on with --fmi or --sar.")
    ] = None,
    k_range: Annotated[Pair, option("Priors", "The ends of K's log-uniform prior.")] = None,
    production: Annotated[str, typer.Option(help="schaefer, fox, pella_tomlinson...")] = "hybrid",
    sigma_process: Annotated[float, typer.Option(help="The log-scale process SD.")] = 0.05,
    peels: Peels = 0,
    prob: Prob = 0.9,
    seed: Seed = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Run a stock reduction analysis. Each pair of limits makes a lognormal prior."""
    from bayesbdm import datalimited, priors
    from bayesbdm.datalimited.ranges import r_range

    ranges = stated(
        r=r_range(r.get("resilience"), r.get("r")),
        final_depletion=final_depletion,
        final_h_over_hmsy=final_h_over_hmsy,
        initial_depletion=initial_depletion,
    )
    beliefs: dict[str, Any] = {
        name: priors.LogNormal.from_interval(*limits) for name, limits in ranges.items()
    }
    scores = ("research", "management", "enforcement", "socioeconomics")
    fit = datalimited.sra(
        stock_of(assessment),
        K=priors.LogUniform(*k_range) if k_range else None,
        production=production,
        sigma_process=sigma_process,
        fmi=dict(zip(scores, fmi, strict=True)) if fmi else None,
        sar=sar,
        tune_prior=tune_prior,
        seed=seeded(seed),
        **beliefs,
    )
    _write_fit(fit, out, assessment.inputs, prob, peels)
