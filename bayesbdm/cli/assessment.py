"""An assessment's TOML file: the data, the model, and the settings of each command."""

from __future__ import annotations

import inspect
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from bayesbdm.cli.common import prepare
from bayesbdm.errors import InputError, unknown_name, warn
from bayesbdm.files import write
from bayesbdm.resources import stock_path, stock_settings

if TYPE_CHECKING:
    from bayesbdm.data import Stock
    from bayesbdm.model import Model

FORMAT_VERSION = 1
SETTINGS_FILE, DATA_FILE = "assessment.toml", "assessment-data.csv"
_LARGEST_FILE = 10_000_000
_READING = ("name", "unit", "columns", "where", "missing", "sheet", "decimal", "encoding")
_JABBA = ("cpue", "se")  # the tables that go with JABBA's table of catches
_SELECTING = ("since", "until", "indices")
_DISPLAY = ("cores", "progress", "time_limit")  # these change no result, so they are not recorded

# The keys of each table. The model's are checked where they are read.
TABLES: dict[str, tuple[str, ...] | None] = {
    "data": ("path", "dataset", *_JABBA, *_READING, *_SELECTING),
    "model": None,
    "fit": ("seed", "draws", "tune", "chains", "target_accept", "method", *_DISPLAY),
    "grid": None,
    "retro": ("peels", "jackknife"),
    "report": (
        *("grid", "retro", "jackknife", "project", "advise", "mse", "ensemble", "title", "notes"),
        *("prob", "figure_format", "body", "rate", "biomass"),
    ),
    "compare": ("runs", "name", "bridge"),
    "catch_options": (
        *("catch", "previous", "interim_catch", "threshold", "safety", "fractile"),
        *("sigma_fishing", "draws", "seed"),
    ),
    "project": (
        *("catch", "relative_catch", "harvest_rate", "h_over_hmsy", "schedule", "years", "seed"),
        *("interim_catch", "reference_catch", "reference_years", "seasonal_pattern", "draws"),
        *("sigma_process", "rho", "b_limit", "depletion_limit", "h_limit"),
    ),
    "advise": (
        *("rule", "years", "previous", "interim_catch", "seasonal_pattern", "sigma_process"),
        *("rho", "draws", "seed"),
    ),
    "mse": (
        *("procedures", "tune", "every", "estimator", "years", "replicates", "seed", "period"),
        *("b_limit", "depletion_limit", "sigma_process", "rho", "productivity", "indices", "lag"),
        *("index_sd", "creep", "hyperstability", "overshoot", "implementation_sd"),
        *("max_exploitation", "interim_catch", "seasonal_pattern"),
    ),
}


@dataclass
class Assessment:
    """The settings of a run, which flags may change until the stock and model are asked for.

    Attributes
    ----------
    tables : dict
        The TOML file's tables.
    folder : Path
        What paths in the file are relative to.
    file : Path or None
        The TOML file, if there is one.
    library : list of Path
        Files of the user's named priors.
    """

    tables: dict[str, dict[str, Any]]
    folder: Path = field(default_factory=Path)
    file: Path | None = None
    library: list[Path] = field(default_factory=list)

    def table(self, name: str) -> dict[str, Any]:
        """Return a table, which may be empty, to read or to change."""
        return self.tables.setdefault(name, {})

    @property
    def data_path(self) -> Path:
        """The data file."""
        data = self.table("data")
        if ("path" in data) == ("dataset" in data):
            raise InputError('[data] needs one of path = "stock.csv" and dataset = "skipjack".')
        if "dataset" in data:
            return stock_path(data["dataset"])
        return self.folder / Path(str(data["path"])).expanduser()

    @property
    def _jabba_tables(self) -> dict[str, Path]:
        data = self.table("data")
        return {
            key: self.folder / Path(str(data[key])).expanduser() for key in _JABBA if key in data
        }

    @property
    def inputs(self) -> list[Path]:
        """Every file that is read."""
        settings = [self.file] if self.file else []
        return [self.data_path, *self._jabba_tables.values(), *self.library, *settings]

    @cached_property
    def stock(self) -> Stock:
        """The data, as selected."""
        from bayesbdm.data import read_aspic, read_jabba, read_stock

        data, read = self.table("data"), cast(Any, read_stock)
        options = {key: data[key] for key in (*_READING, *_SELECTING) if key in data}
        options |= self._jabba_tables
        if self._jabba_tables or self.data_path.suffix.lower() == ".inp":
            read, tool = (read_jabba, "JABBA") if self._jabba_tables else (read_aspic, "ASPIC")
            if idle := sorted(options.keys() - inspect.signature(read).parameters.keys()):
                raise InputError(f"{idle[0]} cannot act on {tool}'s files. Leave it out.")
        return read(self.data_path, **options)

    @cached_property
    def model(self) -> Model:
        """The model."""
        from bayesbdm.model import Model

        stock = self.stock
        if "r" not in self.table("model") and self.table("model").get("preset") not in (
            "jabba",
            "spict",
        ):
            raise InputError(
                "r has no default, because it decides the answer. Give --r-mean and --r-sdlog, a "
                "resilience class such as --resilience medium, or r under [model] in a TOML file. "
                "For a stock of your own, add --preset recommended."
            )
        settings = dict(self.table("model"))
        if isinstance(by_index := settings.get("catchability"), dict):
            shared = [one.get("same_as") for one in by_index.values() if isinstance(one, dict)]
            idle = set(stock.left_out).difference(map(str, shared))
            settings["catchability"] = {key: by_index[key] for key in by_index if key not in idle}
        gone = [name for name in stock.left_out if _mentions(settings, name)]
        model = Model.from_dict(
            _with_stand_ins(stock, gone), settings, library=self.library or None
        )
        if gone:  # their settings go with them, as in a jackknife
            from bayesbdm.studies.subset import subset

            model, notes = subset(model, indices=stock.index_names)
            for note in notes:
                warn(note)
        return model

    @property
    def sampler(self) -> dict[str, Any]:
        """The arguments of `bayesbdm.fit`, with a seed chosen if there was none."""
        from bayesbdm.arguments import chosen_seed

        settings = self.table("fit")
        settings["seed"] = chosen_seed(settings.get("seed"))
        return dict(settings)

    @property
    def settings(self) -> str:
        """The text of the TOML file that repeats this run, beside its data."""
        import tomli_w

        stock, frame = self.stock, self.stock.to_frame()
        data = {"path": DATA_FILE, "name": stock.name, "unit": stock.unit, "decimal": "."}
        roles = {name: "index" for name in stock.index_names}
        for name, kind in product(stock.index_names, ("se", "timing")):
            if f"{name}_{kind}" in frame:
                roles.setdefault(f"{name}_{kind}", f"{kind}:{name}")
        tables = {
            "data": data | ({"columns": roles} if roles else {}),
            "model": self.model.to_dict(),
            "fit": {key: value for key, value in self.sampler.items() if key not in _DISPLAY},
        }
        tables |= {
            name: table for name, table in self.tables.items() if table and name not in tables
        }
        return tomli_w.dumps({"format_version": FORMAT_VERSION, **tables})

    def _changed_files(self, out: Path) -> dict[str, bytes]:
        from bayesbdm.tables import csv_bytes

        files = {SETTINGS_FILE: self.settings.encode(), DATA_FILE: csv_bytes(self.stock.to_frame())}
        return {
            name: content
            for name, content in files.items()
            if not ((out / name).is_file() and (out / name).read_bytes() == content)
        }

    def prepare(self, out: Path, names: Iterable[str]) -> None:
        """Check the settings, and that these results can be written without harming an input."""
        prepare(out, [*names, *self._changed_files(out)], self.inputs)

    def record(self, out: Path) -> list[str]:
        """Write the settings and the data that repeat this run. Return the files' names."""
        for name, content in self._changed_files(out).items():
            write(out / name, content)
        return [SETTINGS_FILE, DATA_FILE]


