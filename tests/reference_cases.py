"""The models behind the reference runs of bdm and JABBA, and a comparison with their results."""

import json
import math

import numpy as np
import pandas as pd

import bayesbdm as bdm
from bayesbdm import priors

BDM_CASES = ["albio_phi030", "albio_phi040", "albio_phi050", "haknz", "orhcr", "skipjack"]
JABBA_CASES = ["alb_schaefer", "alb_fox", "alb_pella", "swos", "bet"]
LEVELS = {"q05": 0.05, "q50": 0.5, "q95": 0.95}


def _read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def _in_our_terms(posterior, names):
    """Return reference quantiles and their ESS under our names, converted to our units."""
    return {
        ours: {level: convert(posterior[theirs][level]) for level in LEVELS}
        | {"ess": min(posterior[theirs].get(kind, math.inf) for kind in ("ess_bulk", "ess_tail"))}
        for theirs, (ours, convert) in names.items()
    }


def bdm_case(shared, case):
    """Return the model and the reference quantiles."""
    folder = shared / "reference" / "bdm"
    reference = _read(folder / f"{case}.json")
    per_year, mass = (4, 1000) if case == "skipjack" else (1, 1)
    names = {
        "r": ("r", lambda r: r * per_year),
        "logK": ("K", lambda log_k: math.exp(log_k) * mass),
        "sigmap": ("sigma_process", float),
        "msy": ("msy", lambda msy: msy * per_year * mass),
        "final_depletion": ("depletion", float),
        "final_H_over_Hmsy": ("h_over_hmsy", float),
    }
    if case == "skipjack":
        return bdm.datasets.model("skipjack"), _in_our_terms(reference["posterior"], names)
    table, settings = pd.read_csv(folder / reference["input"]), reference["settings"]
    # bdm ignores an index of fewer than three points.
    table = table.loc[:, table.notna().sum() >= 3]
    model = bdm.Model(
        bdm.Stock.from_frame(table, name=case),
        production=bdm.Hybrid(phi=settings["phi"]),
        r=priors.LogNormal(meanlog=settings["r_meanlog"], sdlog=settings["r_sdlog"]),
        K=priors.LogUniform(math.exp(settings["logK_lower"]), math.exp(settings["logK_upper"])),
        sigma_obs=settings["sigmao"],
    )
    block = reference.get("reparameterised_non_centred", reference["reparameterised"])
    return model, _in_our_terms(block["posterior"], names)


def _lognormal(pair):
    return priors.LogNormal(median=pair[0], sdlog=pair[1])


def _sd_prior(precision_gamma, upper):
    return priors.Variance(priors.InverseGamma(*precision_gamma)).truncated(upper=upper)


def jabba_case(shared, case):
    """Return the model and the reference quantiles."""
    folder = shared / "reference" / "jabba"
    reference, table = _read(folder / f"{case}.json"), pd.read_csv(folder / f"{case}_input.csv")
    given = reference["resolved"]
    indices = [name[len("fixed_sd_") :] for name in table if name.startswith("fixed_sd_")]
    columns = {"year": table["year"], "catch": table["catch"]}
    for name in indices:
        columns[name] = table[name]
        columns[f"{name}_se"] = table[f"fixed_sd_{name}"].where(table[name].notna())
    stock = bdm.Stock.from_frame(pd.DataFrame(columns), name=case)
    shape = given["shape_m"]
    q_prior = priors.Uniform(
        0, given["q_uniform_bounds_on_q_times_mean_catch"][1] / given["mean_catch"]
    )
    model = bdm.Model(
        stock,
        production=bdm.PellaTomlinson(phi=shape ** (-1 / (shape - 1))),
        r=_lognormal(given["r_median_sdlog"]),
        K=_lognormal(given["K_median_sdlog"]),
        initial_depletion=_lognormal(given["psi_median_sdlog"]),
        sigma_process=_sd_prior(
            given["process_precision_gamma_shape_rate"], given["sigmaproc_bound"]
        ),
        process=bdm.ProcessError(start=given["first_year_with_process_error"], before=0.01),
        observation=bdm.ObservationError(
            extra=_sd_prior(given["extra_obs_precision_gamma_shape_rate"], given["sigmaobs_bound"])
        ),
        catchability={name: bdm.Catchability(q=q_prior) for name in stock.index_names},
        catch_error=bdm.CatchError(sd=given["catch_sdlog"]),
        depletion_limits=given["P_bound"],
        mean_correction=False,
    )
    last = stock.n_steps
    names = {
        "r": ("r", float),
        "K": ("K", float),
        "psi": ("initial_depletion", float),
        "sigma2": ("sigma_process", math.sqrt),
        "MSY": ("msy", float),
        f"BtoBmsy[{last}]": ("b_over_bmsy", float),
        f"HtoHmsy[{last}]": ("h_over_hmsy", float),
    }
    return model, _in_our_terms(reference["posterior"], names)


def compare(fit, reference):
    """Set quantiles side by side. `z` is their difference in Monte Carlo standard errors.

    It is measured in probability: the share of our draws below the reference's quantile should
    be that quantile's level, to within the binomial error of both runs' effective draws.
    """
    draws, summary, rows = fit.draws(), fit.summary(), []
    for quantity, theirs in reference.items():
        ess = summary.loc[quantity, ["ess_bulk", "ess_tail"]].min()
        for name, level in LEVELS.items():
            share = np.mean(draws[quantity] < theirs[name])
            error = math.sqrt(level * (1 - level) * (1 / ess + 1 / theirs["ess"]))
            ours = draws[quantity].quantile(level)
            rows.append((quantity, level, ours, theirs[name], (share - level) / error))
    return pd.DataFrame(rows, columns=["quantity", "level", "ours", "theirs", "z"])


def largest_difference(fit, other):
    """Return the largest `z` between two fits, over parameters and final status."""
    draws, ess = other.draws(), other.summary()[["ess_bulk", "ess_tail"]].min(axis=1)
    reference = {
        name: {key: draws[name].quantile(level) for key, level in LEVELS.items()}
        | {"ess": ess[name]}
        for name in ("r", "K", "sigma_process", "msy", "b_over_bmsy", "h_over_hmsy")
    }
    return compare(fit, reference)["z"].abs().max()
