"""Tables that break the model in one way each, as measured ones do."""

from collections.abc import Callable

import numpy as np
from budget import PAPER_ROWS, Budget
from numpy.random import Generator
from problems import NOISE, Problem, target_with_blanket
from scipy.stats import zscore

from lingam_local import simulate
from lingam_local._stats.arrays import Floats

BLANKET = 10

Flaw = Callable[[Floats, int, Generator], Floats]
"""Draws a table from a model, given the target."""


def flawed_problem(flaw: Flaw, seed: int, budget: Budget) -> Problem:
    """Even seeds have cycles. A seed has the same model and target under every flaw."""
    rng = np.random.default_rng(seed)
    draw = simulate.random_dag if seed % 2 else simulate.random_disjoint_cycles
    B = draw(budget.n_variables, random_state=rng)
    target = target_with_blanket(B, budget.scaled(BLANKET))
    return Problem(seed, flaw(B, target, rng), B, target)


def clean(B: Floats, _target: int, rng: Generator) -> Floats:
    return simulate.sample(B, PAPER_ROWS, noise=NOISE, random_state=rng)


def gaussian(B: Floats, _target: int, rng: Generator) -> Floats:
    return simulate.sample(B, PAPER_ROWS, noise="gaussian", random_state=rng)


def hidden_neighbour(B: Floats, target: int, rng: Generator) -> Floats:
    """An unmeasured cause of the target and of one column outside its blanket."""
    near = [target, *simulate.markov_blanket(B, target)]
    whole = np.pad(B, (0, 1))
    whole[[target, rng.choice(np.setdiff1d(range(len(B)), near))], -1] = 0.8
    return clean(whole, target, rng)[:, :-1]


def hidden_factors(count: int) -> Flaw:
    """Unmeasured causes of every column, each with weights of up to 0.8."""

    def flaw(B: Floats, target: int, rng: Generator) -> Floats:
        whole = np.pad(B, (0, count))
        whole[:-count, -count:] = rng.uniform(-0.8, 0.8, (len(B), count))
        return clean(whole, target, rng)[:, :-count]

    return flaw


def _recorded(record: Callable[[Floats, Generator], Floats]) -> Flaw:
    """Make a flaw of what happens to a clean table, whose columns are standardised first."""
    return lambda B, target, rng: record(zscore(clean(B, target, rng)), rng)


@_recorded
def batches(Z: Floats, rng: Generator) -> Floats:
    """Three runs of rows, each of which shifts every column by up to one deviation."""
    return np.vstack([run + rng.uniform(-1, 1, Z.shape[1]) for run in np.array_split(Z, 3)])


@_recorded
def memory(Z: Floats, _rng: Generator) -> Floats:
    """A slow instrument, which keeps 60% of its previous reading."""
    for row in range(1, len(Z)):
        Z[row] = 0.6 * Z[row - 1] + 0.4 * Z[row]
    return Z


@_recorded
def slips(Z: Floats, rng: Generator) -> Floats:
    """In one row of fifty, one reading of about 10 deviations has lost its decimal point."""
    rows = rng.choice(len(Z), len(Z) // 50, replace=False)
    X = Z + 10
    X[rows, rng.integers(Z.shape[1], size=len(rows))] *= 10
    return X


FLAWS: dict[str, Flaw] = {
    "None": clean,
    "Gaussian noise": gaussian,
    "Measurement error of 0.3 deviations": _recorded(lambda Z, rng: rng.normal(Z, 0.3)),
    "Rounded to five levels": _recorded(lambda Z, _: np.digitize(Z, [-1.5, -0.5, 0.5, 1.5]) + 1.0),
    "Saturated at one deviation": _recorded(lambda Z, _: np.minimum(Z, 1)),
    "Exponentiated": _recorded(lambda Z, _: 2**Z),
    "Autocorrelated rows": memory,
    "Tenfold slips in 2% of rows": slips,
    "A hidden cause of the target": hidden_neighbour,
    "Three hidden factors": hidden_factors(3),
    "Three unlabelled batches": batches,
}
