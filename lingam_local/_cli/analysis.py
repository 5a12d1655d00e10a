"""Fit the table, and print and write all that the flags ask for."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from lingam_local import AssumptionWarning, ICALiNG, InverseDirectLiNGAM, LocalISALiNG
from lingam_local._cli import outputs
from lingam_local._cli.arguments import covariates
from lingam_local._cli.console import say
from lingam_local._cli.wording import reword
from lingam_local._estimators.base import BaseLiNG
from lingam_local._files.records import Table
from lingam_local._phrases import counted

METHODS = {"isa": LocalISALiNG, "inverse": InverseDirectLiNGAM, "ica": ICALiNG}
# A longer table belongs in a file.
MOST_RESAMPLED_EDGES = 50


def analyse(table: Table, arguments: Namespace) -> BaseLiNG:
    """Each result is delivered as soon as it is known, so a later failure does not lose it."""
    frame = table.frame
    with _in_command_words():  # The summary has the warnings.
        model = _estimator(arguments).fit(frame)
    say(reword(model.summary(), frame.columns))
    outputs.write_model(model, arguments)
    if arguments.set_aside:
        rows = model.set_aside_
        outputs.write_table(rows.assign(row=rows["row"].map(table.where)), "set_aside", arguments)
    if arguments.effects:
        with _in_command_words() as caught:
            effects = _effects(model, frame, arguments)
        _say_new_warnings(caught, model)
        outputs.write_table(effects, "effects", arguments)
    if arguments.bootstrap:
        with _in_command_words() as caught:
            edges = model.bootstrap(frame, arguments.bootstrap).get_edge_table()
        say(f"\n{_describe_resamples(edges, arguments.bootstrap)}")
        _say_new_warnings(caught, model)
        outputs.write_table(edges, "bootstrap_csv", arguments)
    return model


def _estimator(arguments: Namespace) -> BaseLiNG:
    targets = list(dict.fromkeys(arguments.target))
    options = vars(arguments) | {
        "target": targets[0] if len(targets) == 1 else targets or None,
        "markov_blanket": arguments.blanket_member or arguments.markov_blanket,
        "prior_knowledge": arguments.knowledge,
        "covariates": covariates(arguments) or None,
        "missing": "drop" if arguments.drop_missing_locally else None,
        "verbose": int(sys.stderr.isatty() if arguments.progress is None else arguments.progress),
    }
    model = METHODS[arguments.method]()
    given = {name: options.get(name) for name in model.get_params()}
    return model.set_params(**{name: value for name, value in given.items() if value is not None})


@contextmanager
def _in_command_words() -> Iterator[list[warnings.WarningMessage]]:
    """Reword the library's errors, and hold back its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AssumptionWarning)
        try:
            yield caught
        except ValueError as error:
            raise ValueError(reword(str(error))) from error


def _say_new_warnings(caught: list[warnings.WarningMessage], model: BaseLiNG) -> None:
    known = {diagnostic.message for diagnostic in model.diagnostics_}
    texts = (str(each.message) for each in caught if each.category is AssumptionWarning)
    for line in dict.fromkeys(line for text in texts for line in text.splitlines()):
        if line not in known:
            say(reword(f"Warning: {line}"))


def _effects(model: BaseLiNG, frame: pd.DataFrame, arguments: Namespace) -> pd.DataFrame:
    sources = arguments.target or frame.columns[model.known_equations_]
    effects = {source: model.estimate_intervention_effects(frame, source) for source in sources}
    return pd.concat(effects, names=["source", "variable"]).reset_index()


def _describe_resamples(edges: pd.DataFrame, n_resamples: int) -> str:
    title = f"Bootstrap of {counted(n_resamples, 'resample')}"
    if edges.empty:
        return f"{title}: none has an edge."
    rows = [("Edge", "found in", "median", "95% interval")]
    for cause, effect, share, weight, lower, upper in edges.to_numpy()[:MOST_RESAMPLED_EDGES]:
        # A name must not pass for more lines of the report, or steer the terminal.
        edge = " -> ".join(name if name.isprintable() else repr(name) for name in (cause, effect))
        rows.append((edge, f"{share:.0%}", f"{weight:.4g}", f"{lower:.4g} to {upper:.4g}"))
    width = max(len(row[0]) for row in rows)
    lines = [f"{row[0]:<{width}}  {row[1]:>8}  {row[2]:>10}  {row[3]}" for row in rows]
    if (n_more := len(edges) - MOST_RESAMPLED_EDGES) > 0:
        lines.append(f"... and {counted(n_more, 'rarer edge')}, which --bootstrap-csv would list")
    return "\n".join([f"{title}, with weights from those that have the edge:", *lines])
