"""Screens whose true shifts are known in closed form."""

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from lingam_local import LocalISALiNG

GENES = ["A", "B", "C", "D", "E", "F"]
CHAIN = {("A", "B"): 0.8, ("B", "C"): -0.7}
KNOCK_DOWNS = {"NT": {}, "A": {"A": -1.2}, "B": {"B": -1.2}, "C": {"C": -1.2}}


def mixing(weights, genes=GENES):
    """Return how far a push on each gene, in a column, moves every gene."""
    B = pd.DataFrame(0.0, genes, genes)
    for (cause, effect), weight in weights.items():
        B.loc[effect, cause] = weight
    return pd.DataFrame(np.linalg.inv(np.eye(len(B)) - B), genes, genes)


def levels(pushes=KNOCK_DOWNS, weights=CHAIN, genes=GENES, n=300, seed=0):
    """Return shuffled log rates, with Gaussian noise, and their labels as ``guide``."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat(list(pushes), n))
    means = pd.DataFrame(
        [[own.get(gene, 0.0) for gene in genes] for own in pushes.values()], pushes
    )
    noise = means.loc[labels].to_numpy() + rng.normal(0, 0.25, (len(labels), len(genes)))
    table = pd.DataFrame(noise @ mixing(weights, genes).to_numpy().T, columns=genes)
    return table.assign(guide=labels)


def sequenced(table, rate=8, seed=0):
    """Return an AnnData of counts, with the true depths in ``total_counts``."""
    rng, genes = np.random.default_rng([seed, 1]), table.drop(columns="guide")
    depths = rng.lognormal(0, 0.3, len(table))
    counts = sparse.csr_matrix(rng.poisson(rate * depths[:, None] * np.exp(genes.to_numpy())))
    obs = table[["guide"]].assign(total_counts=1e4 * depths).rename(index=str)
    return anndata.AnnData(counts, obs, pd.DataFrame(index=genes.columns))


def cells(*design, **options):
    return sequenced(levels(*design, **options), seed=options.get("seed", 0))


def fit(table, target=None, **options):
    return LocalISALiNG(target=target, conditions="guide", **options).fit(table)


def supported(model):
    rows = model.evidence_.query("verdict == 'supported'")
    return set(zip(rows["cause"], rows["effect"], strict=True))


def shifts(model):
    return model.perturbations_.set_index(["condition", "column"])


def discoveries(model):
    return set(shifts(model).query("not declared").index)


def messages(model):
    return {diagnostic.code: diagnostic.message for diagnostic in model.diagnostics_}
