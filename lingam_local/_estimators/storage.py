"""How estimators and bootstrap results are pickled, and how older pickles are opened.

Format 4 holds dictionaries, lists and arrays. Each record of ours becomes a dictionary of its
fields and its class's name, so it may move to another module. To rename a class or a field, or to
add one without a default, raise ``FORMAT`` and migrate the dictionaries here.

Formats 1 to 3 pickled the objects themselves. Nothing outside this module knows of them.
"""

import sys
from collections import namedtuple
from dataclasses import fields, replace
from pickle import UnpicklingError
from types import ModuleType
from typing import Any

import numpy as np
from scipy import sparse

import lingam_local
from lingam_local._model import knowledge, records, task
from lingam_local._model.records import Link, Perturbation, Result, Screening
from lingam_local._model.task import Task
from lingam_local._table import conditions, labels, state, table
from lingam_local._table.state import Call, State
from lingam_local._table.table import Factors, History, Recipe

FORMAT = 4
# The key under which a dictionary says what it stands for.
KIND = "__record__"
RECORDS = {
    name: kind
    for module in (records, task, knowledge, labels, conditions, table, state)
    for name, kind in vars(module).items()
    if isinstance(kind, type) and kind.__module__ == module.__name__
}


class Stored:
    """Pickles as plain data with its format, and opens every earlier format."""

    def __reduce__(self) -> tuple[Any, ...]:
        own = {k: sparse.coo_array(v) if k == "_matrix" else v for k, v in vars(self).items()}
        # The format is checked first, since a newer state may hold what is unknown here.
        return blank, (type(self), FORMAT), {KIND: FORMAT, "attributes": _packed(own, {})}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        if KIND in stored:
            vars(self).update(_unpacked(stored["attributes"], {}))
        else:
            vars(self).update(stored)
            _upgrade(self)


def blank(kind: type[Stored], version: int) -> Stored:
    """Start an object that is being unpickled."""
    if version > FORMAT:
        raise UnpicklingError(
            f"This {kind.__name__} was stored in format {version} by a newer lingam_local, and "
            f"the installed one reads formats up to {FORMAT}. Upgrade lingam_local to open it."
        )
    return object.__new__(kind)


def _packed(value: Any, done: dict[int, Any]) -> Any:
    """Replace records and sparse matrices by dictionaries. Models keep sharing their equations."""
    kind = type(value)
    if kind in (list, tuple):
        return kind(_packed(each, done) for each in value)
    if kind is dict:
        return {key: _packed(each, done) for key, each in value.items()}
    if sparse.issparse(value):
        entries = (coo := value.tocoo()).data, (coo.row, coo.col)
        return {KIND: "sparse", "entries": entries, "shape": value.shape, "format": value.format}
    if RECORDS.get(kind.__name__) is kind and id(value) not in done:
        names = getattr(kind, "_fields", None) or [field.name for field in fields(value)]
        own = {name: _packed(getattr(value, name), done) for name in names}
        done[id(value)] = {KIND: kind.__name__, **own}
    return done.get(id(value), value)


def _unpacked(value: Any, done: dict[int, Any]) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_unpacked(each, done) for each in value)
    if type(value) is dict and id(value) not in done:
        own = {key: _unpacked(each, done) for key, each in value.items()}
        kind = own.pop(KIND, None)
        done[id(value)] = own if kind is None else RECORDS.get(kind, _sparse)(**own)
    return done.get(id(value), value)


def _sparse(entries: Any, shape: tuple[int, int], format: str) -> Any:
    return sparse.coo_array(entries, shape).asformat(format)


class _OldObject:
    """Takes the fields of a class that has changed since."""


# Any other class of formats 1 to 3 has only gained fields with defaults.
_OLD_CLASSES = RECORDS | {
    "State": _OldObject,
    "Task": _OldObject,
    "Report": _OldObject,
    "Factors": namedtuple("Factors", "number share rough removed", defaults=[True]),
    "Usage": namedtuple("Usage", "members fewest_rows most_rows logged", defaults=[()]),
    "Resample": namedtuple("Resample", "direct total"),
}
_OLD_MODULES = (
    "_core.data.preparation.report _core.records _core.rules _core.settings _input.labels "
    "_result.preparation _result.records _estimators.fitted _estimators.resampling "
    "_estimators.task _estimators.global_ica _estimators.inverse_direct _estimators.local_isa"
)
# Formats 2 and 3 make an edited matrix by calling this name.
KeptMatrix = sparse.coo_array


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name in _OLD_CLASSES:
            return _OLD_CLASSES[name]
        if name in lingam_local.__all__:
            return getattr(lingam_local, name)
        raise AttributeError(name)


# A pickle names something in this folder first, and importing that runs this.
for name in _OLD_MODULES.split():
    sys.modules[f"lingam_local.{name}"] = _OldModule(name)


def _upgrade(owner: Any) -> None:
    """Give an object that has the attributes of format 1, 2 or 3 those of today."""
    own = vars(owner)
    if "_resamples" in own:
        own["_weights"], own["_totals"] = map(list, zip(*own.pop("_resamples"), strict=True))
        n_rows, kept = own.pop("_n_rows"), own.pop("_kept_rows", None)
        own.update(_rows=np.arange(n_rows) if kept is None else kept, _strata=own.get("_strata"))
    elif "_fitted" in own:
        old = {"conditions": (), "perturbations": (), "used": None} | vars(own["_fitted"])
        if "matrix" in old:
            own["_matrix"] = old["matrix"]
        unrecorded = type(owner).__name__, owner.get_params(deep=False), "(an earlier release)"
        own.update(_fitted=_upgraded_state(old), _call=old.get("call") or Call(*unrecorded))


def _upgraded_state(old: dict[str, Any]) -> State:
    asked, used, result = old["task"], old["used"], _with_verdicts(old["result"])
    settings = replace(
        asked.settings, knowledge=vars(asked).get("knowledge", asked.settings.knowledge)
    )
    if names := old["conditions"]:
        # Pickle's first two protocols restore a named tuple without its defaults.
        shifts = tuple(Perturbation(*shift) for shift in old["perturbations"])
        screening = Screening(shifts, controls=() if names[0] is None else (0,))
        result = replace(result, screening=screening)
    if used is None:  # Format 1 had no preparation.
        history, rows = History(Recipe(hidden_factors=0, drop_outliers=False), n_rows=0), "all rows"
    else:
        number, share, rough, removed = old["report"].factors
        outcome = "removed" + ", but only roughly" * rough if removed else "not removed"
        history = History(**vars(old["report"]) | {"factors": Factors(number, share, outcome)})
        rows = f"{' to '.join(map(str, sorted(set(used[1:3]))))} of {history.n_rows} rows"
    # Any table passes for the fitted one in the figures that are NaN.
    figures = np.full((2, 1), np.nan) if old.get("fingerprints") is None else old["fingerprints"]
    return State(
        task=Task(asked.targets, asked.single, settings),
        result=result,
        labels=old["labels"],
        conditions=names,
        history=history,
        constant=old["constant"],
        members=used.members if used else (),
        rows_used=rows,
        needs_logarithm=used.logged if used else (),
        fingerprints=np.insert(figures, 0, history.n_rows, axis=0),
    )


def _with_verdicts(result: Result) -> Result:
    """Format 1 had none."""
    edges = result.chosen.edges.items()
    links = tuple(
        Link(*edge, *figures, None, "uncertain", "not_assessed") for edge, figures in edges
    )
    parts = tuple(map(_with_verdicts, result.parts))
    return replace(result, verdicts=result.verdicts or links, parts=parts)
