"""Which recovered noises depend on each other."""

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.stats.graphs import strong_components
from lingam_local._core.stats.independence import Method, critical_value
from lingam_local._typing import Floats, Ints


def find_subspaces(
    sample: Sample, demixing: Floats, rows: Ints, alpha: float, method: Method
) -> list[Ints]:
    """Group rows into independent subspaces: components of the significant HSIC pairs."""
    first, second = np.triu_indices(len(rows), 1)
    linked = np.zeros((len(rows), len(rows)), bool)
    if len(first):
        statistics = sample.dependence(demixing[rows] @ sample.values, first, second, method)
        linked[first, second] = statistics > critical_value(alpha / len(first))
    labels = strong_components(linked | linked.T)
    return [rows[labels == label] for label in np.unique(labels)]
