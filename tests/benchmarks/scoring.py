"""An estimate against the truth."""

import numpy as np
import pandas as pd
from baselines import mean_shd_over_orientations
from causallearn.graph.GeneralGraph import GeneralGraph
from methods import Estimate
from problems import Problem
from scipy.stats import norm

from lingam_local import metrics, simulate
from lingam_local._stats.arrays import Floats

INTERVAL_LEVEL = 0.95


def score(
    estimate: Estimate | GeneralGraph, problem: Problem, is_search: bool = False
) -> dict[str, float]:
    """Return the scores that apply. A global estimate is read at the target."""
    target = problem.target
    if isinstance(target, list):  # Such a fit is only timed.
        return {}
    if isinstance(estimate, GeneralGraph):
        return {"shd": metrics.local_shd(estimate, problem.B, target)}

    edges, n_modelled = estimate.edges, len(problem.B)
    ends = edges[["effect", "cause"]].to_numpy(int)
    # Of the columns outside the true model, only those with an estimated edge can count.
    columns = np.union1d(np.arange(n_modelled), ends)
    at = tuple(np.searchsorted(columns, ends).T)
    truth = np.pad(problem.B, (0, len(columns) - n_modelled))
    found = np.zeros_like(truth)
    found[at] = edges["weight"].fillna(1)  # An edge without a weight is still an edge.
    wanted = truth if target is None else simulate.local_structure(truth, target)

    if is_search:
        return {"shd": mean_shd_over_orientations((found != 0).astype(int), wanted)}
    scores = {"shd": metrics.local_shd(found, truth, target)}
    if estimate.evidence is not None:
        reach = norm.ppf((1 + INTERVAL_LEVEL) / 2) * edges["std_error"].to_numpy()
        covered = int((abs(edges["weight"].to_numpy() - truth[at]) <= reach).sum())
        scores |= {"edges": len(edges), "covered": covered, "warned": int(estimate.warned)}
        scores |= _verdicts(estimate.evidence, wanted)
    return scores


def _verdicts(evidence: pd.DataFrame, truth: Floats) -> dict[str, int]:
    true = {(cause, effect) for effect, cause in np.argwhere(truth).tolist()}
    arrows = pd.Series(zip(evidence["cause"], evidence["effect"], strict=True), dtype=object)
    supported = set(arrows[evidence["verdict"].to_numpy() == "supported"])
    wrong = supported - true
    n_reversed = sum(arrow[::-1] in true for arrow in wrong)
    links = set(map(frozenset, arrows))
    return {
        "true": len(true),
        "right": len(supported & true),
        "reversed": n_reversed,
        "absent": len(wrong) - n_reversed,
        "links": len(links),
        "true_links": len(links & set(map(frozenset, true))),
    }
