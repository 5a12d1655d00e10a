"""What most experiments have in common, which no single arrow should be credited with.

Many perturbations stress a cell alike, so one pattern of shifts recurs under all of them. Such a
*shared response* is a leading component of the shifts that no perturbed column accounts for. What
is left is a *spread*: the small shifts that even a quiet experiment gives a typical column.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special
from sklearn.utils.extmath import randomized_svd

from lingam_local._core.stats.arrays import TINY, evenly_spaced
from lingam_local._screens.guides import Experiments
from lingam_local._screens.shifts import Shifts
from lingam_local._typing import Bools, Floats

# The spread is measured on this many experiments, and this many of the most precise columns.
SAMPLED = 300
# In some screens most experiments do act, so it is read from the quietest share of them.
QUIET = 0.25
# Every experiment may act on most columns, so no more than this is put down to the spread. It is in
# standard deviations, or for counts a share of the rate.
MOST_SPREAD = 0.1
# A shared response needs this many experiments and this many columns. Fewer may be a pathway.
FEWEST_SHARING = 8
MANY_SHARING = 3 * FEWEST_SHARING


def quiet_spread(shifts: Floats, variances: Floats, scale: Floats) -> Floats:
    """Return the spread of a quiet experiment, if there are enough to have one."""
    if min(shifts.shape) < FEWEST_SHARING:
        return np.zeros(len(scale))
    return np.minimum(spread_of(shifts, variances, scale, QUIET), (MOST_SPREAD * scale) ** 2)


def spread_of(shifts: Floats, variances: Floats, scale: Floats, quantile: float) -> Floats:
    """Return the variance to add, so that a ``quantile`` of the rows' median columns do not move.

    It is the same for all columns, in units of their ``scale``.
    """
    rows = evenly_spaced(np.flatnonzero(shifts.any(axis=1)), SAMPLED)
    usable = np.flatnonzero(shifts[rows].any(axis=0))
    if not len(usable):
        return np.zeros(len(scale))
    sampled = shifts[rows].astype(float) ** 2, variances[rows]
    squares, noise = (each[:, usable] / scale[usable] ** 2 for each in sampled)
    best = np.argsort(np.median(noise, axis=0), kind="stable")[:SAMPLED]
    squares, noise = squares[:, best], noise[:, best]
    by_chance = special.chdtri(1, 0.5)

    def excess(spread: float) -> float:
        return np.quantile(np.median(squares / (noise + spread), axis=1), quantile) - by_chance

    most = squares.max() / by_chance
    return scale**2 * (optimize.brentq(excess, 0, 2 * most) if excess(0) > 0 else 0)


class Responses(NamedTuple):
    """``scores @ patterns * units`` is about the part of the shifts that experiments share.

    ``standard`` are the shifts in those ``units``, with each experiment's own targets left out.
    """

    scores: Floats
    patterns: Floats
    units: Floats
    standard: Floats

    def regressors(self, column: int) -> Floats:
        """Return each experiment's scores, as the other columns alone give them."""
        return self.scores - np.outer(self.standard[:, column], self.patterns[:, column])

    def scores_of(self, shifts: Shifts, touched: Bools) -> Floats:
        """Return the scores of other rows, such as those of single conditions."""
        return np.where(touched, 0, shifts.shift / self.units) @ self.patterns.T

    @property
    def shifts(self) -> Floats:
        return self.scores @ self.patterns * self.units


def shared_responses(experiments: Experiments, moved: Bools) -> Responses:
    """Find the patterns that many experiments share."""
    shifts, touched, _, causes = experiments
    units = np.sqrt(np.median(shifts.variance, axis=0)) if len(causes) else np.ones(moved.shape[1])
    standard, credited = np.where(touched, 0, shifts.shift / units), np.flatnonzero(causes >= 0)
    pushes = shifts.shift[credited, causes[credited]] / units[causes[credited]]
    # Each experiment has one vote, or the strongest regulator would be the first component.
    votes = standard[moved.sum(axis=1) > 1]
    votes /= np.linalg.norm(votes, axis=1, keepdims=True) + TINY
    patterns, n_sharing = standard[:0], np.zeros(0)
    if min(votes.shape) > FEWEST_SHARING:
        _, sizes, patterns = randomized_svd(votes, FEWEST_SHARING, random_state=0)
        n_sharing = sizes**2 - (1 + np.sqrt(votes.shape[0] / votes.shape[1])) ** 2
    is_shared = np.minimum(n_sharing, 1 / (patterns**4).sum(axis=1)) > FEWEST_SHARING
    scores = standard @ patterns.T
    for at in np.flatnonzero(is_shared):
        is_match = _matches(scores[:, at], standard[:, causes[credited]], pushes)
        # Among very many experiments, one may set the response off by just that much by chance.
        is_chance = n_sharing[at] > MANY_SHARING and is_match.mean(axis=0).sum() > 1 / 4
        is_shared[at] = is_chance or not is_match[credited, np.arange(len(credited))].any()
    return Responses(scores[:, is_shared], patterns[is_shared], units, standard)


def _matches(scores: Floats, followers: Floats, pushes: Floats) -> Bools:
    """Return which experiments set a response off as far as each column's push would.

    That marks a regulator, if the column follows the response and the experiment is its own.
    """
    products = scores @ followers
    follows = products**2 > (scores @ scores) * (followers**2).sum(axis=0) / 2
    predicted = pushes * (scores @ scores) / np.where(follows, products, np.inf)
    is_strong = abs(scores[:, None]) > scores.std()
    return is_strong & (scores[:, None] * predicted > 3 / 4 * predicted**2)
