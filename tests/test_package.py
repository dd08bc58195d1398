"""The package's shape: its layers, its public names, and what importing it does."""

import ast
import graphlib
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import bayesbdm

PACKAGE = Path(bayesbdm.__file__).parent

# A part may import those on its own line or below.
LAYERS = [
    ("cli",),
    ("reporting",),
    ("plot",),
    ("management", "datalimited"),
    ("studies",),
    ("inference",),
    ("diagnostics",),
    ("results",),
    ("presets", "sampler"),
    ("model",),
    ("data", "priors"),
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
PUBLIC = ["bayesbdm", "bayesbdm.datasets", *(f"bayesbdm.{part}" for part in DEPTH)]


MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
# Convenience methods that call upward, from inside a function.
UPWARD = {
    ("bayesbdm.model.specification", "bayesbdm.inference.pymc_model"),  # Model.to_pymc
    ("bayesbdm.model.specification", "bayesbdm.presets"),  # Model.from_dict
}


def imported(tree, for_types):
    """Yield the package's modules that some code imports, in functions too."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in (prefix + alias.name for alias in node.names):
                if name.startswith("bayesbdm"):
                    yield name if name in MODULES else name.rpartition(".")[0]
        elif for_types or "TYPE_CHECKING" not in ast.dump(getattr(node, "test", ast.Pass())):
            yield from imported(node, for_types)


def imports(for_types):
    trees = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in MODULES.items()}
    return {(name, other) for name in trees for other in imported(trees[name], for_types)}


def depth(module):
    return DEPTH.get([*module.split("."), ""][1])


def test_imports_run_one_way():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(DEPTH)
    assert imports(False) >= UPWARD
    layered = [(a, b) for a, b in imports(True) - UPWARD if None not in (depth(a), depth(b))]
    assert [(a, b) for a, b in layered if depth(b) < depth(a)] == []


def test_no_import_runs_in_a_circle():
    sorter = graphlib.TopologicalSorter()
    for module, other in imports(False) - UPWARD:
        sorter.add(module, other)
    assert len(list(sorter.static_order())) > 200  # a circle raises an error that names it


def test_a_private_module_is_imported_only_by_its_own_package():
    def home(module):
        return module[: module.rindex("._")]

    private = [(a, b) for a, b in imports(True) if "._" in b]
    assert [(a, b) for a, b in private if not f"{a}.".startswith(home(b) + ".")] == []
    assert [(a, b) for a, b in private if home(b) == "bayesbdm" and depth(a) is not None] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_nothing_is_public_by_accident(name):
    module = importlib.import_module(name)
    assert all(inspect.getdoc(getattr(module, public)) for public in module.__all__)
    ours = [
        attribute
        for attribute, value in vars(module).items()
        if not attribute.startswith("_") and getattr(value, "__module__", "").startswith("bayesbdm")
    ]
    assert set(ours) <= set(module.__all__)


def test_importing_changes_no_global_state():
    script = """
import os, warnings, matplotlib, matplotlib.pyplot, numpy, pandas, scipy.stats, numba, xarray
def state():
    return dict(os.environ), list(warnings.filters), dict(matplotlib.rcParams), numpy.geterr()
before = state()
import bayesbdm
for name in bayesbdm.__all__:
    getattr(bayesbdm, name)
assert state() == before
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
