"""What the experiments say of each arrow into a column.

In goes an explanation. Out come its weights, with errors that allow for its causes' experiments,
and a ``Link`` for each arrow that those decide. The rows' own verdict stands for any other.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from lingam_local._model.records import Edge, Estimate, Link
from lingam_local._screens.equation import Explanation, residuals
from lingam_local._screens.screen import Screen
from lingam_local._screens.terms import HINT
from lingam_local._stats.arrays import Floats

# A weight is doubted once its cause's experiment is this many squared standard errors from it.
DOUBTFUL = 2


def links_of(screen: Screen, found: Explanation, weights: Estimate) -> Iterator[Link]:
    """Yield the decided arrows. Without a weight, one is as strong as its effect's shift."""
    effect, scale = found.effect, screen.table.scale
    figures = zip(weights.values.tolist(), weights.std_errors.tolist(), strict=True)
    weighted = dict(zip(found.causes, figures, strict=True))
    for cause in found.parents:
        if (reason := reason_for(screen, found, cause)) is None:
            continue
        weight, error = weighted.get(cause, (np.nan, np.nan))
        size = weight * scale[cause]
        if cause not in weighted and cause in screen.by_cause:
            size = abs(screen.experiments.shifts.shift[screen.by_cause[cause], effect])
        verdict = "supported" if reason == "experiment" else "uncertain"
        yield Link(cause, effect, weight, error, float(size / scale[effect]), verdict, reason)


def reason_for(screen: Screen, found: Explanation, cause: int) -> str | None:
    """Return the reason for an arrow's verdict, or ``None`` if that is left to the rows."""
    if _is_opposed(screen, found, cause):
        return "opposed"
    if cause in found.kept:
        return "experiment" if has_followed(screen, found, cause) else None
    if (row := screen.by_cause.get(cause)) is None:
        return "faint"
    is_notable = screen.clearness(cause, found.effect) ** 2 > screen.notable
    is_shown = screen.convincing[row, found.effect] or (is_notable and cause in found.expected)
    return "experiment" if is_shown else "faint"


def has_followed(screen: Screen, found: Explanation, cause: int) -> bool:
    """Whether a weighted cause was pushed, and the effect followed beyond its other causes."""
    if (row := _experiment(screen, found, cause)) is None:
        return False
    (part,), (variance,) = _left_by(screen, found, [row], without=cause)
    z = screen.experiments.shifts.z[row, found.effect]
    predicted = _terms(screen, found, row)[found.causes.index(cause)]
    is_clear = min(part**2 / variance, z**2) > screen.modest
    return bool(is_clear and predicted * part > 0 and predicted * z > 0)


def proxies_of(screen: Screen, found: Explanation) -> Iterator[int]:
    """Yield the causes that no experiment backs, and that turn another's weight against its own."""
    for opposed in (cause for cause in found.causes if _is_opposed(screen, found, cause)):
        row = screen.by_cause[opposed]
        along = _terms(screen, found, row) * screen.experiments.shifts.shift[row, found.effect]
        if not has_followed(screen, found, carrier := found.causes[along.argmax()]):
            yield carrier


def is_side_effect(screen: Screen, found: Explanation, cause: int) -> bool:
    """Whether the effect stays where it was when other experiments move the cause."""
    (shifts, touched, is_known, _), effect = screen.experiments, found.effect
    is_aside = is_known & ~touched[:, [effect, *found.parents]].any(axis=1)
    others = np.flatnonzero(screen.moved[:, cause] & is_aside).tolist()
    if (own := _experiment(screen, found, cause)) is None or not others:
        return False
    left, variance = _left_by(screen, found, [own, *others], without=cause)
    predicted = left[0] * shifts.shift[others, cause] / shifts.shift[own, cause]
    expected_z = np.sqrt(predicted**2 @ (1 / variance[1:]))
    z = predicted @ (left / variance)[1:] / expected_z
    return bool(z < HINT**0.5 and expected_z - z > screen.critical**0.5)


def widened(screen: Screen, found: Explanation, sound: Collection[Edge]) -> Estimate:
    """Return the weights, with wider errors where one is far from its cause's own experiment.

    A hidden cause biases the rows' weight, and a missed arrow that from the shifts. The rows'
    weights of the ``sound`` edges are exempt, since the rows show no sign of a hidden cause there.
    """
    added = np.zeros(len(found.causes))
    for at, cause in enumerate(found.causes):
        is_open = cause not in found.kept or (cause, found.effect) not in sound
        if is_open and (row := _experiment(screen, found, cause)) is not None:
            (left,), (variance,) = _left_by(screen, found, [row])
            push = screen.experiments.shifts.shift[row, cause]
            added[at] = max(left**2 - DOUBTFUL * variance, 0) / push**2
    return found.weights._replace(covariance=found.weights.covariance + np.diag(added))


def _is_opposed(screen: Screen, found: Explanation, cause: int) -> bool:
    """Whether a cause's experiment clearly moved the effect against the sign of its weight."""
    if cause not in found.causes or (row := _experiment(screen, found, cause)) is None:
        return False
    predicted = _terms(screen, found, row)[found.causes.index(cause)]
    shift = screen.experiments.shifts.shift[row, found.effect]
    return bool(screen.moved[row, found.effect] and predicted * shift < 0)


def _experiment(screen: Screen, found: Explanation, cause: int) -> int | None:
    """Return the experiment that pushed a cause and left the effect's equation alone."""
    row = screen.by_cause[cause] if screen.is_pushed(cause) else None
    return None if row is None or screen.experiments.touched[row, found.effect] else row


def _terms(screen: Screen, found: Explanation, row: int) -> Floats:
    """Return the shift that each weighted cause gives the effect in one experiment."""
    return screen.experiments.shifts.shift[row, list(found.causes)] * found.weights.values


def _left_by(
    screen: Screen, found: Explanation, rows: Sequence[int], without: int = -1
) -> tuple[Floats, Floats]:
    """Return what the causes, or all but one, leave of the effect's shifts, and its variance."""
    columns = [found.effect, *found.causes]
    weights = found.weights.values * np.not_equal(found.causes, without)
    shifts = screen.experiments.shifts.among(rows, columns)
    return residuals(shifts, screen.correlation(columns), weights)[:2]
