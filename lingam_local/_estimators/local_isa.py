"""Local ISA-LiNG."""

from dataclasses import dataclass

from lingam_local._core.settings import Algorithm
from lingam_local._estimators.base import BaseLocalLiNG
from lingam_local._input.options import check_choice


@dataclass(kw_only=True, repr=False, eq=False)
class LocalISALiNG(BaseLocalLiNG):
    """A variable's causes and effects from its Markov blanket alone, feedback allowed.

    The model is ``X = B X + E`` with independent, non-Gaussian noises. Independent subspace
    analysis of the blanket gives the equations of the target and of its children, in every
    equivalent model (the paper's Algorithm 1). The stable model comes first.
    ``evidence_`` says which arrows the data supports, and ``summary()`` puts that in words.

    Parameters
    ----------
    <TargetArguments>
    <SharedArguments>
    acyclic : bool, default=False
        ``True`` promises that the target and its children lie on no cycle. The paper's
        Algorithm 3 is then used, and the result is a DAG.

    References
    ----------
    Dai, Ng, Zheng, Gao and Zhang. Local Causal Discovery with Linear non-Gaussian Cyclic
    Models. AISTATS 2024.

    Examples
    --------
    >>> from lingam_local import LocalISALiNG, simulate
    >>> B = [[0, 0, 0], [0.8, 0, -0.5], [0, 0.7, 0]]
    >>> model = LocalISALiNG(target=1).fit(simulate.sample(B, 2000, random_state=0))
    >>> model.parents_, model.children_
    ([0, 2], [2])
    >>> model.is_stables_.tolist()
    [True, False]
    """

    acyclic: bool = False

    def _algorithm(self) -> Algorithm:
        return "acyclic isa" if check_choice("acyclic", self.acyclic, (True, False)) else "isa"
