"""Finding the members of a Markov blanket that correlations alone have missed.

If an equation is complete, its noise is independent of what the members leave unexplained of every
other column. Each test in ``missed_members`` looks for one way in which that can fail.
"""

from dataclasses import replace

import numpy as np

from lingam_local._rows.likelihood import Expansion
from lingam_local._rows.members import Members
from lingam_local._rows.near_identities import prefer_originals
from lingam_local._rows.sample import Sample
from lingam_local._rows.solution import Solution
from lingam_local._rows.sparse_fit import likeliest
from lingam_local._rows.starts import fit_members, strategies
from lingam_local._stats.arrays import Floats, Ints, largest, standardise
from lingam_local._stats.density import SHARP_INFORMATION, negentropies, peak_scores
from lingam_local._stats.independence import critical_value
from lingam_local._stats.regression import COLLINEAR, NEAR_COPY

# Growth ends by itself after two or three rounds, unless the model does not hold.
MAX_GROWTH_ROUNDS = 8

# A false candidate costs only time, so each test may admit one this often.
LEVEL = 0.01
# So many unrelated columns may pass as correlated with a noise.
CHANCE_LINKS = 0.2
# This many of a noise's correlates have their direction tested. One is tried if "cause" beats
# "effect" by this log-likelihood.
N_ORIENTED = 6
ORIENTATION_MARGIN = 2.0
# Of the columns that the members explain best, this many get every test. Others get only Rao's.
N_CLOSE = 20
# Each test of a cause brings this many. More would mostly be proxies of the first, and fewer would
# take more rounds.
PARENTS_PER_ROUND = 2


def grow_blanket(solution: Solution) -> Solution:
    """Add the columns that the noises depend on, for as long as some of them enter an equation."""
    if not solution.settings.local or solution.settings.blanket != "auto":
        return solution
    tried = set(solution.members.columns)
    for rounds_done in range(MAX_GROWTH_ROUNDS):
        # The first round may mend any dependence, and each later one is tried only for less.
        if solution.is_too_dense or (rounds_done and solution.failures > 1 / rounds_done):
            break
        members = solution.members
        missed = missed_members(members, solution.fit.expansion, solution.equation_rows)
        if not (new := [v for v in missed if v not in tried][: members.room]):
            break
        tried.update(new)
        # More columns can crowd a fit that was sound, and it would then be given up.
        grown = fit_members(members.plus(new), solution.settings, solution.strategy)
        if grown.is_too_dense:
            break
        if (solution := grown).blanket.isdisjoint(new):
            break
    return solution


def try_other_start(solution: Solution) -> Solution:
    """Fit from the start that has not been used. Keep the likelier, and grow it if it is new."""
    sample, settings = solution.fit.sample, solution.settings
    unused = [each for each in strategies(sample, settings) if each is not solution.strategy]
    if not unused or solution.is_conclusive:
        return solution
    other = replace(solution.with_fit(unused[0](sample, settings)), strategy=unused[0])
    other = prefer_originals(other)
    if likeliest([solution.fit, other.fit], settings.local) is solution.fit:
        return solution
    is_new = not np.array_equal(other.equation_support, solution.equation_support)
    return grow_blanket(other) if is_new and not other.fails_throughout else other


