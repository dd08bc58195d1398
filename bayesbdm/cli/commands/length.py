"""The commands of the length-based methods."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesbdm.cli.common import (
    DEFAULT_OUT,
    Out,
    finish,
    prepare,
    with_options,
    write_results,
)
from bayesbdm.cli.flags import option, stated
from bayesbdm.cli.repeat import also_read, repeatable, seeded
from bayesbdm.errors import InputError

_PRIOR_FILE = "depletion_prior.toml"
_LIFE, _BRIDGE = "Life history", "Depletion prior"


Range = tuple[float, float] | None
Linf = Annotated[float | None, option(_LIFE, "The asymptotic length, in the data's unit.")]
MOverK = Annotated[float | None, option(_LIFE, "Natural mortality over the growth coefficient.")]
L50 = Annotated[float, option(_LIFE, "The length at which 50% are mature.")]
L95 = Annotated[float, option(_LIFE, "The length at which 95% are mature.")]
SampleSize = Annotated[float | None, option("Data", "Fish measured a year, if not the total.")]
Seed = Annotated[int | None, option("Sampler", "By default a new one, which is printed.")]


@dataclass
class _Source:
    """A file of lengths, and how to read it."""

    path: Path
    years: str | None
    options: dict[str, Any]

    def read(self) -> Any:
        from bayesbdm.datalimited import read_lengths

        return self.select(read_lengths(self.path, **self.options))

    def select(self, data: Any) -> Any:
        return data.select(map(str.strip, self.years.split(","))) if self.years else data


def _source(
    source: Annotated[Path, typer.Argument(help="A file of lengths, raw or counted.")],
    years: Annotated[str | None, option("Data", "The years to use, such as 2020,2021.")] = None,
    layout: Annotated[str | None, option("Data", "counts or raw, if that is unclear.")] = None,
    header: Annotated[bool | None, option("Data", "Whether the first row names columns.")] = None,
    label: Annotated[str | None, option("Data", "midpoint (default), lower or upper.")] = None,
    width: Annotated[float | None, option("Data", "The width of equal bins.")] = None,
    edges: Annotated[str | None, option("Data", "Unequal bins, such as 0,20,40,100.")] = None,
    unit: Annotated[str | None, option("Data", "The unit of length, as a label.")] = None,
    sheet: Annotated[str | None, option("Data", "The workbook's sheet, by name.")] = None,
    decimal: Annotated[str | None, option("Data", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, option("Data", "The text encoding, such as cp1250.")] = None,
) -> _Source:
    bins = stated(label=label, width=width, edges=None if edges is None else edges.split(","))
    text = stated(sheet=sheet, decimal=decimal, encoding=encoding)
    return _Source(source, years, stated(layout=layout, header=header, unit=unit) | bins | text)


def _biology(
    cv_linf: Annotated[float | None, option(_LIFE, "Linf's CV among fish; by default 0.1.")] = None,
    fecundity_b: Annotated[float | None, option(_LIFE, "Eggs ~ length^b; by default 3.")] = None,
    weight_b: Annotated[float | None, option(_LIFE, "Weight ~ length^b; by default 3.")] = None,
    m_exponent: Annotated[float | None, option(_LIFE, "M ~ length^-this; by default 0.")] = None,
) -> dict[str, Any]:
    return stated(**locals())


def _bridge(
    depletion_prior: Annotated[bool, option(_BRIDGE, "Also write a prior on B/K.")] = False,
    prior_year: Annotated[str | None, option(_BRIDGE, "Its year; by default the last.")] = None,
    extra_sdlog: Annotated[float | None, option(_BRIDGE, "Added error; by default 0.2.")] = None,
) -> dict[str, Any] | None:
    options = stated(year=prior_year, extra_sdlog=extra_sdlog)
    if options and not depletion_prior:
        raise InputError("--prior-year and --extra-sdlog act only with --depletion-prior.")
    return options if depletion_prior else None


def _write_prior(
    out: Path, result: Any, data: Any, bridge: dict[str, Any] | None, **meaning: Any
) -> list[str]:
    """Print and write the depletion prior with its assumption, if that was asked for."""
    if bridge is None:
        return []
    import textwrap

    import tomli_w

    from bayesbdm import datalimited, priors
    from bayesbdm.files import write

    prior = datalimited.depletion_prior(result, **bridge, **meaning)
    assumption = textwrap.fill(datalimited.depletion_assumption(result, **meaning), 96)
    year = data.select(bridge.get("year", data.years[-1])).years[0]
    print(f"\nB/K in {year}: {prior}\n{assumption}")
    status = {"quantity": "depletion", "time": year, "prior": priors.to_dict(prior)}
    settings = tomli_w.dumps({"model": {"status": [status]}})
    write(out / _PRIOR_FILE, f"{textwrap.indent(assumption, '# ')}\n{settings}")
    return [_PRIOR_FILE]


@with_options(source=_source)
def lengths(source: _Source) -> None:
    """Print a file of lengths as it was understood, as CSV."""
    from bayesbdm.tables import print_csv

    print_csv(source.read().to_frame(), float_format="%.10g")


@repeatable
@with_options(source=_source)
def length_indicators(
    source: _Source,
    l50: L50,
    linf: Linf = None,
    m_over_k: MOverK = None,
    lopt: Annotated[float | None, option(_LIFE, "In place of --linf and --m-over-k.")] = None,
    sample_size: SampleSize = None,
    trigger: Annotated[
        list[str] | None, option("Decision tree", "CLASS=VALUE, such as mature=0.9; repeatable.")
    ] = None,
    tolerance: Annotated[float, option("Decision tree", "Slack on the sums 0, 1 and 2.")] = 0.0,
    seed: Seed = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Compute Pmat, Popt, Pmega and Pobj, and apply the decision tree of Cope and Punt."""
    from bayesbdm import datalimited, plot

    try:
        triggers = {name: float(value) for name, value in (t.split("=") for t in trigger or [])}
    except ValueError:
        raise InputError("--trigger takes CLASS=VALUE, such as --trigger mature=0.9.") from None
    options = stated(linf=linf, m_over_k=m_over_k, lopt=lopt, sample_size=sample_size)
    result = datalimited.length_indicators(source.read(), l50=l50, **options, seed=seeded(seed))
    summary, decision = result.summary(), result.decision(triggers, tolerance=tolerance)
    shown = summary[["p_mat", "p_opt", "p_mega", "p_obj", "lopt"]].join(decision)
    print(shown.to_string(float_format="{:.3f}".format))
    tables = {"indicators.csv": summary, "decision.csv": decision}
    figures = {
        "indicators.png": plot.length_indicators(result),
        "lengths.png": plot.length_frequencies(result),
    }
    finish(out, write_results(out, tables | figures, [source.path]))


