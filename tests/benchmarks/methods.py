"""The methods under comparison, behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import baselines
import numpy as np
import pandas as pd
from causallearn.graph.GeneralGraph import GeneralGraph
from causallearn.graph.GraphNode import GraphNode
from causallearn.search.ConstraintBased.PC import pc
from lingam import DirectLiNGAM, ICALiNGAM
from problems import CONTROL, Problem

from lingam_local import ICALiNG, InverseDirectLiNGAM, LocalISALiNG
from lingam_local._present.general_graph import ARROW, TAIL
from lingam_local._rows.members import lasso_blanket
from lingam_local._stats.arrays import Floats, Ints
from lingam_local._table.columns import Columns
from lingam_local._table.correlations import Correlations


class Estimate(NamedTuple):
    """Edges rather than a matrix, which at 20,000 columns would be larger than the table."""

    edges: pd.DataFrame
    evidence: pd.DataFrame | None = None
    """Only our estimators give verdicts."""
    warned: bool = False


@dataclass(frozen=True)
class Method:
    name: str
    fit: Callable[[Problem], Estimate | GeneralGraph]
    is_global: bool = False
    """Whether one fit serves all targets."""
    is_search: bool = False
    """Whether it is a local search, in whose result opposite arrows are an undirected edge."""
    is_baseline: bool = True
    """Whether work on the default solver leaves its results as they are."""
    unavailable: str = ""
    """Why the method cannot run here, if it cannot."""


def paper_blanket(problem: Problem) -> list[int]:
    """The Lasso blanket, by the code behind ``markov_blanket="lasso"``."""
    assert isinstance(problem.target, int)
    return lasso_blanket(Correlations(Columns.of(problem.X)), problem.target, len(problem.X))


def _from_matrix(B: Floats | Ints) -> Estimate:
    effects, causes = np.nonzero(B)
    return Estimate(pd.DataFrame({"cause": causes, "effect": effects, "weight": B[B != 0]}))


def _ours(name: str, estimator: Callable[..., Any], is_baseline: bool = False) -> Method:
    def fit(problem: Problem) -> Estimate:
        given = {"markov_blanket": problem.blanket} if problem.gives_blanket else {}
        return from_model(estimator(target=problem.target, **given).fit(problem.X))

    return Method(name, fit, is_baseline=is_baseline)


def _published(name: str, estimator: Callable[..., Any]) -> Method:
    """The paper's solver, at the paper's level for HSIC, on the table as it is."""
    options = {"solver": "paper", "alpha": 0.05, "outliers": "keep", "hidden_factors": 0}
    return _ours(f"{name}, paper", partial(estimator, **options), is_baseline=True)


def from_model(model: Any) -> Estimate:
    warned = any(diagnostic.serious for diagnostic in model.diagnostics_)
    return Estimate(model.edges_, model.evidence_, warned)


def _with_conditions(problem: Problem) -> Estimate:
    table = pd.DataFrame(problem.X).assign(condition=problem.perturbed)
    model = LocalISALiNG(target=problem.target, conditions="condition", perturbed=_acts_on(problem))
    return from_model(model.fit(table))


def _gies(problem: Problem, pooled: bool = False) -> GeneralGraph:
    """Greedy interventional equivalence search, with its Gaussian BIC and its defaults.

    The score of gies 0.0.3 centres each condition, which erases the shift of a knock-down.
    `pooled` gives each equation one intercept for all the rows that do not perturb its column.
    """
    # Imported here so that the other methods work without it.
    import gies  # type: ignore[import-untyped]
    from gies.scores.gauss_int_l0_pen import GaussIntL0Pen  # type: ignore[import-untyped]

    acts_on, labels = _acts_on(problem), np.broadcast_to(problem.perturbed, len(problem.X))
    bic = GaussIntL0Pen([problem.X[labels == label] for label in acts_on], list(acts_on.values()))
    if pooled:
        for column in range(bic.p):
            bic.part_sample_cov[column] = np.cov(problem.X[labels != column].T, ddof=0)
    pdag, _ = gies.fit(bic)
    graph = GeneralGraph([GraphNode(f"x{at}") for at in range(len(pdag))])
    # gies sets [cause, effect], and both entries for an undirected edge.
    graph.graph = np.select([pdag != 0, pdag.T != 0], [TAIL, ARROW])
    return graph


def _acts_on(problem: Problem) -> dict[int, list[int]]:
    return {at: [] if at == CONTROL else [at] for at in np.unique(problem.perturbed).tolist()}


def _in_lasso_blanket(search: Callable[..., Ints], problem: Problem) -> Estimate:
    return _from_matrix(search(problem.X, problem.target, paper_blanket(problem)))


def _from_lingam(estimator: Callable[..., Any], problem: Problem) -> Estimate:
    return _from_matrix(estimator(random_state=0).fit(problem.X).adjacency_matrix_)


_acyclic = partial(LocalISALiNG, acyclic=True)

ISA = _ours("LocalISALiNG", LocalISALiNG)
WITH_CONDITIONS = Method("LocalISALiNG, conditions", _with_conditions, is_baseline=False)
ACYCLIC = _ours("LocalISALiNG, acyclic", _acyclic)
INVERSE = _ours("InverseDirectLiNGAM", InverseDirectLiNGAM)
ICA_LING = Method(
    "ICALiNG", lambda p: from_model(ICALiNG().fit(p.X)), is_global=True, is_baseline=False
)
BOTH_SOLVERS = (
    *(ISA, _published(ISA.name, LocalISALiNG)),
    *(ACYCLIC, _published(ACYCLIC.name, _acyclic)),
    *(INVERSE, _published(INVERSE.name, InverseDirectLiNGAM)),
)

DIRECT_LINGAM = Method("DirectLiNGAM", partial(_from_lingam, DirectLiNGAM), is_global=True)
ICA_LINGAM = Method("ICALiNGAM", partial(_from_lingam, ICALiNGAM), is_global=True)
PC = Method("PC", lambda p: pc(p.X, baselines.ALPHA, show_progress=False).G, is_global=True)
GSBN = Method("GSBN", partial(_in_lasso_blanket, baselines.gsbn), is_search=True)
ASTAR = Method("Local A*", partial(_in_lasso_blanket, baselines.local_astar), is_search=True)
CMB = Method(
    "CMB",
    lambda p: _from_matrix(baselines.cmb(p.X, p.target)),
    is_search=True,
    unavailable="" if find_spec("pyCausalFS") else "pyCausalFS is not installed",
)
GIES = Method(
    "GIES", _gies, is_global=True, unavailable="" if find_spec("gies") else "gies is not installed"
)
POOLED_GIES = replace(GIES, name="GIES, pooled", fit=partial(_gies, pooled=True))
EMPTY = Method("No edges", lambda p: _from_matrix(np.zeros_like(p.B)), is_global=True)