def missed_members(members: Members, fit: Expansion, identified: Ints) -> list[int]:
    """Return outside columns that may belong in the ``identified`` rows of a fit."""
    sample, correlations = fit.sample, members.correlations
    outside = np.setdiff1d(correlations.correlates(members.columns), members.columns)
    close = outside[np.argsort(members.unexplained[outside])[:N_CLOSE]]
    residuals = _regress(sample, members.table.take(close))[1]
    unexplained = np.einsum("ij,ij->i", residuals, residuals) / sample.n_rows
    if not (free := unexplained > COLLINEAR).any():
        return []
    # Single precision is several times faster, and enough to pick candidates.
    close, residuals = close[free], residuals[free].astype(np.float32)

    # A column that the members almost determine may be the real cause, and they only its copies.
    undetectable = sample.penalty / (sample.size * fit.information[identified].min())
    found = close[unexplained[free] < min(NEAR_COPY, undetectable)][:PARENTS_PER_ROUND].tolist()
    # Rao's score test of each column as one more regressor. The estimated score of a sharp noise is
    # blind to a term wider than its peak, so a fixed score is tried too.
    noises, left = np.nan_to_num(fit.noises[identified]), standardise(residuals)
    scores = np.vstack([fit.densities.scores[identified], peak_scores(noises)])
    scores = standardise(_regress(sample, scores)[1])
    # A sharp noise can reveal a cause that is too weak to be any member's correlate.
    within = None if fit.information[identified].max() > SHARP_INFORMATION else outside
    linear, z = np.split(correlations.of_series(np.r_[noises, scores], within), [len(noises)])
    z *= np.sqrt(sample.size / members.unexplained)
    z[:, close] = np.sqrt(sample.size) * scores @ left.T / sample.n_rows
    by_score, n_outside = np.maximum(*np.split(z**2, 2)), len(correlations.candidates)
    critical = critical_value(LEVEL / (len(scores) * n_outside))
    found += _strongest(by_score, critical, PARENTS_PER_ROUND)
    # On few rows a weak cause shows only in its correlation with a noise, as an effect does too.
    critical = max(sample.penalty / 2, critical_value(CHANCE_LINKS / n_outside))
    linear[:, members.columns] = 0
    for row, noise, r2 in zip(identified, standardise(noises), linear**2, strict=True):
        used = np.flatnonzero(fit.demixing[row])
        partial_r2 = r2 / (r2 + correlations.unexplained([members.columns[v] for v in used]))
        if len(linked := largest(sample.size * partial_r2, N_ORIENTED, critical)):
            odds = _odds_of_cause(sample, used, noise, members.table.take(linked))
            found += linked[odds > ORIENTATION_MARGIN][:PARENTS_PER_ROUND].tolist()
    # Rao's test of the target as a regressor of each close column finds a child.
    as_child = _child_statistics(sample, members.table.within(members.table.take(close)))
    found += close[_strongest(as_child, critical_value(LEVEL / len(close)))].tolist()
    # The score is blind to an even mixture of two noises, but their magnitudes then correlate.
    own, other = (standardise(np.tanh(side) ** 2) for side in (noises.astype(np.float32), left))
    by_shape = by_score[:, close] + sample.size * (own @ other.T / sample.n_rows) ** 2
    found += close[_strongest(by_shape, critical_value(LEVEL / by_shape.size, dof=2))].tolist()
    return list(dict.fromkeys(found))


def _odds_of_cause(sample: Sample, used: Ints, noise: Floats, columns: Floats) -> Floats:
    """Return the log-likelihood by which each column is a cause of a noise, rather than its effect.

    This is the pairwise ratio of Hyvarinen and Smith (2013), given the regressors of the equation
    that has this noise and the ``used`` variables.
    """
    shared = np.outer(columns @ noise / sample.n_rows, noise)
    left = standardise(_regress(sample, columns, used)[1] + shared)
    rho = (left @ noise / sample.n_rows)[:, None]
    as_cause = negentropies(left) + negentropies(standardise(noise - rho * left))
    as_effect = negentropies(noise[None]) + negentropies(standardise(left - rho * noise))
    return sample.size * (as_cause - as_effect)


def _strongest(statistics: Floats, critical: float, count: int = 1) -> list[int]:
    """Return the places of each row's largest significant statistics."""
    return [at for row in statistics for at in largest(row, count, critical).tolist()]


def _regress(sample: Sample, series: Floats, on: Ints | slice = np.s_[:]) -> tuple[Floats, Floats]:
    """Return the weights and the residuals of each series' regression on some or all members."""
    values = sample.values[on]
    weights = np.linalg.solve(sample.correlation[on][:, on], values @ series.T / sample.n_rows)
    return weights, series - weights.T @ values


def _child_statistics(sample: Sample, columns: Floats) -> Floats:
    """Test the target's weight in each of some columns' regressions on the members.

    The columns come without the conditions' means, since a knock-out's shift would hide a child.
    """
    weights, residuals = _regress(sample, columns)
    precision = np.linalg.inv(sample.correlation)[0]
    target_left = precision @ sample.values / precision[0]
    with_target = (residuals + np.outer(weights[0], target_left)).astype(np.float32)
    scores = peak_scores(standardise(with_target))
    return sample.size * precision[0] * (scores @ target_left / sample.n_rows)[None] ** 2
