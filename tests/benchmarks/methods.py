"""The methods under comparison, behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import baselines
import numpy as np
import pandas as pd
from lingam import DirectLiNGAM, ICALiNGAM
from problems import Problem

from lingam_local import ICALiNG, InverseDirectLiNGAM, LocalISALiNG
from lingam_local._core.blanket.lasso import lasso_blanket
from lingam_local._core.data.columns import Columns
from lingam_local._core.data.correlations import Correlations
from lingam_local._typing import Floats, Ints

ESTIMATED, TRUE = "estimated", "true"


class Estimate(NamedTuple):
    """Edges rather than a matrix, which at 20,000 columns would be larger than the table."""

    edges: pd.DataFrame
    warned: bool = False


@dataclass(frozen=True)
class Method:
    name: str
    fit: Callable[[Problem], Estimate]
    blanket: str | None = None
    """None if the method cannot be given a blanket, so that one fit serves both tables."""
    is_global: bool = False
    """Whether one fit serves all targets."""
    weighted: bool = True
    """If not, a pair of opposite arrows is an undirected edge."""
    short_timeout: bool = False
    unavailable: str = ""
    """Why the method cannot run here, if it cannot."""


def paper_blanket(problem: Problem) -> list[int]:
    """The Lasso blanket, by the code behind ``markov_blanket="lasso"``."""
    assert problem.target is not None
    return lasso_blanket(Correlations(Columns.of(problem.X)), problem.target, len(problem.X))


def _from_matrix(B: Floats | Ints) -> Estimate:
    effects, causes = np.nonzero(B)
    return Estimate(pd.DataFrame({"cause": causes, "effect": effects, "weight": B[B != 0]}))


def _from_ours(model: Any, problem: Problem) -> Estimate:
    model.fit(problem.X)
    return Estimate(model.edges_, any(diagnostic.serious for diagnostic in model.diagnostics_))


def _local(name: str, estimator: Callable[..., Any]) -> tuple[Method, Method]:
    """Return one of our local estimators with its own blanket, and with the true one."""

    def estimating(problem: Problem) -> Estimate:
        return _from_ours(estimator(target=problem.target), problem)

    def given(problem: Problem) -> Estimate:
        return _from_ours(estimator(target=problem.target, markov_blanket=problem.blanket), problem)

    return Method(name, estimating, ESTIMATED), Method(name, given, TRUE)


def _published(name: str, estimator: Callable[..., Any]) -> tuple[Method, Method]:
    """Return an estimator with the paper's solver, at the paper's level for HSIC."""
    return _local(f"{name}, paper", partial(estimator, solver="paper", alpha=0.05))


def _search(name: str, search: Callable[..., Ints]) -> tuple[Method, Method]:
    """Return a search within the Lasso's blanket, and within the true one."""

    def estimating(problem: Problem) -> Estimate:
        return _from_matrix(search(problem.X, problem.target, paper_blanket(problem)))

    def given(problem: Problem) -> Estimate:
        return _from_matrix(search(problem.X, problem.target, problem.blanket))

    method = Method(name, estimating, ESTIMATED, weighted=False, short_timeout=True)
    return method, replace(method, fit=given, blanket=TRUE)


def _from_lingam(estimator: Callable[..., Any], problem: Problem) -> Estimate:
    return _from_matrix(estimator(random_state=0).fit(problem.X).adjacency_matrix_)


def _cmb(problem: Problem) -> Estimate:
    assert problem.target is not None
    return _from_matrix(baselines.cmb(problem.X, problem.target))


ISA, ISA_GIVEN = _local("LocalISALiNG", LocalISALiNG)
ACYCLIC, ACYCLIC_GIVEN = _local("LocalISALiNG, acyclic", partial(LocalISALiNG, acyclic=True))
INVERSE, INVERSE_GIVEN = _local("InverseDirectLiNGAM", InverseDirectLiNGAM)
ICA_LING = Method("ICALiNG", lambda problem: _from_ours(ICALiNG(), problem), is_global=True)
LASSO, _ = _local("LocalISALiNG, Lasso", partial(LocalISALiNG, markov_blanket="lasso"))
DIRECT_LINGAM = Method("DirectLiNGAM", partial(_from_lingam, DirectLiNGAM), is_global=True)
ICA_LINGAM = Method("ICALiNGAM", partial(_from_lingam, ICALiNGAM), is_global=True)
GSBN, GSBN_GIVEN = _search("GSBN", baselines.gsbn)
ASTAR, ASTAR_GIVEN = _search("Local A*", baselines.local_astar)
CMB = Method(
    "CMB",
    _cmb,
    weighted=False,
    short_timeout=True,
    unavailable="" if find_spec("pyCausalFS") else "pyCausalFS is not installed",
)
EMPTY = Method("No edges", lambda problem: _from_matrix(np.zeros_like(problem.B)), is_global=True)

# In the order of the tables' columns.
ALL_METHODS = (
    *(ISA, ISA_GIVEN, ACYCLIC, ACYCLIC_GIVEN, INVERSE, INVERSE_GIVEN, ICA_LING, LASSO),
    *(DIRECT_LINGAM, ICA_LINGAM, GSBN, GSBN_GIVEN, ASTAR, ASTAR_GIVEN, CMB, EMPTY),
)
# The paper's solver takes hundreds of times as long, so it has an experiment of its own.
BOTH_SOLVERS = (
    *(ISA, ISA_GIVEN, *_published(ISA.name, LocalISALiNG)),
    *(ACYCLIC, ACYCLIC_GIVEN, *_published(ACYCLIC.name, partial(LocalISALiNG, acyclic=True))),
    *(INVERSE, INVERSE_GIVEN, *_published(INVERSE.name, InverseDirectLiNGAM)),
    EMPTY,
)
