"""What each condition did, as the rows of ``perturbations_`` and the findings that go with them."""

from collections.abc import Iterator

import numpy as np

from lingam_local._core.records import Perturbation, Screening
from lingam_local._core.stats.arrays import blocks
from lingam_local._screens.network import Network
from lingam_local._screens.routes import Route, grounded, routes_of, through
from lingam_local._screens.screen import Screen
from lingam_local._typing import Bools, Floats


def screening_of(network: Network) -> Screening:
    conditions, discord = network.screen.conditions, network.screen.discord
    controls = np.arange(first := len(conditions.unknown), conditions.n_strata)
    return Screening(
        perturbations=tuple(_perturbations(network)),
        controls=tuple(controls.tolist()),
        discordant=tuple(np.intersect1d(controls, first + np.nonzero(discord)[0]).tolist()),
        discordant_columns=tuple(np.flatnonzero(discord.any(axis=0)).tolist()),
    )


def _perturbations(network: Network) -> Iterator[Perturbation]:
    """Yield each declared target, each side effect, and each clear shift around the targets."""
    screen, declared = network.screen, network.screen.conditions.declared
    shifts, q_values, worked = screen.shifts, _q_values(screen), _worked(screen)
    clear, off_target = q_values < screen.alpha, screen.pools.odd.copy()
    for cause, effect in network.side_effects:
        off_target[declared[:, cause] & clear[:, effect], effect] = True
    is_near = np.zeros_like(clear)
    is_near[:, [v for found in network.equations for v in (found.effect, *found.parents)]] = True
    is_near[declared[:, sorted(network.targets)].any(axis=1)] = True
    seen, is_shown = shifts.seen, declared | off_target | (clear & is_near)

    all_routes = routes_of(screen, shifts, clear | declared, declared, network.explanations)
    for condition in np.flatnonzero(is_shown.any(axis=1)).tolist():
        routes, is_unknown = grounded(all_routes[condition]), screen.conditions.unknown[condition]
        for column in np.flatnonzero(is_shown[condition]).tolist():
            at, route = (condition, column), routes.get(column, Route())
            is_seen, is_target = seen[at], declared[at]
            is_unexplained = route.z > screen.critical**0.5 and not (is_target or route.is_shared)
            yield Perturbation(
                condition=condition,
                column=column,
                declared=bool(is_target),
                shift=float(shifts.shift[at]) if is_seen else np.nan,
                direct=route.direct if is_seen and column not in network.stand_ins else np.nan,
                std_error=float(shifts.std_error[at]),
                failed=bool(is_target and is_seen and not worked[condition]),
                off_target=bool(off_target[at]),
                inferred=bool(is_unknown and is_unexplained),
                q_value=float(q_values[at]) if is_seen else np.nan,
                through=through(routes, column),
                shared=route.is_shared,
            )


def _worked(screen: Screen) -> Bools:
    """A guide that is too small to show anything by itself has worked if its pool has."""
    (shifts, touched, *_), members = screen.experiments, screen.pools.members
    signs = screen.moved | (touched & (shifts.z**2 > screen.modest))
    return screen.pools.worked | (members.T @ signs[: members.shape[0]].any(axis=1) > 0)


def _q_values(screen: Screen) -> Floats:
    """A guide that leans the way of its pool has the pool's q-value, if that is the smaller."""
    (pools, guides), q_values = screen.pools.members.nonzero(), screen.q_values.copy()
    for part in blocks(len(guides), q_values.shape[1]):
        pool, guide = pools[part], guides[part]
        leans = screen.shifts.z[guide] * np.sign(screen.experiments.shifts.z[pool]) > 1
        q_values[guide] = np.minimum(
            q_values[guide], np.where(leans, screen.pooled_q_values[pool], 1)
        )
    return q_values
