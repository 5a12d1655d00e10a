"""From a ``Network`` to the records of a result: its equations, and what each condition did."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from lingam_local._model.equivalence import merged_class
from lingam_local._model.merge import pooled, with_parts
from lingam_local._model.records import (
    ABOUT_THE_CLASS,
    BY_DATA,
    Equation,
    Estimate,
    Finding,
    Link,
    Perturbation,
    Result,
    Screening,
)
from lingam_local._model.task import Settings
from lingam_local._screens.equation import Explanation
from lingam_local._screens.network import Network
from lingam_local._screens.routes import Route, grounded, routes_of, through
from lingam_local._screens.screen import Screen
from lingam_local._screens.verdicts import links_of, widened
from lingam_local._stats.arrays import Bools, Floats, blocks


def equations_of(network: Network, proposed: Result | None) -> dict[int, Equation]:
    """Return the equations of the targets and of their children, by effect."""
    before = proposed.chosen.by_effect if proposed else {}
    sound = {k.edge for k in proposed.verdicts if k.reason in BY_DATA} if proposed else set()
    return {
        found.effect: _equation(
            found, widened(network.screen, found, sound), before.get(found.effect)
        )
        for found in network.equations
    }


def decided_links(network: Network, equations: dict[int, Equation]) -> list[Link]:
    """Return the arrows on which the experiments give the verdict."""
    weighted = ((found, equations[found.effect].weights) for found in network.equations)
    return [link for each in weighted for link in links_of(network.screen, *each)]


def result_of_network(
    network: Network, equations: dict[int, Equation], proposed: Result | None, scale: Floats
) -> Result:
    """Return the equivalent models and the findings. The verdicts are still to be given."""
    result = _with_equations(proposed, equations, scale, network.settings)
    flaws = {"cycle_cut": network.cut, "knowledge_overruled_data": network.overruled}
    added = (Finding(code, tuple(sorted(set(chain(*edges))))) for code, edges in flaws.items())
    findings = pooled([*result.findings, *(finding for finding in added if finding.columns)])
    return replace(result, targets=tuple(sorted(network.targets)), findings=tuple(findings))


def screening_of(network: Network) -> Screening:
    """Return what each condition did."""
    conditions, discord = network.screen.conditions, network.screen.discord
    controls = np.arange(first := len(conditions.unknown), conditions.n_strata)
    return Screening(
        perturbations=tuple(_perturbations(network)),
        controls=tuple(controls.tolist()),
        is_typical=not len(controls),
        discordant=tuple(np.intersect1d(controls, first + np.nonzero(discord)[0]).tolist()),
        discordant_columns=tuple(np.flatnonzero(discord.any(axis=0)).tolist()),
    )


def with_screening(result: Result, screening: Screening) -> Result:
    """Add what each condition did, and bring any parts of the result up to date."""
    pairs = zip(with_parts(result).parts, result.parts, strict=True) if result.parts else ()
    parts = tuple(replace(new, blanket=old.blanket, members=old.members) for new, old in pairs)
    return replace(result, parts=parts, screening=screening)


def _equation(found: Explanation, weights: Estimate, before: Equation | None) -> Equation:
    """Proposed causes keep their feedback. An arrow from the shifts pins its equation."""
    carried = np.equal.outer(found.causes, before.causes if before else ()).astype(float)
    feedback = before.feedback if before else Estimate(np.empty(0), np.empty((0, 0)))
    return Equation(
        effect=found.effect,
        causes=found.causes,
        weights=weights,
        feedback=feedback.transformed(carried @ feedback.values, carried),
        pinned=before is None or before.pinned or not set(found.parents) <= set(before.causes),
        unweighted=found.unweighted,
    )


def _with_equations(
    proposed: Result | None, equations: dict[int, Equation], scale: Floats, settings: Settings
) -> Result:
    """Put the equations in a result. If their arrows are new, so are its equivalent models."""
    arrows = {(cause, e.effect) for e in equations.values() for cause in e.causes}
    unweighted = {(cause, e.effect) for e in equations.values() for cause in e.unweighted}
    if proposed and arrows == proposed.chosen.edges.keys() and not unweighted:
        chosen = replace(proposed.chosen, equations=tuple(equations.values()))
        return replace(proposed, models=(chosen, *proposed.models[1:]))
    found = merged_class(equations, scale, settings.knowledge)
    found = replace(found, settled=found.settled | unweighted)
    if proposed is None:
        blanket = settings.blanket if isinstance(settings.blanket, tuple) else None
        return replace(found, findings=(), members=tuple(found.chosen.variables()), blanket=blanket)
    others = (finding for finding in proposed.findings if finding.code not in ABOUT_THE_CLASS)
    findings = (*others, *found.findings)
    return replace(proposed, models=found.models, settled=found.settled, findings=findings)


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
