"""From a fitted state to what ``_export`` converts or draws: a ``GraphView``, or ``Panel``s."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from pandas.api.types import is_integer

from lingam_local._core.data.preparation.report import Report
from lingam_local._core.partial_regression import partial_regression
from lingam_local._core.records import Link
from lingam_local._estimators.fitted import State
from lingam_local._export.panels import Panel
from lingam_local._export.view import Arrow, GraphView
from lingam_local._input.table import Table
from lingam_local._result.account import Account


def view_of(state: State, model: int = 0, local: bool = True, evidence: bool = True) -> GraphView:
    """Return one of the equivalent models, with the user's labels, for export.

    The arguments are those of ``Display.to_general_graph``. The defaults give what ``plot`` draws.
    """
    result, labels = state.result, state.labels
    if not is_integer(model) or not 0 <= model < len(result.models):
        raise ValueError(
            f"model must be a position in adjacency_matrices_, from 0 to "
            f"{len(result.models) - 1}, got {model!r}."
        )
    links = result.links_of(result.models[model]) + (list(result.left_out) if evidence else [])
    others = result.chosen.variables() if local else range(len(labels))
    return view_of_links(state, links, others, model, evidence)


def view_of_links(
    state: State, links: list[Link], others: Sequence[int], model: int = 0, evidence: bool = True
) -> GraphView:
    """Return some links of a model with their ends, and some ``others`` of the columns."""
    result, labels = state.result, state.labels
    columns = sorted({*others, *(end for link in links for end in link.edge)})
    at = {column: position for position, column in enumerate(columns)}

    def arrow(link: Link) -> Arrow:
        ends = at[link.cause], at[link.effect]
        plain = Arrow(*ends, link.weight, link.std_error, link.edge in result.settled)
        if not evidence:
            return plain
        in_model = link.edge in result.models[model].edges
        return Arrow(*plain[:5], link.verdict, link.reason, in_model, link.strength)

    return GraphView(
        labels=tuple(labels.of(columns)),
        names=tuple(labels.names[column] for column in columns),
        arrows=tuple(map(arrow, links)),
        targets=tuple(at[target] for target in state.task.targets or () if target in at),
    )


def panels_of(
    state: State, table: Table, report: Report, account: Account, links: list[Link]
) -> Iterator[Panel]:
    """Yield the panels of some links, from a table that was prepared again."""
    columns = table.columns
    if columns.conditions is not None:
        # As in the fit, a condition with unknown targets perturbs the equations that it broke.
        number = {label: at for at, label in enumerate(table.conditions)}
        found = ((state.conditions[p.condition], p) for p in state.perturbations if p.inferred)
        inferred = [(number[label], p.column) for label, p in found if label in number]
        columns = replace(columns, conditions=columns.conditions.declaring(inferred))
    outliers = np.union1d(report.wild, report.errors.rows)
    for link in links:
        data = partial_regression(columns, outliers, state.result.chosen, link.edge)
        cause, effect = (account.names[end] for end in link.edge)
        yield Panel(cause, account.mark(link), effect, link.verdict, link.weight, data)