def _mentions(settings: Any, name: str) -> bool:
    if isinstance(settings, dict):
        settings = [*settings, *settings.values()]
    if isinstance(settings, list):
        return any(_mentions(item, name) for item in settings)
    return settings == name


def _with_stand_ins(stock: Stock, names: list[str]) -> Stock:
    """Return a stock with a level index under each name, so that settings for it can be read."""
    import numpy as np

    level = np.ones((stock.n_steps + 1, len(names)))
    level[-1] = np.nan
    return replace(
        stock,
        index_names=(*stock.index_names, *names),
        index_values=np.hstack([stock.index_values, level]),
        index_se=np.hstack([stock.index_se, 0.2 * level]),
        _timing=np.hstack([stock.index_timing, 0 * level]),
    )


def _parse(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is too large to be an assessment's settings.")
        raw = path.read_bytes()
        wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def _from_toml(path: Path) -> Assessment:
    tables = _parse(path)
    version, library = tables.pop("format_version", 1), tables.pop("library", [])
    number = str(version).strip().removesuffix(".0")
    if not number.isdecimal():
        raise InputError(f"In {path}, format_version is {version!r}. Write format_version = 1.")
    if int(number) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version!r}; this version reads up to {FORMAT_VERSION}. "
            "Upgrade bayesbdm."
        )
    for name, table in tables.items():
        if name not in TABLES:
            raise unknown_name(f"table in {path}:", name, [*TABLES, "library"])
        if not isinstance(table, dict):
            raise InputError(f"In {path}, {name} must be a table, headed [{name}].")
        for key in table:
            if (valid := TABLES[name]) is not None and key not in valid:
                raise unknown_name(f"key in [{name}] of {path}:", key, valid)
    files = library if isinstance(library, list) else [library]
    assessment = Assessment(tables, path.parent, path, [path.parent / str(f) for f in files])
    if "dataset" in assessment.table("data"):
        tables["data"] = _bundled(tables["data"]["dataset"]).table("data") | tables["data"]
    return assessment


def _bundled(name: str) -> Assessment:

    settings = stock_settings(name)
    return Assessment({"data": {"dataset": name, **settings["data"]}, "model": settings["model"]})


def read_source(source: str) -> Assessment:
    """Return the settings of a data file, a TOML file or a bundled data set."""
    from bayesbdm import datasets

    path = Path(source).expanduser()
    if path.is_file():
        if path.suffix.lower() == ".toml":
            return _from_toml(path)
        return Assessment({"data": {"path": source}})
    if source in datasets.names():
        return _bundled(source)
    found = "is a folder, not a file," if path.is_dir() else "is not a file,"
    raise InputError(f"{source} {found} nor a bundled data set ({', '.join(datasets.names())}).")
