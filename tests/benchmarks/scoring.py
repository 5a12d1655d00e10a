"""An estimate against the truth."""

import numpy as np
from baselines import mean_shd_over_orientations
from methods import Estimate
from problems import Problem
from scipy.stats import norm

from lingam_local import metrics, simulate

SCORES = ("shd", "weight_error", "edges", "covered", "warned")
INTERVAL_LEVEL = 0.95


def score(estimate: Estimate, problem: Problem, weighted: bool) -> dict[str, float]:
    """Return those of `SCORES` that apply. A global estimate is read at the target."""
    edges, n_modelled = estimate.edges, len(problem.B)
    ends = edges[["effect", "cause"]].to_numpy(int)
    # Of the columns outside the true model, only those with an estimated edge can count.
    columns = np.union1d(np.arange(n_modelled), ends)
    at = tuple(np.searchsorted(columns, ends).T)
    truth = np.pad(problem.B, (0, len(columns) - n_modelled))
    found = np.zeros_like(truth)
    found[at] = edges["weight"]

    if not weighted:
        assert problem.target is not None
        local = simulate.local_structure(truth, problem.target)
        return {"shd": mean_shd_over_orientations((found != 0).astype(int), local)}
    scores = {
        "shd": metrics.local_shd(found, truth, problem.target),
        "weight_error": metrics.weight_error(found, truth, problem.target),
    }
    if "std_error" in edges:
        reach = norm.ppf((1 + INTERVAL_LEVEL) / 2) * edges["std_error"].to_numpy()
        covered = int((abs(found[at] - truth[at]) <= reach).sum())
        scores |= {"edges": len(edges), "covered": covered, "warned": int(estimate.warned)}
    return scores
