"""The package's structure, read from its import statements."""

import ast
import importlib
import re
import sys
from importlib.metadata import files
from pathlib import Path

import networkx as nx
import pytest

import lingam_local

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib  # pytest itself requires it there

PACKAGE = "lingam_local"
SOURCE = Path(lingam_local.__file__).parent
PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"
BASE = {"_stats", "_model", "_table"}
METHOD = BASE | {"_rows", "_screens"}
SHELLS = METHOD | {"_pipeline", "_present", "_files", "_estimators"}
# What each part may import besides itself. The simulator and the metrics judge the estimators,
# which therefore must not lean on them.
MAY_IMPORT = {
    "_stats": set(),
    "_model": {"_stats"},
    "_table": {"_stats", "_model"},
    "_rows": BASE,
    "_screens": BASE,
    "_pipeline": METHOD,
    "_present": {"_model", "_table"},
    "_files": SHELLS,
    "_estimators": SHELLS,
    "simulate": BASE,
    "metrics": BASE | {"_present", "simulate"},
    "_cli": SHELLS | {"simulate"},
}


def module_name(path):
    return ".".join([PACKAGE, *path.relative_to(SOURCE).with_suffix("").parts]).removesuffix(
        ".__init__"
    )


TREES = {module_name(path): ast.parse(path.read_bytes()) for path in SOURCE.rglob("*.py")}


def imported_by(tree):
    """Yield every module imported, also inside functions and for type checking."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would escape these checks"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in TREES else node.module


def imported_on_loading(tree):
    for node in tree.body:
        if not isinstance(node, ast.FunctionDef):
            yield from imported_by(node)


IMPORTS = nx.DiGraph({name: list(imported_by(tree)) for name, tree in TREES.items()})


# The two entry points at the top belong to no part.
OWN_IMPORTS = IMPORTS.subgraph(TREES.keys() - {PACKAGE, f"{PACKAGE}.__main__"})


def part(module):
    return module.split(".")[1]


def top_level(modules):
    return {module.partition(".")[0] for module in modules}


def provided_by(requirement):
    # Python 3.10's packages_distributions misses wheels without a top_level.txt.
    distribution = re.match(r"[\w.-]+", requirement)[0]
    return {path.parts[0].removesuffix(".py") for path in files(distribution)}


def test_each_part_imports_only_what_it_may():
    assert set(map(part, OWN_IMPORTS)) == set(MAY_IMPORT)
    allowed = {name: {name, *others} for name, others in MAY_IMPORT.items()}
    assert [(a, b) for a, b in OWN_IMPORTS.edges if part(b) not in allowed[part(a)]] == []


def test_no_modules_import_each_other():
    assert list(nx.simple_cycles(OWN_IMPORTS)) == []


def test_every_third_party_import_is_declared_and_optional_ones_wait_until_needed():
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    required = set().union(*map(provided_by, project["dependencies"]))
    extras = project["optional-dependencies"]
    optional = set().union(*map(provided_by, extras["files"] + extras["dask"]))
    third_party = top_level(IMPORTS) - sys.stdlib_module_names - {PACKAGE}
    assert "lingam" in third_party
    assert third_party - required - optional == set()

    at_import = top_level(name for tree in TREES.values() for name in imported_on_loading(tree))
    assert "lingam" in at_import
    assert at_import & (optional - required) == set()


def test_the_package_exposes_exactly_its_all():
    # A leftover helper import would be a public name too.
    public = {name for name in dir(lingam_local) if not name.startswith("_")}
    assert public == set(lingam_local.__all__)


def test_type_checkers_see_the_objects_that_are_loaded_lazily():
    declared = {
        alias.name: node.module
        for branch in TREES[PACKAGE].body
        if isinstance(branch, ast.If)
        for node in branch.body
        for alias in node.names
    }
    assert set(declared) == set(lingam_local.__all__)
    for name, module in declared.items():
        assert getattr(lingam_local, name) is getattr(importlib.import_module(module), name)
    assert not hasattr(lingam_local, "DirectLiNGAM")


@pytest.mark.parametrize("name", [f"{PACKAGE}.simulate", f"{PACKAGE}.metrics"])
def test_a_public_module_lists_exactly_its_public_functions_and_classes(name):
    defined = {
        node.name
        for node in TREES[name].body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_")
    }
    assert defined == set(importlib.import_module(name).__all__)
