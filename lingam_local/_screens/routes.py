"""How each clear shift came about: directly, by a shared response, or through other columns.

In go some rows of shifts and the explanations of some columns. Out comes each shift's ``Route``.

A strong loop can explain the shifts of all its members by each other, and leave no part for the
condition. But every shift has to start somewhere, so such a loop has an *entry*.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np

from lingam_local._screens.equation import TOLERANCE, Explanation, residuals
from lingam_local._screens.screen import Screen
from lingam_local._screens.shifts import Shifts
from lingam_local._stats.arrays import Bools


class Route(NamedTuple):
    """One shift of a column. The defaults are for a column that has no explanation.

    Attributes
    ----------
    direct, z
        The part that the column's weighted causes leave unexplained, and its z-statistic, which
        is positive if that part has the sign of the shift.
    carriers
        The causes that pass the shift on. There are none if the condition acts on the column.
    is_shared
        Whether a shared response accounts for much of the shift.
    """

    direct: float = np.nan
    z: float = 0.0
    carriers: tuple[int, ...] = ()
    is_shared: bool = False


def routes_of(
    screen: Screen,
    shifts: Shifts,
    wanted: Bools,
    touched: Bools,
    explanations: Mapping[int, Explanation],
) -> dict[int, dict[int, Route]]:
    """Trace the ``wanted`` shifts of conditions or experiments, by row and then by column."""
    routes = defaultdict[int, dict[int, Route]](dict)
    scores = screen.responses.scores_of(shifts, touched)
    for effect, found in explanations.items():
        if not len(rows := np.flatnonzero(wanted[:, effect])):
            continue
        columns, weights = [effect, *found.causes], found.weights.values
        own = shifts.among(rows, columns)
        direct, by_chance, tolerance = residuals(own, screen.correlation(columns), weights)
        total = own.shift[:, 0]
        z = np.sign(total) * direct / np.sqrt(by_chance + tolerance)
        is_hit = touched[rows][:, [effect, *found.parents]].any(axis=1)
        is_shared = ~is_hit & (scores[rows] @ found.loadings * total > total**2 / 3)
        is_direct = is_hit | ((direct * total > total**2 / 2) & (z**2 > screen.critical))
        parts = own.shift[:, 1:] * weights * total[:, None]
        carrying = (parts > TOLERANCE * total[:, None] ** 2) & ~is_direct[:, None]
        for at, row in enumerate(rows.tolist()):
            carriers = tuple(v for v, does in zip(found.causes, carrying[at], strict=True) if does)
            routes[row][effect] = Route(float(direct[at]), z[at], carriers, bool(is_shared[at]))
    return routes


def entries(routes: Mapping[int, Route]) -> Iterator[int]:
    """Yield the columns whose shifts no other among the ``routes`` carries.

    If the members of a loop only carry each other's, the one that is explained worst is taken.
    """
    graph = nx.DiGraph((v, to) for to in routes for v in routes[to].carriers if v in routes)
    yield from routes.keys() - graph.nodes
    for group in nx.attracting_components(graph.reverse(copy=False)):
        yield max(sorted(group), key=lambda column: routes[column].z)


def grounded(routes: dict[int, Route]) -> dict[int, Route]:
    """Return one condition's routes, with a direct entry to each loop that only explains itself."""
    outside = {v: Route() for route in routes.values() for v in route.carriers if v not in routes}
    direct = (v for v in entries(routes | outside) if v in routes and routes[v].carriers)
    return routes | {v: routes[v]._replace(carriers=()) for v in direct}


def through(routes: dict[int, Route], column: int) -> tuple[int, ...]:
    """Return the columns that carry a shift, the nearest to the condition first."""
    found, seen = [column], {column}
    for later in found:
        carriers = routes[later].carriers if later in routes else ()
        found += [v for v in carriers if v not in seen]
        seen.update(carriers)
    return tuple(found[:0:-1])
