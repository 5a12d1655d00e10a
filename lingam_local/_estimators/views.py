"""From a fitted state to what ``_export`` takes: a ``GraphView``, or the data behind some links."""

from dataclasses import replace

import numpy as np
from pandas.api.types import is_integer

from lingam_local._core.data.preparation.report import Report
from lingam_local._core.partial_regression import PartialRegression, partial_regression
from lingam_local._core.records import Link, Model, Result
from lingam_local._estimators.fitted import State
from lingam_local._export.panels import Data
from lingam_local._export.view import CONFOUNDED, Arrow, GraphView
from lingam_local._input.table import Table
from lingam_local._screens.screen import Screen


def view_of(state: State, model: int = 0, local: bool = True, evidence: bool = True) -> GraphView:
    """Return one of the equivalent models, for export.

    The arguments are those of ``Display.to_general_graph``. The defaults give what ``plot`` draws.
    """
    result, last = state.result, len(state.result.models) - 1
    if not is_integer(model) or not 0 <= model <= last:
        raise ValueError(
            f"model must be a position in adjacency_matrices_, from 0 to {last}, got {model!r}."
        )
    shown = result.models[model]
    # A link that the chosen model leaves out may be an edge of another one.
    rest = [k for k in result.left_out if k.verdict == CONFOUNDED or k.edge not in shown.edges]
    links = result.links_of(shown) + (rest if evidence else [])
    arrows = arrows_of(links, result, shown)
    if not evidence:
        arrows = [arrow._replace(strength=None, verdict=None) for arrow in arrows]
    ends = {end for link in links for end in link.edge}
    columns = sorted(ends.union(result.chosen.variables())) if local else range(len(state.labels))
    names = {column: state.labels.names[column] for column in columns}
    return GraphView(names, arrows, set(state.task.targets or ()))


def arrows_of(links: list[Link], result: Result, model: Model) -> list[Arrow]:
    """Add to each link whether it is an edge of one model, and whether of all."""
    edges = {link for link in links if link.edge in model.edges and link.verdict != CONFOUNDED}
    return [Arrow(*link, link in edges, link.edge in result.settled) for link in links]


def data_behind(links: list[Link], state: State, table: Table, report: Report) -> Data:
    """Yield each link's points, from a table that was prepared again."""
    columns = table.columns
    if state.is_counted_screen:
        screen = Screen.of(columns, state.result, state.task.settings.alpha)
        yield from (_shifts_behind(screen, state.result.chosen, link) for link in links)
        return
    if columns.conditions is not None:
        # As in the fit, a condition with unknown targets perturbs the equations that it broke.
        number = {label: at for at, label in enumerate(table.conditions)}
        found = ((state.conditions[p.condition], p) for p in state.perturbations if p.inferred)
        inferred = [(number[label], p.column) for label, p in found if label in number]
        columns = replace(columns, conditions=columns.conditions.declaring(inferred))
    outliers = np.union1d(report.wild, report.errors.rows)
    for link in links:
        yield partial_regression(columns, outliers, state.result.chosen, link.edge)


def _shifts_behind(screen: Screen, model: Model, link: Link) -> PartialRegression | None:
    """Return the shifts of a link's ends, the effect's less those that its other causes give it."""
    equation, declared = model.by_effect[link.effect], screen.conditions.declared
    shift, others = screen.shifts.shift, np.not_equal(equation.causes, link.cause)
    weights = equation.weights.values * others
    left = shift[:, link.effect] - shift[:, list(equation.causes)] @ weights
    is_seen = screen.shifts.among(range(len(shift)), link.edge).seen.all(axis=1)
    if not (rows := is_seen & ~declared[:, link.effect]).any():
        return None
    # The baseline is a point too, so that the axes always show it.
    points = np.array([np.append(0, shift[rows, link.cause]), np.append(0, left[rows])])
    pushed, nothing = np.append(False, declared[rows, link.cause]), np.empty((2, 0))
    return PartialRegression(
        points, pushed, nothing, nothing, nothing, bool(others.any()), are_shifts=True
    )
