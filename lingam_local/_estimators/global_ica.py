"""ICA-LiNG."""

from typing import Any

from lingam_local._estimators.base import BaseLiNG
from lingam_local._estimators.task import Task
from lingam_local._input.table import Table


class ICALiNG(BaseLiNG):
    """The whole graph from all columns at once, feedback allowed.

    Sparse independent component analysis gives ``I - B`` up to the order of its rows, and each
    order with a nonzero diagonal is an equivalent model. Stable models come first.
    ``evidence_`` says which arrows the data supports, and ``summary()`` puts that in words.

    Parameters
    ----------
    prior_knowledge : array-like of shape (d, d), BackgroundKnowledge or path, optional
        lingam's matrix, where ``[to, from]`` is 1 for a directed path, 0 for none and -1 if
        unknown; or causal-learn's rules or a Tetrad knowledge file, which speak of direct edges.
    covariates : column or list of columns, optional
        Numbers, times, text or categories to adjust for and leave out of the graph. With an
        AnnData object, they may be columns of ``obs``.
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
        The number of joblib workers for ``bootstrap``.
    verbose : int, default=0
        Above 0, a progress bar is shown for ``bootstrap``.

    References
    ----------
    Lacerda, Spirtes, Ramsey and Hoyer. Discovering Cyclic Causal Models by Independent
    Components Analysis. UAI 2008.

    Examples
    --------
    >>> from lingam_local import ICALiNG, simulate
    >>> B = [[0, 0, 0], [0.8, 0, -0.5], [0, 0.7, 0]]
    >>> model = ICALiNG().fit(simulate.sample(B, 2000, random_state=0))
    >>> model.parents_
    {0: [], 1: [0, 2], 2: [1]}
    """

    def __init__(
        self,
        *,
        prior_knowledge: Any = None,
        covariates: Any = None,
        hidden_factors: int | str = "auto",
        missing: str = "raise",
        outliers: str = "drop",
        alpha: float = 0.01,
        threshold: float = 0.01,
        independence: str = "auto",
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.prior_knowledge = prior_knowledge
        self.covariates = covariates
        self.hidden_factors = hidden_factors
        self.missing = missing
        self.outliers = outliers
        self.alpha = alpha
        self.threshold = threshold
        self.independence = independence
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _task(self, table: Table) -> Task:
        return self._task_for_all(table, "isa", local=False)
