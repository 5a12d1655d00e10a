"""From conditions to *experiments*, each of which speaks for one cause where it can.

The conditions that push the same columns the same way, such as a gene's guides, are pooled. A guide
is left out of its pool if it disagrees with the rest, or if it failed where they worked.

A column that is only ever perturbed beside others gets a contrast of those conditions as its
experiment, if there is one that tells it from them.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lingam_local._screens.shifts import Shifts
from lingam_local._stats.arrays import JITTER, NOWHERE, Bools, Floats, Ints
from lingam_local._stats.independence import critical_value
from lingam_local._table.conditions import Conditions

# Guides differ in strength, so two disagree only if one shows under this share of what it should.
LEAST_SHARE = 0.25


class Pools(NamedTuple):
    """``members`` marks each pool's conditions, and ``odd`` the shifts that lost one its place.

    A condition has ``worked`` if it moved a target, or clearly moved any column.
    """

    members: sparse.csr_array
    odd: Bools
    worked: Bools


def pools_of(conditions: Conditions, shifts: Shifts, clear: Bools, alpha: float) -> Pools:
    declared = conditions.declared
    pushed = declared & (shifts.z**2 > critical_value(alpha))
    worked, odd = np.count_nonzero(pushed | clear, axis=1) > 0, np.zeros_like(clear)
    families, pools = defaultdict(list), []
    for condition in range(1, len(declared)):
        targets = tuple(np.flatnonzero(declared[condition]))
        families[condition if conditions.unknown[condition] else targets].append(condition)
    for family in map(np.array, families.values()):
        targets = declared[family[0]]
        own = np.ix_(family, targets)
        for guides in _by_direction(family, shifts.z[own], clear[own]):
            while found := _oddest(guides[worked[guides]], shifts, clear, targets, alpha):
                odd[found], guides = True, guides[guides != found[0]]
            pools.append(guides[worked[guides] | ~_fall_short(guides, shifts, targets, alpha)])
    rows = np.repeat(np.arange(len(pools)), [len(pool) for pool in pools])
    places = rows, np.concatenate([NOWHERE, *pools])
    members = sparse.csr_array((np.ones(len(rows)), places), shape=(len(pools), len(declared)))
    return Pools(members, odd, worked)


def _by_direction(family: Ints, z: Floats, clear: Bools) -> Iterator[Ints]:
    """Set apart the conditions that clearly push a target the other way, as an activator does."""
    opposed = (clear & (z * z.sum(axis=0) < 0)).any(axis=1)
    return (family[side] for side in (~opposed, opposed) if side.any())


def _fall_short(guides: Ints, shifts: Shifts, targets: Bools, alpha: float) -> Bools:
    """Return which guides move their targets clearly less than they do on average."""
    shift, variance = (each[guides][:, targets] for each in (shifts.shift, shifts.variance))
    mean = np.average(shift, axis=0, weights=1 / variance)
    gaps = np.maximum(abs(mean) - np.sign(mean) * shift, 0) ** 2 / variance
    return (gaps > critical_value(alpha / len(guides))).any(axis=1)


def _oddest(
    guides: Ints, shifts: Shifts, clear: Bools, targets: Bools, alpha: float
) -> tuple[int, Ints] | None:
    """Return the guide that disagrees most with the others, if any does, and in which columns."""
    if len(guides) < 2:
        return None
    columns = np.flatnonzero(clear[guides].any(axis=0) | targets)
    own, variance = (each[np.ix_(guides, columns)] for each in (shifts.shift, shifts.variance))
    others, is_target = 1 - np.eye(len(guides)), targets[columns]
    rest_variance = 1 / (others @ (1 / variance))
    rest = others @ (own / variance) * rest_variance
    sides = (own, variance), (rest, rest_variance)
    gaps = _shortfall(*sides[0], *sides[1], is_target)
    if len(guides) > 2:  # Of two guides, the one without the effect is believed.
        gaps = np.maximum(gaps, _shortfall(*sides[1], *sides[0], is_target))
    disputed = gaps**2 > critical_value(alpha / clear.size)
    worst = int(gaps.max(axis=1).argmax())
    return (int(guides[worst]), columns[disputed[worst]]) if disputed.any() else None


def _shortfall(
    shown: Floats, variance: Floats, other: Floats, other_variance: Floats, is_target: Bools
) -> Floats:
    """Return the z-statistic by which the ``other`` shifts lack those ``shown``.

    They are expected to be smaller by as much as they move the targets less.
    """
    pushes = [abs(each[:, is_target]).sum(axis=1, keepdims=True) for each in (shown, other)]
    share = LEAST_SHARE * np.minimum(pushes[1] / np.maximum(pushes[0], JITTER), 1)
    lacking = np.maximum(share * abs(shown) - np.sign(shown) * other, 0)
    clearness = abs(shown) / np.sqrt(variance)
    z = lacking / np.sqrt(share**2 * variance + other_variance)
    return ~is_target * np.minimum(z, clearness)


class Experiments(NamedTuple):
    """The pools, and then any contrasts of them.

    Attributes
    ----------
    touched
        The columns whose equations each one changes, as far as they are declared.
    is_known
        Whether those are all.
    causes
        The one column that each speaks for, or -1.
    """

    shifts: Shifts
    touched: Bools
    is_known: Bools
    causes: Ints


def experiments_of(
    shifts: Shifts, members: sparse.csr_array, conditions: Conditions
) -> Experiments:
    """Credit the pools, whose ``shifts`` are given, and add the contrasts."""
    touched = (members @ conditions.targets > 0).toarray()
    is_known = members @ conditions.unknown == 0
    causes = np.where(is_known & (touched.sum(axis=1) == 1), touched.argmax(axis=1), -1)
    joint = touched[is_known & (causes < 0)].any(axis=0)
    if not (uncredited := joint & ~np.isin(np.arange(len(joint)), causes)).any():
        return Experiments(shifts, touched, is_known, causes)
    # Least squares on the design takes the targets' effects to add up.
    used = is_known & touched[:, joint].any(axis=1)
    precision = np.sqrt(1 / np.median(shifts.variance / shifts.variance.min(axis=0), axis=1))
    design = touched[:, joint] * (precision * used)[:, None]
    inverse = np.linalg.pinv(design)
    told_apart = uncredited[joint] & np.isclose(np.einsum("ij,ji->i", inverse, design), 1)
    contrasts = (inverse * precision)[told_apart]
    contrasts = sparse.csr_array(contrasts * (abs(contrasts) >= JITTER))
    shift, variance = contrasts @ shifts.shift, contrasts**2 @ shifts.variance
    errors = np.sqrt(contrasts**2 @ shifts.std_error**2)
    added = shift, variance, errors, shift / np.sqrt(variance)
    return Experiments(
        Shifts(
            *(np.vstack(both, dtype=shifts.z.dtype) for both in zip(shifts, added, strict=True))
        ),
        np.vstack([touched, (contrasts != 0) @ touched]),
        np.r_[is_known, np.ones(contrasts.shape[0], bool)],
        np.r_[causes, np.flatnonzero(joint)[told_apart]],
    )
