"""Saved studies: one netCDF file, with the model, a record of each run, and the fits."""

from __future__ import annotations

import itertools
import json
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayesbdm.data import Stock
from bayesbdm.errors import quietly
from bayesbdm.files import PathLike
from bayesbdm.model import Model
from bayesbdm.results.collection import fit_at, write_fits

if TYPE_CHECKING:
    from bayesbdm.studies.study import Study


def save_study(
    study: Study[Any], path: PathLike, more: dict[str, Any], groups: dict[str, xr.Dataset]
) -> None:
    """Write a study, with `more` in its record. `groups` are for other programs to read."""
    runs = [
        {"key": key, "name": run.name, "seed": run.seed, "error": run.error, "notes": run.notes}
        for key, run in study.runs_by_key.items()
    ]
    kind = type(study).__name__.lower()
    records = {
        "stock": study.model.stock.to_dict(),
        "model": study.model.to_dict(),
        kind: {"seed": study.seed, **more, "runs": runs},
    }
    write_fits(path, kind, records, [run.fit for run in study.runs_by_key.values()], groups)


def read_study(tree: xr.DataTree) -> tuple[Model, dict[Any, dict[str, Any]], dict[str, Any]]:
    """Return the model, the fields of each run by its key, and the rest of a study's record."""
    record = json.loads(tree.attrs[tree.attrs["bayesbdm_format"]])
    listed = record.pop("runs")
    if "axes" in record:
        keys = list(itertools.product(*record["axes"].values()))
    else:
        keys = [run["key"] for run in listed]
    runs = {
        key: {name: run[name] for name in ("name", "seed", "error")}
        | {"notes": tuple(run["notes"]), "fit": fit_at(tree, n) if run["error"] is None else None}
        for n, (key, run) in enumerate(zip(keys, listed, strict=True))
    }
    stock, settings = (json.loads(tree.attrs[name]) for name in ("stock", "model"))
    with quietly():  # any warnings were given when the model was made
        model = Model.from_dict(Stock.from_dict(stock), settings)
    return model, runs, record


def save_tables(kind: str, tables: list[pd.DataFrame], seed: int, path: PathLike) -> None:
    """Write a study that keeps tables, and no fits."""
    write_fits(path, kind, {"tables": [t.to_dict("tight") for t in tables], "seed": seed}, [])


def read_tables(tree: xr.DataTree) -> tuple[list[pd.DataFrame], int]:
    """Return the tables and the seed that `save_tables` wrote."""
    tables = [pd.DataFrame.from_dict(t, "tight") for t in json.loads(tree.attrs["tables"])]
    return tables, json.loads(tree.attrs["seed"])
