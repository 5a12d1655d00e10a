"""Random linear models, data drawn from them, and their true local structure.

A model is a matrix ``B`` in which ``B[effect, cause]`` is a direct effect. Its data are the
equilibrium of ``X = B X + E``, where the noises ``E`` are independent. The defaults follow the
experiments of Dai et al., "Local Causal Discovery with Linear non-Gaussian Cyclic Models"
(AISTATS 2024), called "the paper" below.
"""

from collections.abc import Callable, Iterable, Sequence
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import is_integer
from scipy.sparse.csgraph import connected_components

from lingam_local._stats.arrays import Bools, Floats
from lingam_local._table.scalars import check_count, check_non_negative

__all__ = [
    "local_structure",
    "markov_blanket",
    "random_dag",
    "random_disjoint_cycles",
    "random_intersecting_cycles",
    "sample",
    "sample_counts",
    "sample_experiments",
]

_Seed = int | np.random.Generator | None

# The paper's ranges for the magnitude of a weight and for the scale of a noise.
_WEIGHT_RANGE = (0.5, 0.9)
_NOISE_SCALE_RANGE = (0.75, 1.25)
# Around a longer cycle the weights multiply to almost nothing, and the feedback with them.
_LONGEST_CYCLE = 5
_VARIABLES_PER_CYCLE = 10
# Disjoint cycles cannot exceed this radius, so both cyclic families are equally far from unstable.
_MAX_SPECTRAL_RADIUS = _WEIGHT_RANGE[1]
# About the reads of one cell, and more than any rate changes by.
_USUAL_DEPTH = 10_000
_LARGEST_LOG_RATE = 30
# Beyond this, one direction dominates the data and the columns are close to collinear.
_MAX_CONDITION_NUMBER = 100.0
_SHRINK_STEP = 0.95
# The heaviest tails that still have a kurtosis.
_STUDENT_DF = 5
_FIFTH_POWER_STD = 11**-0.5

# Each family has mean 0 and variance 1.
_NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "paper": lambda rng, n: rng.uniform(-1, 1, n) ** 5 / _FIFTH_POWER_STD,
    "uniform": lambda rng, n: rng.uniform(-1, 1, n) * 3**0.5,
    "laplace": lambda rng, n: rng.laplace(scale=0.5**0.5, size=n),
    "exponential": lambda rng, n: rng.exponential(size=n) - 1,
    "student_t": lambda rng, n: rng.standard_t(_STUDENT_DF, n) * (1 - 2 / _STUDENT_DF) ** 0.5,
    "gaussian": lambda rng, n: rng.standard_normal(n),
}


def random_dag(n_variables: int, *, degree: float = 3, random_state: _Seed = None) -> Floats:
    """Draw an Erdos-Renyi acyclic model.

    Parameters
    ----------
    n_variables : int
        Number of variables. Their causal order is random.
    degree : float, default=3
        Expected number of edges at a variable, incoming and outgoing together. From
        ``n_variables - 1`` upwards the graph is complete.
    random_state : int, numpy.random.Generator or None, default=None
        Seed or source of the random numbers.

    Returns
    -------
    B : ndarray of shape (n_variables, n_variables)
        ``B[effect, cause]``. A weight has a random sign and a magnitude in [0.5, 0.9].

    Examples
    --------
    >>> B = random_dag(4, degree=3, random_state=0)
    >>> int((B != 0).sum())
    6
    """
    check_count("n_variables", n_variables)
    check_non_negative("degree", degree)
    rng = _generator(random_state)
    rank = rng.permutation(n_variables)
    is_drawn = rng.random((n_variables, n_variables)) * (n_variables - 1) < degree
    return _draw_weights(is_drawn & (rank[:, None] > rank), rng)