def _one_of(name: str, value: float | None, limits: Range) -> Any:
    if (value is None) == (limits is None):
        raise InputError(f"Give either --{name} or --{name}-range.")
    return limits if value is None else value


@repeatable
@with_options(source=_source, biology=_biology, bridge=_bridge)
def lbspr(
    source: _Source,
    l50: L50,
    l95: L95,
    biology: dict[str, Any],
    bridge: dict[str, Any] | None,
    linf: Linf = None,
    m_over_k: MOverK = None,
    linf_range: Annotated[Range, option(_LIFE, "A uniform range, for stochastic SPR.")] = None,
    m_over_k_range: Annotated[Range, option(_LIFE, "A uniform range, likewise.")] = None,
    steepness: Annotated[
        float | None, option(_LIFE, "By default 0.7 for the curves, and 1 for the prior.")
    ] = None,
    biomass: Annotated[str | None, option(_BRIDGE, "exploitable (default) or spawning.")] = None,
    sample_size: SampleSize = None,
    above_last_bin: Annotated[
        str | None, option("Data", "Longer fish: empty (default), included or unrecorded.")
    ] = None,
    draws: Annotated[int | None, option("Sampler", "Stochastic refits; by default 200.")] = None,
    seed: Seed = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Estimate selectivity, F/M and the spawning potential ratio from lengths."""
    from bayesbdm import datalimited, plot

    stochastic = linf_range is not None or m_over_k_range is not None
    if not stochastic and stated(draws=draws, seed=seed):
        raise InputError("--draws and --seed act only with --linf-range or --m-over-k-range.")
    if biomass is not None and bridge is None:
        raise InputError("--biomass acts only with --depletion-prior.")
    options = biology | stated(sample_size=sample_size, above_last_bin=above_last_bin, draws=draws)
    options["linf"] = _one_of("linf", linf, linf_range)
    options["m_over_k"] = _one_of("m-over-k", m_over_k, m_over_k_range)
    data = source.read()
    prepare(out, [_PRIOR_FILE], [source.path])
    result: Any
    if stochastic:
        result = datalimited.stochastic_lbspr(data, l50=l50, l95=l95, **options, seed=seeded(seed))
        fit, extra = result.central, {"draws.csv": result.draws()}
    else:
        fit = result = datalimited.lbspr(data, l50=l50, l95=l95, **options)
        extra = {"smoothed.csv": fit.smoothed()}
    print(result)
    stock, recruitment = fit.equilibrium(), stated(steepness=steepness)
    tables = {"summary.csv": result.summary(), **extra, "fitted.csv": fit.fitted()}
    tables["curves.csv"] = stock.curves(**recruitment)
    figures = {
        "spr.png": plot.lbspr(result),
        "fit.png": plot.length_fit(fit),
        "curves.png": plot.lbspr_curves(stock, **recruitment),
    }
    write_results(out, tables | figures, [source.path])
    prior = _write_prior(out, result, data, bridge, **recruitment, **stated(biomass=biomass))
    finish(out, [*tables, *figures, *prior], fit.converged)


@repeatable
@with_options(biology=_biology)
def lbspr_simulate(
    linf: Annotated[float, option(_LIFE, "The asymptotic length.")],
    m_over_k: Annotated[float, option(_LIFE, "Natural mortality over the growth coefficient.")],
    l50: L50,
    l95: L95,
    biology: dict[str, Any],
    sl50: Annotated[float, option("Fishing", "The length at which the gear retains 50%.")],
    sl95: Annotated[float, option("Fishing", "The length at which it retains 95%.")],
    f_over_m: Annotated[float | None, option("Fishing", "Fishing over natural mortality.")] = None,
    spr: Annotated[float | None, option("Fishing", "The SPR, in place of --f-over-m.")] = None,
    steepness: Annotated[float, option(_LIFE, "Of Beverton-Holt; by default 0.7.")] = 0.7,
    width: Annotated[float | None, option("Data", "The bins' width; by default Linf/40.")] = None,
    fish: Annotated[int | None, option("Data", "Also write a sample of this many fish.")] = None,
    seed: Seed = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Compute the length composition, SPR and yield curves of a stock at equilibrium."""
    from bayesbdm import datalimited, plot

    if seed is not None and fish is None:
        raise InputError("--seed acts only with --fish.")
    life = {"linf": linf, "m_over_k": m_over_k, "l50": l50, "l95": l95, **biology}
    stock = datalimited.simulate_lbspr(**life, sl50=sl50, sl95=sl95, f_over_m=f_over_m, spr=spr)
    print(f"F/M {stock.f_over_m:.3f}, SPR {stock.spr:.3f}")
    tables = {"composition.csv": stock.composition(width=width)}
    tables["curves.csv"] = stock.curves(steepness=steepness)
    if fish is not None:
        tables["simulated_lengths.csv"] = stock.sample(
            fish, width=width, seed=seeded(seed)
        ).to_frame()
    figures = {"curves.png": plot.lbspr_curves(stock, steepness=steepness)}
    finish(out, write_results(out, tables | figures))


def _lbb_inputs(source: _Source, stock: str | None) -> tuple[Any, dict[str, Any], Any, list[Path]]:
    """Return the lengths, an ID file's settings and year to report, and the files read."""
    from bayesbdm.datalimited import read_lbb

    if stock is None:
        return source.read(), {}, None, [source.path]
    idle = sorted(set(source.options) - {"decimal", "encoding"})
    if idle:
        raise InputError(f"--{idle[0]} cannot act on LBB's own files, whose layout is fixed.")
    found = read_lbb(source.path, stock, **source.options)
    also_read(found.lengths_file)
    return (
        source.select(found.lengths),
        found.options,
        found.year,
        [source.path, found.lengths_file],
    )


def _belief(name: str, value: float | None, cv: float | None) -> Any:
    from bayesbdm.priors import LogNormal

    if value is None and cv is not None:
        raise InputError(f"--{name}-cv acts only with --{name}.")
    return value if cv is None else LogNormal(median=value, cv=cv)


@repeatable
@with_options(source=_source, bridge=_bridge)
def lbb(
    source: _Source,
    bridge: dict[str, Any] | None,
    stock: Annotated[str | None, option("Data", "SOURCE is LBB's ID file: fit this stock.")] = None,
    linf: Linf = None,
    linf_cv: Annotated[float | None, option(_LIFE, "Its CV; without one, it is fixed.")] = None,
    m_over_k: MOverK = None,
    m_over_k_cv: Annotated[float | None, option(_LIFE, "Its CV; without one, it is fixed.")] = None,
    min_length: Annotated[float | None, option("Data", "Fit only the bins from here on.")] = None,
    pile_up: Annotated[bool | None, option("Data", "Off gives the equations of 2018.")] = None,
    sample_size: SampleSize = None,
    seed: Seed = None,
    draws: Annotated[
        int | None, option("Sampler", "Draws for each chain; by default 1000.")
    ] = None,
    tune: Annotated[int | None, option("Sampler", "Warm-up draws; by default 500.")] = None,
    chains: Annotated[int | None, option("Sampler", "By default 4.")] = None,
    cores: Annotated[int | None, option("Sampler", "Chains to run at once.")] = None,
    target_accept: Annotated[float | None, option("Sampler", "By default 0.9.")] = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Estimate Linf, first capture, F/M and B/B0 from lengths alone, with LBB."""
    from bayesbdm import datalimited, plot

    data, options, year, inputs = _lbb_inputs(source, stock)
    options |= stated(min_length=min_length, pile_up=pile_up, sample_size=sample_size)
    options |= stated(linf=_belief("linf", linf, linf_cv))
    options |= stated(m_over_k=_belief("m-over-k", m_over_k, m_over_k_cv))
    options |= stated(draws=draws, tune=tune, chains=chains, cores=cores)
    options |= stated(target_accept=target_accept)
    if bridge is not None:
        bridge = stated(year=year if year in data.years else None) | bridge
        data.select(bridge.get("year", data.years))  # a wrong year shows before the long wait
    names = ["summary.csv", "checks.csv", "fitted.csv", "status.png", "fit.png", "draws.nc"]
    prepare(out, [*names, _PRIOR_FILE], inputs)
    fit = datalimited.lbb(data, **options, seed=seeded(seed))
    print(*(f"{name}: {prior}" for name, prior in fit.priors.items()), "", sep="\n")
    print(fit, fit.check(), sep="\n\n")
    tables = {"summary.csv": fit.summary(), "checks.csv": fit.check().table}
    tables["fitted.csv"] = fit.fitted()
    write_results(out, tables | {"status.png": plot.lbb(fit), "fit.png": plot.length_fit(fit)})
    from bayesbdm.results.storage import write_tree

    write_tree(fit.idata, out / "draws.nc")
    finish(out, names + _write_prior(out, fit, data, bridge), fit.converged)
