"""Inverse Direct-LiNGAM."""

from lingam_local._core.settings import Algorithm
from lingam_local._estimators.base import BaseLocalLiNG


class InverseDirectLiNGAM(BaseLocalLiNG):
    """A variable's causes and effects in an acyclic model, by regression and independence.

    Leaves of the Markov blanket are removed one at a time, each recognised by a residual that
    is independent of its regressors (the paper's Algorithm 2). The result is always a DAG.
    ``evidence_`` says which arrows the data supports, and ``summary()`` puts that in words.

    Parameters
    ----------
    <TargetArguments>
    <SharedArguments>

    References
    ----------
    Dai, Ng, Zheng, Gao and Zhang. Local Causal Discovery with Linear non-Gaussian Cyclic
    Models. AISTATS 2024.

    Examples
    --------
    >>> from lingam_local import InverseDirectLiNGAM, simulate
    >>> B = [[0, 0, 0, 0], [0.8, 0, 0, 0], [0, 0.7, 0, -0.6], [0, 0, 0, 0]]
    >>> model = InverseDirectLiNGAM(target=1).fit(simulate.sample(B, 2000, random_state=0))
    >>> model.parents_, model.children_, model.spouses_
    ([0], [2], [3])
    """

    def _algorithm(self) -> Algorithm:
        return "inverse direct"
