"""Small models whose answers are known, and the truth about any model by brute force."""

from itertools import permutations

import numpy as np
import pandas as pd

from lingam_local import ICALiNG, InverseDirectLiNGAM, LocalISALiNG, simulate

LOCAL_ESTIMATORS = [LocalISALiNG, InverseDirectLiNGAM]
ESTIMATORS = [*LOCAL_ESTIMATORS, ICALiNG]
CYCLIC_ESTIMATORS = [LocalISALiNG, ICALiNG]


def matrix_of(size, weights):
    """Return ``B[effect, cause]`` from weights by ``(cause, effect)``."""
    B = np.zeros((size, size))
    for (cause, effect), weight in weights.items():
        B[effect, cause] = weight
    return B


# Column 1 has one relative of each kind.
NAMES = ["parent", "target", "child", "spouse", "grandchild", "loner"]
AWKWARD = ['say "hi"', "<script>x</script>", "=SUM(A1)", "$a_{$ & {0}", "two\nlines", "it's"]
FAMILY = matrix_of(6, {(0, 1): 0.8, (1, 2): 0.7, (3, 2): -0.6, (2, 4): 0.6})
# 1 and 2 form a loop, with a way in and a way out.
LOOP = matrix_of(4, {(0, 1): 0.8, (1, 2): 0.7, (2, 1): -0.5, (2, 3): 0.6})
DIAMOND = matrix_of(4, {(2, 0): 0.8, (2, 3): -0.6, (0, 1): 0.7, (3, 1): -0.5})


def draw(B, n_rows=1000, seed=0, noise="paper"):
    return simulate.sample(B, n_rows, noise=noise, random_state=seed)


def family_table(n_rows=1000, seed=0, noise="paper"):
    return pd.DataFrame(draw(FAMILY, n_rows, seed, noise), columns=NAMES)


def edge_set(B):
    return {(int(cause), int(effect)) for effect, cause in np.argwhere(B)}


def named_edges(model):
    return set(zip(model.edges_["cause"], model.edges_["effect"], strict=True))


def findings(model):
    return {diagnostic.code: diagnostic for diagnostic in model.diagnostics_}


def visible_part(B, model):
    """Return what a fit of one column by position, or of all columns, should find of ``B``."""
    target = getattr(model, "target", None)
    return B if target is None else simulate.local_structure(B, target)


def assert_same_graph(estimate, truth, atol=0.08):
    assert edge_set(estimate) == edge_set(truth)
    np.testing.assert_allclose(estimate, truth, atol=atol)


def intervention_effects(B, source):
    """Cut the source's equation, set it to 1, and solve for the rest."""
    cut = B.copy()
    cut[source] = 0
    return np.linalg.solve(np.eye(len(B)) - cut, np.eye(len(B))[source])


def reachable(B):
    """Return ``[to, from]``: whether a directed path leads there."""
    steps = (B != 0).astype(float)
    return steps @ np.linalg.matrix_power(np.eye(len(B)) + steps, len(B)) > 0


def equivalence_class(B):
    """Solve the equations for the variables in every possible way."""
    demixing = np.eye(len(B)) - B
    orders = (demixing[list(order)] for order in permutations(range(len(B))))
    return [np.eye(len(B)) - W / W.diagonal()[:, None] for W in orders if W.diagonal().all()]


def verdicts(model):
    return {(k.cause, k.effect): (k.verdict, k.reason) for k in model.evidence_.itertuples()}
