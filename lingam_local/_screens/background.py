"""What most experiments have in common, which no single arrow should be credited with.

Many perturbations stress a cell alike, so one pattern of shifts recurs under all of them. Such a
*shared response* is a leading component of the shifts that no perturbed column accounts for. What
is left is a *spread*: the small shifts that even a quiet experiment gives a typical column.
"""

from typing import NamedTuple

import numpy as np
from sklearn.utils.extmath import randomized_svd

from lingam_local._screens.pools import Experiments
from lingam_local._screens.shifts import Shifts, quiet_spread
from lingam_local._stats.arrays import TINY, Bools, Floats

# A shared response needs this many experiments and this many columns. Fewer may be a pathway.
FEWEST_SHARING = 8
MANY_SHARING = 3 * FEWEST_SHARING
# Clones and dishes differ, even where too few labels show by how much. So an arrow in counts must
# stand out from at least this share of the rate.
LEAST_SPREAD = 0.03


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


def shared_responses(experiments: Experiments, clear: Bools) -> Responses:
    """Find the patterns that many experiments share, given which of their shifts are ``clear``."""
    shifts, touched, _, causes = experiments
    moved = clear & ~touched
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


def background_spread(
    experiments: Experiments, responses: Responses, scale: Floats, are_counts: bool
) -> Floats:
    """Return the variance that an arrow's shift must stand out from, beyond its own."""
    shifts, touched, *_ = experiments
    rest = (shifts.shift - responses.shifts) * (shifts.seen & ~touched)
    return np.maximum(quiet_spread(rest, shifts.variance, scale), LEAST_SPREAD**2 * are_counts)


def _matches(scores: Floats, followers: Floats, pushes: Floats) -> Bools:
    """Return which experiments set a response off as far as each column's push would.

    That marks a regulator, if the column follows the response and the experiment is its own.
    """
    products = scores @ followers
    follows = products**2 > (scores @ scores) * (followers**2).sum(axis=0) / 2
    predicted = pushes * (scores @ scores) / np.where(follows, products, np.inf)
    is_strong = abs(scores[:, None]) > scores.std()
    return is_strong & (scores[:, None] * predicted > 3 / 4 * predicted**2)
