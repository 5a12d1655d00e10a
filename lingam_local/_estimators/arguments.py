"""The estimators' arguments, each declared and documented once.

They are dataclass fields, which gives every estimator the keyword-only ``__init__`` that
scikit-learn reads. Nothing is checked before ``fit``.
"""

from dataclasses import dataclass
from typing import Any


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
