"""Saved fits: netCDF files that hold numbers and JSON text, and never code."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

from bayesbdm.errors import InputError
from bayesbdm.files import PathLike
from bayesbdm.model import Model
from bayesbdm.results.fit import Fit
from bayesbdm.results.record import Record
from bayesbdm.results.tree import FORMAT_VERSION, write_tree

__all__ = ["fit_from_tree", "load", "read_tree", "write_tree"]

if TYPE_CHECKING:
    import xarray as xr


def read_tree(path: PathLike, kind: str, version: int) -> xr.DataTree:
    """Read a file that holds a saved `kind`, of a format no newer than `version`."""
    import xarray as xr

    name, file = os.fspath(path), Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {name}. Check the path.")
    try:
        tree = xr.load_datatree(file, engine="h5netcdf")
    except Exception as error:  # HDF5 and xarray raise many kinds for a broken file
        raise InputError(
            f"{name} is damaged, or is not a saved {kind} ({error}). Save it again."
        ) from error
    found = tree.attrs.get("bayesbdm_format")
    if found != kind:
        holds = f"holds a saved {found}, not a {kind}" if found else "was not saved by bayesbdm"
        raise InputError(f"{name} {holds}.")
    if tree.attrs.get("format_version", 0) > version:
        raise InputError(
            f"{name} has format {tree.attrs['format_version']}, from bayesbdm "
            f"{tree.attrs.get('bayesbdm_version')}; this one reads up to {version}. "
            "Upgrade bayesbdm."
        )
    return tree


def fit_from_tree(tree: xr.DataTree) -> Fit:
    """Return the fit that `build_tree` made a tree from."""
    record, sampled, added = (json.loads(tree.attrs[key]) for key in ("record", "sampled", "added"))
    posterior = tree["posterior"].to_dataset()
    groups = json.loads(tree.attrs.get("added_groups", "{}"))
    lists = {name: tuple(record.get(name, ())) for name in ("attempts", "added_terms", "replaced")}
    statistics = tree["sample_stats"].data_vars
    return Fit(
        Model.from_saved(tree.attrs),
        {name: posterior[name].to_numpy() for name in sampled},
        {str(name): values.to_numpy() for name, values in statistics.items()},
        Record(**record | lists),
        tree if "prior" in tree else None,
        posterior[added] if added else None,
        {group: tree[group].to_dataset()[names] for group, names in groups.items()},
    )


def load(path: PathLike) -> Fit:
    """Read a fit that `Fit.save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : path
        The netCDF file.
    """
    tree = read_tree(path, "fit", FORMAT_VERSION)
    try:
        return fit_from_tree(tree)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{os.fspath(path)} is damaged ({error}). Save it again.") from error