def random_disjoint_cycles(
    n_variables: int,
    *,
    n_cycles: int | None = None,
    max_degree: int = 4,
    random_state: _Seed = None,
) -> Floats:
    """Draw a stable model in which no variable lies on two cycles.

    Parameters
    ----------
    n_variables : int
        Number of variables, at least 2.
    n_cycles : int or None, default=None
        Exact number of cycles, each through 2 to 5 variables. By default one for every ten
        variables, and at least one.
    max_degree : int, default=4
        Most edges at a variable, incoming and outgoing together. A 2-cycle counts as two.
    random_state : int, numpy.random.Generator or None, default=None
        Seed or source of the random numbers.

    Returns
    -------
    B : ndarray of shape (n_variables, n_variables)
        ``B[effect, cause]``. A weight has a random sign and a magnitude in [0.5, 0.9], which
        keeps the spectral radius at or below 0.9.

    Examples
    --------
    >>> B = random_disjoint_cycles(2, random_state=0)
    >>> (B != 0).tolist()
    [[False, True], [True, False]]
    """
    check_count("n_variables", n_variables, least=2)
    check_count("max_degree", max_degree, least=2)
    if n_cycles is None:
        n_cycles = max(1, n_variables // _VARIABLES_PER_CYCLE)
    check_count("n_cycles", n_cycles, least=0)
    if 2 * n_cycles > n_variables:
        raise ValueError(
            f"{n_cycles} disjoint cycles need at least {2 * n_cycles} variables, "
            f"but n_variables is {n_variables}."
        )
    rng = _generator(random_state)

    support = np.zeros((n_variables, n_variables), dtype=bool)
    rank = rng.permutation(n_variables)
    unused = rng.permutation(n_variables)
    for cycles_to_come in reversed(range(n_cycles)):
        longest = min(_LONGEST_CYCLE, len(unused) - 2 * cycles_to_come)
        cycle, unused = np.split(unused, [rng.integers(2, longest, endpoint=True)])
        support[np.roll(cycle, -1), cycle] = True
        rank[cycle] = rank[cycle[0]]

    # A cycle shares one rank and every further edge climbs in rank, so none closes a new cycle.
    degrees = support.sum(axis=0) + support.sum(axis=1)
    for pair in rng.integers(n_variables, size=(n_variables * max_degree // 2, 2)):
        cause, effect = pair[np.argsort(rank[pair])]
        is_new = rank[cause] < rank[effect] and not support[effect, cause]
        if is_new and degrees[pair].max() < max_degree:
            support[effect, cause] = True
            degrees[pair] += 1
    return _draw_weights(support, rng)


def random_intersecting_cycles(
    n_variables: int, *, degree: float = 3, random_state: _Seed = None
) -> Floats:
    """Draw a stable model in which some variable lies on two cycles.

    Two cycles through one variable are planted. The other edges fall at random, in any
    direction, and usually close more cycles.

    Parameters
    ----------
    n_variables : int
        Number of variables, at least 3.
    degree : float, default=3
        Mean number of edges at a variable, incoming and outgoing together, as nearly as the
        planted cycles and the number of variables allow.
    random_state : int, numpy.random.Generator or None, default=None
        Seed or source of the random numbers.

    Returns
    -------
    B : ndarray of shape (n_variables, n_variables)
        ``B[effect, cause]``. Weights are drawn as in :func:`random_dag`. If need be they are
        then all shrunk by one factor, until the spectral radius is at most 0.9 and the
        condition number of ``I - B`` at most 100.

    Examples
    --------
    >>> import numpy as np
    >>> B = random_intersecting_cycles(8, random_state=0)
    >>> bool(np.abs(np.linalg.eigvals(B)).max() < 1)
    True
    """
    check_count("n_variables", n_variables, least=3)
    check_non_negative("degree", degree)
    rng = _generator(random_state)

    support = np.zeros((n_variables, n_variables), dtype=bool)
    shared, *others = rng.permutation(n_variables)
    for pool in np.array_split(others, 2):
        n_others = rng.integers(1, min(len(pool), _LONGEST_CYCLE - 1), endpoint=True)
        cycle = np.append(shared, pool[:n_others])
        support[np.roll(cycle, -1), cycle] = True

    vacant = np.flatnonzero(~support & ~np.eye(n_variables, dtype=bool))
    n_missing = max(0, round(degree * n_variables / 2) - int(support.sum()))
    support.flat[rng.permutation(vacant)[:n_missing]] = True

    # Shrinking always succeeds, whereas redrawing a dense graph until it is stable may never.
    B = _draw_weights(support, rng)
    B *= _MAX_SPECTRAL_RADIUS / max(_MAX_SPECTRAL_RADIUS, np.abs(np.linalg.eigvals(B)).max())
    while np.linalg.cond(np.eye(n_variables) - B) > _MAX_CONDITION_NUMBER:
        B *= _SHRINK_STEP
    return B


def sample(
    B: ArrayLike, n_samples: int, *, noise: str = "paper", random_state: _Seed = None
) -> Floats:
    """Draw independent rows from the equilibrium of ``X = B X + E``.

    Parameters
    ----------
    B : array-like of shape (n_variables, n_variables)
        ``B[effect, cause]``. It need not be stable, but ``I - B`` must be invertible.
    n_samples : int
        Number of rows.
    noise : str, default="paper"
        The family of the noises. Each has mean zero and its own scale ``c`` in [0.75, 1.25].

        - ``"paper"``: uniform on ``[-c, c]``, raised to the fifth power.
        - ``"uniform"``, ``"laplace"``, ``"exponential"``, ``"student_t"`` (5 degrees of
          freedom) or ``"gaussian"``: with standard deviation ``c``. Gaussian noise breaks the
          estimators' assumptions.
        - ``"mixed"``: one of the five non-Gaussian families for each variable, at random, with
          standard deviation ``c``.
    random_state : int, numpy.random.Generator or None, default=None
        Seed or source of the random numbers.

    Returns
    -------
    X : ndarray of shape (n_samples, n_variables)

    Examples
    --------
    >>> sample([[0, 0.5], [-0.8, 0]], 1000, noise="laplace", random_state=0).shape
    (1000, 2)
    """
    B = _check_model("B", B)
    _check_equilibrium(B)
    check_count("n_samples", n_samples)
    options = [*_NOISES, "mixed"]
    if noise not in options:
        raise ValueError(f"noise must be one of {', '.join(map(repr, options))}; got {noise!r}.")
    rng = _generator(random_state)

    scales = rng.uniform(*_NOISE_SCALE_RANGE, size=len(B))
    if noise == "paper":
        scales = scales**5 * _FIFTH_POWER_STD
    candidates = [name for name in _NOISES if name != "gaussian"] if noise == "mixed" else [noise]
    noises = np.array([_NOISES[name](rng, n_samples) for name in rng.choice(candidates, len(B))])
    return np.ascontiguousarray(np.linalg.solve(np.eye(len(B)) - B, scales[:, None] * noises).T)


def sample_experiments(
    B: ArrayLike,
    perturbed: Iterable[int | Sequence[int]],
    n_samples: int,
    *,
    n_controls: int = 1000,
    shift: float = -2.0,
    knock_out: bool = False,
    noise: str = "paper",
    random_state: _Seed = None,
) -> pd.DataFrame:
    """Draw a screen: some control rows, and then the rows of each experiment.

    Parameters
    ----------
    B : array-like of shape (n_variables, n_variables)
        ``B[effect, cause]``.
    perturbed : list of int or of lists of int
        For each experiment, the position of the variable that it acts on, or of several.
    n_samples : int
        Number of rows in each experiment.
    n_controls : int, default=1000
        Number of rows in which nothing is perturbed.
    shift : float, default=-2.0
        What is added to a perturbed variable's noise, in standard deviations of the variable.
    knock_out : bool, default=False
        Whether a perturbed variable is instead cut off from its causes, and held at ``shift``.
    noise, random_state
        As in :func:`sample`.

    Returns
    -------
    table : DataFrame
        The variables ``x0``, ``x1``, ..., and then ``condition``. Its labels, such as "control",
        "x1" and "x0+x2", are read by the estimators as they are.

    Examples
    --------
    >>> table = sample_experiments([[0, 0], [0.8, 0]], [0, [0, 1]], 50, n_controls=100)
    >>> table["condition"].value_counts().to_dict()
    {'control': 100, 'x0': 50, 'x0+x1': 50}
    """
    B = _check_model("B", B)
    _check_equilibrium(B)
    check_count("n_samples", n_samples)
    check_count("n_controls", n_controls, least=0)
    if not np.iterable(perturbed):
        raise ValueError(f"perturbed must be a list of positions or of lists; got {perturbed!r}.")
    if not isinstance(shift, Real) or not np.isfinite(float(shift)):
        raise ValueError(f"shift must be a finite number; got {shift!r}.")
    experiments = [np.ravel(each).tolist() for each in perturbed]
    counts = [n_controls] + [n_samples] * len(experiments)
    noises = sample(np.zeros_like(B), sum(counts), noise=noise, random_state=random_state)
    spread = np.linalg.solve(np.eye(len(B)) - B, noises.T).std(axis=1)
    parts, names = [], np.array([f"x{at}" for at in range(len(B))])
    for targets, E in zip([[], *experiments], np.split(noises, np.cumsum(counts)), strict=False):
        for target in targets:
            _check_target(target, len(B))
        changed = B.copy()
        if knock_out:
            changed[targets] = E[:, targets] = 0
            _check_equilibrium(changed)
        E[:, targets] += shift * spread[targets]
        part = pd.DataFrame(np.linalg.solve(np.eye(len(B)) - changed, E.T).T, columns=names)
        parts.append(part.assign(condition="+".join(names[targets]) or "control"))
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def sample_counts(
    table: pd.DataFrame | ArrayLike,
    *,
    mean_count: float = 5.0,
    scale: float = 0.3,
    depth_spread: float = 0.3,
    random_state: _Seed = None,
) -> pd.DataFrame:
    """Draw the counts of reads that sequencing would give of a simulated table.

    Each count is a Poisson draw. Its rate is the exponential of the table's value times ``scale``,
    so a weight between two variables is also the weight between the logarithms of their rates.

    Parameters
    ----------
    table : DataFrame or array-like of shape (n_samples, n_variables)
        As from :func:`sample` or :func:`sample_experiments`. Columns of labels are kept.
    mean_count : float, default=5.0
        The expected count where the value is 0, in a row of the usual depth.
    scale : float, default=0.3
        The change in the logarithm of a rate for each unit of the table.
    depth_spread : float, default=0.3
        The standard deviation of the logarithm of the rows' depths.
    random_state
        As in :func:`sample`.

    Returns
    -------
    counts : DataFrame
        The table with counts for its numbers, and then each row's depth as ``total_counts``. Fit it
        with ``counts=True``.

    Examples
    --------
    >>> screen = sample_experiments([[0, 0], [0.8, 0]], [0], 50, noise="gaussian")
    >>> list(sample_counts(screen))
    ['x0', 'x1', 'condition', 'total_counts']
    """
    sizes = {"mean_count": mean_count, "scale": scale, "depth_spread": depth_spread}
    for name, size in sizes.items():
        check_non_negative(name, size)
    counts, rng = pd.DataFrame(table).copy(), _generator(random_state)  # type: ignore[arg-type]
    levels = counts.select_dtypes("number")
    if not (abs(scale * levels) < _LARGEST_LOG_RATE).all(axis=None):
        raise ValueError(
            f"table times scale must be finite and below {_LARGEST_LOG_RATE} in size, since it is "
            "the logarithm of a rate. Fill any gaps, or give a smaller scale."
        )
    depths = rng.lognormal(0, depth_spread, len(counts))
    counts[levels.columns] = rng.poisson(mean_count * depths[:, None] * np.exp(scale * levels))
    return counts.assign(total_counts=np.ceil(_USUAL_DEPTH * depths).astype(int))


def local_structure(B: ArrayLike, target: int) -> Floats:
    """Keep only the edges into a target and into its children.

    This is the part of a model that local discovery estimates.

    Parameters
    ----------
    B : array-like of shape (n_variables, n_variables)
        ``B[effect, cause]``.
    target : int
        Position of the target.

    Returns
    -------
    local : ndarray of shape (n_variables, n_variables)
        A copy of ``B`` in which every other row is zero.

    Examples
    --------
    >>> chain = [[0, 0, 0], [0.5, 0, 0], [0, 0.8, 0]]
    >>> local_structure(chain, 0).tolist()
    [[0.0, 0.0, 0.0], [0.5, 0.0, 0.0], [0.0, 0.0, 0.0]]
    """
    B = _check_model("B", B)
    _check_target(target, len(B))
    is_kept = B[:, target] != 0
    is_kept[target] = True
    return np.where(is_kept[:, None], B, 0.0)


def markov_blanket(B: ArrayLike, target: int) -> list[int]:
    """List a target's parents, its children and their other parents.

    Parameters
    ----------
    B : array-like of shape (n_variables, n_variables)
        ``B[effect, cause]``.
    target : int
        Position of the target.

    Returns
    -------
    blanket : list of int
        Positions in increasing order, without the target.

    Examples
    --------
    >>> collider = [[0, 0, 0], [0, 0, 0], [0.5, 0.8, 0]]
    >>> markov_blanket(collider, 0)
    [1, 2]
    """
    return sorted(set(np.argwhere(local_structure(B, target)).ravel().tolist()) - {target})


def _draw_weights(support: Bools, rng: np.random.Generator) -> Floats:
    n_edges = int(support.sum())
    B = np.zeros(support.shape)
    B[support] = rng.choice([-1, 1], n_edges) * rng.uniform(*_WEIGHT_RANGE, size=n_edges)
    return B


def _generator(random_state: _Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "random_state must be None, a non-negative integer or a numpy.random.Generator; "
            f"got {random_state!r}."
        ) from error


def _check_target(target: int, n_variables: int) -> None:
    if not is_integer(target) or not 0 <= target < n_variables:
        raise ValueError(f"target must be a position from 0 to {n_variables - 1}; got {target!r}.")


def _check_model(name: str, matrix: ArrayLike) -> Floats:
    try:
        B = np.asarray(matrix, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a square matrix of numbers; got a {type(matrix).__name__}."
        ) from error
    if B.ndim != 2 or B.shape[0] != B.shape[1] or B.size == 0:
        raise ValueError(f"{name} must be a non-empty square matrix; got shape {B.shape}.")
    if not np.isfinite(B).all():
        raise ValueError(f"{name} holds NaN or infinity. Write 0 where there is no edge.")
    if B.diagonal().any():
        raise ValueError(f"{name} must have a zero diagonal: no variable causes itself directly.")
    return B


def _check_equilibrium(B: Floats) -> None:
    # Only cycles give nonzero eigenvalues. Unlike a condition number, these ignore the units.
    _, component = connected_components(B != 0, connection="strong")
    for label in np.flatnonzero(np.bincount(component) > 1):
        members = np.flatnonzero(component == label)
        if np.isclose(np.linalg.eigvals(B[np.ix_(members, members)]), 1).any():
            raise ValueError(
                f"The model has no equilibrium: the feedback among variables {members.tolist()} "
                "has a gain of 1, so I - B is singular."
            )
