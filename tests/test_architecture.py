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
# A layer may import only itself and those before it. The simulator and the metrics judge the
# estimators, which therefore must not lean on them.
LAYERS = [
    "_typing",
    "_version",
    "_phrases",
    "_core.records",
    "_core.stats",
    "_core.rules",
    "_core.settings",
    "_core.data",
    "_screens",
    "_files",
    "_core.effects",
    "_core.partial_regression",
    "_core.demixing",
    "_core.blanket",
    "_core.equivalence",
    "_core.solution",
    "_core.search",
    "_core.evidence",
    "_core.paper",
    "_core",
    "_input",
    "_result",
    "_export",
    "_estimators",
    "simulate",
    "metrics",
    "__init__",
    "_cli",
    "__main__",
]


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


def layer(module):
    """Return the most specific layer that holds a module."""
    path = module.split(".")[1:] or ["__init__"]
    return inner if (inner := ".".join(path[:2])) in LAYERS else path[0]


def top_level(modules):
    return {module.partition(".")[0] for module in modules}


def provided_by(requirement):
    # Python 3.10's packages_distributions misses wheels without a top_level.txt.
    distribution = re.match(r"[\w.-]+", requirement)[0]
    return {path.parts[0].removesuffix(".py") for path in files(distribution)}


def test_every_module_has_a_layer():
    assert set(map(layer, TREES)) == set(LAYERS)


def test_imports_point_one_way():
    backwards = [
        (importer, imported)
        for importer, imported in IMPORTS.subgraph(TREES).edges
        if LAYERS.index(layer(imported)) > LAYERS.index(layer(importer))
    ]
    assert backwards == []


def test_the_screens_and_the_search_of_the_rows_know_nothing_of_each_other():
    def reached(layers):
        own = (module for module in TREES if layer(module) in layers)
        return {layer(m) for module in own for m in nx.descendants(IMPORTS, module) if m in TREES}

    search = set(LAYERS[LAYERS.index("_core.effects") : LAYERS.index("_input")])
    assert "_core.data" in reached({"_screens"}) & reached(search)
    assert reached({"_screens"}).isdisjoint(search)
    assert "_screens" not in reached(search)


def test_no_modules_import_each_other():
    assert list(nx.simple_cycles(IMPORTS)) == []


def test_the_core_never_imports_pandas():
    core = [module for module in TREES if layer(module).startswith(("_core", "_screens"))]
    reached = top_level(set().union(*(nx.descendants(IMPORTS, module) for module in core)))
    assert "numpy" in reached
    assert "pandas" not in reached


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
