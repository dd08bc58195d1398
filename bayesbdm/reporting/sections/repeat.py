"""The section on how to repeat a run."""

import pprint
import textwrap
from typing import Any

from bayesbdm.data import Stock
from bayesbdm.reporting.blocks import Block, Code, Section, Text, settings_table
from bayesbdm.reporting.contents import Contents
from bayesbdm.results import Ensemble, Fit, WithStructuralError

_IMPORTS = "from math import inf, nan\n\nimport pandas as pd\n\nimport bayesbdm as bdm\n"


def _literal(value: Any) -> str:
    return pprint.pformat(value, width=96, compact=True, sort_dicts=False)


def _stock_lines(stock: Stock) -> list[str]:
    frame, lines = stock.to_frame(), ["table = pd.DataFrame()"]
    for column in frame:
        numbers = textwrap.indent(textwrap.fill(repr(frame[column].tolist())[1:-1], 92), "    ")
        lines.append(f"table[{column!r}] = [\n{numbers}\n]")
    return [*lines, f"table.attrs = {_literal(frame.attrs)}", "stock = bdm.Stock.from_frame(table)"]


def _fit_lines(fit: Fit, target: str) -> list[str]:
    settings = {"seed": fit.seed, "method": fit.method, **fit.record.settings}
    arguments = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    return [
        f"settings = {_literal(fit.model.to_dict())}",
        f"{target} = bdm.fit(bdm.Model.from_dict(stock, settings), {arguments})",
    ]


def script(result: Fit | Ensemble) -> str:
    """Return a Python program, with the data in it, that makes a result again as ``fit``."""
    if isinstance(result, WithStructuralError):
        return f"{script(result.source)}\nfit = fit.with_structural_error(seed={result.seed})"
    if isinstance(result, Fit):
        return "\n".join([_IMPORTS, *_stock_lines(result.stock), *_fit_lines(result, "fit")])
    lines, stock = [_IMPORTS, "fits = {}"], None
    for name, fit in result.fits.items():
        if fit.stock != stock:
            stock = fit.stock
            lines += _stock_lines(stock)
        lines += _fit_lines(fit, f"fits[{str(name)!r}]")
    return "\n".join([*lines, f"fit = bdm.Ensemble(fits, {result.weights.tolist()})"])


def _record(contents: Contents) -> dict[str, str]:
    record = {}
    for name, fit in contents.members.items():
        draws = len(fit.draws())
        how = "Laplace approximation" if fit.approximate else f"NUTS, {fit.n_chains} chains"
        how += ", by pm.sample" * (fit.method == "pymc")
        given = "".join(f", {key} {value}" for key, value in fit.record.settings.items())
        label = f"fit {name}" if isinstance(contents.fitted, Ensemble) else "fit"
        record[label] = f"seed {fit.seed}; {how}, {draws:,} draws in all{given}"
    seeded = ("drivers", "retrospective", "jackknife", "grid", "projection", "evaluation")
    parts = {name: getattr(contents, name) for name in seeded}
    parts["advice"] = contents.advice and contents.advice.projection
    record |= {name: f"seed {part.seed}" for name, part in parts.items() if part is not None}
    if contents.catch_options is not None:
        record["catch options"] = f"seed {contents.catch_options.attrs['seed']}"
    versions = contents.lead[1].versions.items()
    return record | {"software": ", ".join(f"{name} {version}" for name, version in versions)}


def repeat(contents: Contents) -> Section:
    """Return the section with the seeds, the versions and what to run."""
    caption = "Seeds and versions. With the same ones, the numbers are the same."
    blocks: list[Block] = [settings_table("record", caption, _record(contents))]
    if contents.settings:
        blocks += [
            Text("The settings and the data were saved beside this report. In that folder, run:"),
            Code("bayesbdm report assessment.toml --out again"),
            Code(contents.settings, "Show the settings, assessment.toml"),
        ]
    if any(fit.record.added_terms for fit in contents.members.values()):
        words = (
            "The terms added in PyMC are code, which a fit does not keep: ask its author for it."
        )
        return Section([*blocks, Text(words, "note")])
    blocks += [
        Text(
            "The HTML page also holds a Python script, with the data, that repeats the fit alone."
        ),
        Code(script(contents.fit), "Show the script"),
    ]
    return Section(blocks)
