"""From a table and the flags to a fitted model, with all that they ask for printed and written."""

import io
import os
import warnings
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from lingam_local import AssumptionWarning, ICALiNG, InverseDirectLiNGAM, LocalISALiNG
from lingam_local._cli.outputs import as_csv, say, write
from lingam_local._estimators.estimators import BaseLiNG
from lingam_local._present import plot
from lingam_local._present.view import view_of
from lingam_local._table.phrases import counted, printable
from lingam_local._table.state import Source

METHODS = {"isa": LocalISALiNG, "inverse": InverseDirectLiNGAM, "ica": ICALiNG}
# A longer table belongs in a file.
MOST_RESAMPLED_EDGES = 50


def analyse(X: Any, source: Source, arguments: Namespace) -> BaseLiNG:
    """Fit and report. Each result is delivered at once, so a later failure does not lose it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AssumptionWarning)
        model = _estimator(arguments, X).fit(X)
        say(model.summary())
        _write_model(model, X, source, arguments)
        write("effects", arguments, lambda: as_csv(_effects(model, X, arguments)))
        if arguments.bootstrap:
            edges = model.bootstrap(X, arguments.bootstrap).get_edge_table()
            say(f"\n{_describe_resamples(edges, arguments.bootstrap)}")
            write("bootstrap_csv", arguments, lambda: as_csv(edges))
    in_summary = {diagnostic.message for diagnostic in model.diagnostics_}
    texts = (str(each.message) for each in caught if each.category is AssumptionWarning)
    for line in dict.fromkeys(line for text in texts for line in text.splitlines()):
        if line not in in_summary:
            say(f"Warning: {line}")
    return model


def _estimator(arguments: Namespace, X: Any) -> BaseLiNG:
    """A flag sets the estimator's argument of the same name, unless it is listed here."""
    targets = list(dict.fromkeys(arguments.target))
    has_gaps_left = arguments.drop_missing and not isinstance(X, pd.DataFrame)
    options = vars(arguments) | {
        "target": targets[0] if len(targets) == 1 else targets or None,
        "markov_blanket": arguments.blanket_member or arguments.markov_blanket,
        "prior_knowledge": arguments.knowledge,
        "covariates": arguments.covariates or None,
        "perturbed": arguments.declared if arguments.labelling else None,
        "missing": "drop" if arguments.drop_missing_locally or has_gaps_left else None,
        "n_jobs": arguments.jobs,
        "verbose": int(arguments.progress),
    }
    model = METHODS[arguments.method]()
    given = [name for name in model.get_params() if options.get(name) is not None]
    return model.set_params(**{name: options[name] for name in given})


def _write_model(model: BaseLiNG, X: Any, source: Source, arguments: Namespace) -> None:
    write("csv", arguments, lambda: as_csv(model.edges_))
    write("evidence", arguments, lambda: as_csv(model.evidence_))
    write("perturbations", arguments, lambda: as_csv(_shifts(model)))
    dot = partial(model.to_dot, local=True, evidence=bool(arguments.evidence))
    write("dot", arguments, lambda: dot().replace("\n", os.linesep).encode())
    write("plot", arguments, lambda: _picture(model, arguments.plot))
    set_aside = model.set_aside_.assign(row=lambda rows: rows["row"].map(source.where))
    write("set_aside", arguments, lambda: as_csv(set_aside))
    write("report", arguments, lambda: model._page(X, source).encode())


def _picture(model: BaseLiNG, path: Path) -> bytes:
    picture = io.BytesIO()
    # matplotlib warns once for every character that its font lacks.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plot.save(view_of(model._state), picture, format=path.suffix[1:].lower())
    if any("Glyph" in str(warning.message) for warning in caught):
        say("Note: The picture's font lacks some characters of the names; --dot keeps them all.")
    return picture.getvalue()


def _shifts(model: BaseLiNG) -> pd.DataFrame:
    return model.perturbations_.assign(through=lambda rows: rows["through"].map(", ".join))


def _effects(model: BaseLiNG, X: object, arguments: Namespace) -> pd.DataFrame:
    """Without a target, the sources are the columns whose effects can be known."""
    state = model._state
    sources = list(
        dict.fromkeys(state.labels.position(name, "--target") for name in arguments.target)
    )
    if state.is_counted_screen:
        known = {p.column for p in state.result.perturbations if p.declared}.difference(
            state.constant
        )
    else:
        known = set(state.result.chosen.by_effect)
    sources = sources or sorted(known) or list(state.result.targets)
    tables, names = list(model._effect_tables(X, sources)), state.labels.of(sources)
    return pd.concat(tables, keys=names, names=["source", "variable"]).reset_index()


def _describe_resamples(edges: pd.DataFrame, n_resamples: int) -> str:
    title = f"Bootstrap of {counted(n_resamples, 'resample')}"
    if edges.empty:
        return f"{title}: none has an edge."
    rows = [("Edge", "found in", "median", "95% interval")]
    for cause, effect, share, weight, lower, upper in edges.to_numpy()[:MOST_RESAMPLED_EDGES]:
        edge = f"{printable(cause)} -> {printable(effect)}"
        rows.append((edge, f"{share:.0%}", f"{weight:.4g}", f"{lower:.4g} to {upper:.4g}"))
    width = max(len(row[0]) for row in rows)
    lines = [f"{row[0]:<{width}}  {row[1]:>8}  {row[2]:>10}  {row[3]}" for row in rows]
    if (n_more := len(edges) - MOST_RESAMPLED_EDGES) > 0:
        lines.append(f"... and {counted(n_more, 'rarer edge')}, which --bootstrap-csv would list")
    return "\n".join([f"{title}, with weights from those that have the edge:", *lines])
