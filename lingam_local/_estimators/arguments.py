"""The estimators' arguments, each declared, documented and checked once.

They are dataclass fields, which gives every estimator the keyword-only ``__init__`` that
scikit-learn reads. Nothing is checked before ``fit``.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, TypeVar

import numpy as np
from pandas.api.types import is_hashable

from lingam_local._table.labels import Labels
from lingam_local._table.scalars import check_non_negative
from lingam_local._table.table import MIN_ROWS, Recipe, Table

Choice = TypeVar("Choice")
BLANKETS = "auto", "lasso"
COUNTS: tuple[bool | Literal["auto"], ...] = ("auto", True, False)


@dataclass(kw_only=True, repr=False, eq=False)
class TargetArguments:
    """target : label, int, list of them or None, default=None
        The column to explain, by its label or else its position. Several are fitted one by one
        and merged; ``None`` means all, and gives the whole graph.
    markov_blanket : {"auto", "lasso"} or list of columns, default="auto"
        "auto" screens generously and then adds the columns that the recovered noises point to.
        "lasso" is the paper's nodewise Lasso alone. A list is used as given, for one target.
    solver : {"auto", "paper"}, default="auto"
        "paper" runs the algorithm as published, on lingam's own ICA and independence test.
        It takes no prior knowledge or conditions, and at most 5,000 rows, which are prepared first.
        No weight below ``threshold`` stays, and its default stands for the paper's 0.05.
    """

    target: Any = None
    markov_blanket: Any = "auto"
    solver: str = "auto"


@dataclass(kw_only=True, repr=False, eq=False)
class SharedArguments:
    """prior_knowledge : array-like of shape (d, d), BackgroundKnowledge or path, optional
        lingam's matrix, where ``[to, from]`` is 1 for a directed path, 0 for none and -1 if
        unknown; or causal-learn's rules or a Tetrad knowledge file, which speak of direct edges.
    covariates : column or list of columns, optional
        Numbers, times, text or categories to adjust for and leave out of the graph. With an
        AnnData object, they may be columns of ``obs``.
    conditions : column, optional
        Says under which experiment each row was measured. Like a covariate, it gets no edges, and
        may be a column of ``obs``. See ``perturbations_``.
    perturbed : dict, optional
        The columns that each label of ``conditions`` acts on directly: ``[]`` for a control, and
        ``None`` if unknown. Labels such as "sgStat1_2", "Stat1+Irf1" or "control" need no entry.
    counts : {"auto", True, False}, default="auto"
        Whether the values are counts of reads, so that the model is linear in the logarithms of
        their rates. "auto" says so of an AnnData whose values are whole numbers, none negative.
    depth : column, optional
        Each row's total count, in ``X`` or ``obs``. By default "total_counts" if there is one, or
        else the row's sum if there are 50 columns or more, or else the same for all rows.
    layer : str, optional
        The layer of an AnnData to read in place of ``X``, or "raw".
    hidden_factors : "auto" or int, default="auto"
        Remove unmeasured influences that reach most columns. A number fixes how many; 0 is off.
    missing : {"raise", "drop"}, default="raise"
        "drop" leaves out a row only where the columns being fitted have a gap.
    outliers : {"drop", "keep"}, default="drop"
        "drop" sets gross errors and codes for missing values aside. See ``set_aside_``.
    alpha : float, default=0.01
        The level of the tests for edges and for independence, before correction for their number.
    threshold : float, default=0.01
        The smallest standardised weight that counts as an edge. In a precise equation a smaller
        one stays, if it adds ten times that share to the noise.
    independence : {"auto", "hsic"}, default="auto"
        "hsic" always calls lingam's test, which takes 40 n**2 bytes. "auto" does so while that
        is cheap, and uses a linear-time HSIC beyond.
    random_state : int, Generator, RandomState or None, default=0
        Seeds ``bootstrap``. ``fit`` is deterministic.
    n_jobs : int, optional
        The number of joblib workers for several targets and for ``bootstrap``.
    verbose : int, default=0
        Above 0, a progress bar is shown for several targets, ``bootstrap`` and long reads.
    """

    prior_knowledge: Any = None
    covariates: Any = None
    conditions: Any = None
    perturbed: Any = None
    counts: bool | str = "auto"
    depth: Any = None
    layer: str | None = None
    hidden_factors: int | str = "auto"
    missing: str = "raise"
    outliers: str = "drop"
    alpha: float = 0.01
    threshold: float = 0.01
    independence: str = "auto"
    random_state: Any = 0
    n_jobs: int | None = None
    verbose: int = 0

    def __init_subclass__(cls, **options: Any) -> None:
        """Put the entries above in place of ``<TargetArguments>`` and the like in a docstring."""
        super().__init_subclass__(**options)
        for group in TargetArguments, SharedArguments:
            entries = (group.__doc__ or "").strip()
            cls.__doc__ = cls.__doc__ and cls.__doc__.replace(f"<{group.__name__}>", entries)


def _check(name: str, value: Any, is_valid: bool, expected: str) -> Any:
    if not is_valid:
        raise ValueError(f"{name} must be {expected}, got {value!r}.")
    return value


def check_choice(name: str, value: Any, choices: Sequence[Choice]) -> Choice:
    is_valid = isinstance(value, str | bool | np.bool_) and value in choices
    _check(name, value, is_valid, " or ".join(map(repr, choices)))
    return choices[choices.index(value)]


def check_n_jobs(value: Any) -> int | None:
    is_valid = value is None or (isinstance(value, Integral) and int(value) != 0)
    _check("n_jobs", value, is_valid, "None or a nonzero integer, -1 for all cores")
    return value and int(value)


def check_seed(value: Any) -> Any:
    is_seed = isinstance(value, Integral) and 0 <= int(value) < 2**32
    is_valid = is_seed or isinstance(value, np.random.RandomState | np.random.Generator | None)
    expected = "None, an integer from 0 to 2**32 - 1, or a generator"
    return _check("random_state", value, is_valid, expected)


def check_recipe(given: Any) -> Recipe:
    """Check the arguments of an estimator that say how to read and prepare the table."""
    covariates, factors = given.covariates, given.hidden_factors
    conditions, perturbed = given.conditions, given.perturbed
    if covariates is None:
        covariates = ()
    elif isinstance(covariates, str | bytes) or not np.iterable(covariates):
        covariates = (covariates,)
    if getattr(covariates, "ndim", 1) != 1:
        raise ValueError("covariates must be columns of X. Add them to X, and pass their names.")
    is_count = isinstance(factors, Integral) and not isinstance(factors, bool) and int(factors) >= 0
    is_auto = isinstance(factors, str) and factors == "auto"
    _check("hidden_factors", factors, is_auto or is_count, "'auto' or an integer of 0 or more")
    for name in "conditions", "depth":
        if not is_hashable(getattr(given, name)):
            raise ValueError(f"{name} must be one column of X. Add it to X, and pass its name.")
    if perturbed is not None and conditions is None:
        raise ValueError("perturbed needs conditions, the column that has each row's label.")
    expected = "a dict from labels to columns, such as {'drug': ['akt']}"
    _check("perturbed", perturbed, isinstance(perturbed, Mapping | None), expected)
    return Recipe(
        covariates=tuple(key.item() if isinstance(key, np.generic) else key for key in covariates),
        hidden_factors="auto" if is_auto else int(factors),
        drop_missing=check_choice("missing", given.missing, ("raise", "drop")) == "drop",
        drop_outliers=check_choice("outliers", given.outliers, ("drop", "keep")) == "drop",
        conditions=conditions,
        perturbed=deepcopy(dict(perturbed or {})),
        counts=check_choice("counts", given.counts, COUNTS),
        depth=given.depth,
        layer=_check("layer", given.layer, isinstance(given.layer, str | None), "a layer's name"),
        progress=check_non_negative("verbose", given.verbose) >= 1,
        wanted=(
            *_keys(getattr(given, "target", None)),
            *_keys(getattr(given, "markov_blanket", ())),
        ),
    )


def _keys(given: Any) -> list[Any]:
    """Return the names and positions in an argument, which is checked once the table is known."""
    # An iterator can be read only once, and is left for that check.
    keys = given if np.iterable(given) and not isinstance(given, str | Iterator) else [given]
    return [key for key in keys if isinstance(key, str | Integral) and key not in BLANKETS]


def check_targets(target: Any, table: Table) -> tuple[int, ...]:
    """Return the positions of one target or of several."""
    columns, labels = table.columns, table.labels
    keys = [target] if labels.is_one_column(target) else list(target)
    if not keys:
        raise ValueError("target is empty. Name some columns, or pass None for all of them.")
    targets = tuple(sorted({labels.position(key, "target") for key in keys}))
    if both := [v for v in targets if v in table.covariates.positions]:
        raise ValueError(
            f"{labels.describe(both)} is both a target and a covariate, the conditions or the "
            "depth, which are left out of the graph. Name it as only one of them."
        )
    if empty := [v for v in targets if columns.observed([v]).sum() < MIN_ROWS]:
        raise ValueError(
            f"Target {labels.describe(empty)} has fewer than {MIN_ROWS} values. Choose a column "
            "with fewer gaps."
        )
    if silent := [v for v in targets if v in table.history.reading.silent]:
        raise ValueError(
            f"Target {labels.describe(silent)} has no counts. Choose a column that has."
        )
    if constant := [v for v in targets if columns.scale[v] == 0]:
        raise ValueError(
            f"Target {labels.describe(constant)} is constant, so the data shows no causes or "
            "effects of it. Choose a column that varies."
        )
    return targets


def check_blanket(
    blanket: Any, targets: Sequence[int], labels: Labels
) -> Literal["auto", "lasso"] | tuple[int, ...]:
    if isinstance(blanket, str) and blanket in BLANKETS:
        return "auto" if blanket == "auto" else "lasso"
    is_list = isinstance(blanket, Iterable) and not isinstance(blanket, str)
    _check("markov_blanket", blanket, is_list, "'auto', 'lasso' or a list of columns")
    if len(targets) != 1:
        raise ValueError("A given markov_blanket belongs to one target. Name a single target.")
    members = {labels.position(key, "markov_blanket member") for key in blanket}
    if targets[0] in members:
        raise ValueError(
            f"markov_blanket contains the target {labels.describe(targets)}. Leave it out."
        )
    return tuple(sorted(members))
