"""Saved studies that keep tables, and no fits."""

import json

import pandas as pd
import xarray as xr

from bayesbdm.files import PathLike
from bayesbdm.results.collection import write_fits


def save_tables(kind: str, tables: list[pd.DataFrame], seed: int, path: PathLike) -> None:
    """Write a study that keeps tables, and no fits."""
    write_fits(path, kind, {"tables": [t.to_dict("tight") for t in tables], "seed": seed}, [])


def read_tables(tree: xr.DataTree) -> tuple[list[pd.DataFrame], int]:
    """Return the tables and the seed that `save_tables` wrote."""
    tables = [pd.DataFrame.from_dict(t, "tight") for t in json.loads(tree.attrs["tables"])]
    return tables, json.loads(tree.attrs["seed"])
