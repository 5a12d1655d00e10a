"""Reading the rows of a demixing matrix as equations."""

import numpy as np

from lingam_local._typing import Floats, Ints


def identified_rows(demixing: Floats, local: bool) -> Ints:
    """Return the rows that are equations: by Lemma 2, those that load on the target."""
    return np.flatnonzero(demixing[:, 0]) if local else np.arange(len(demixing))


def adjacency_of(demixing: Floats, rows: Ints, variables: Ints) -> Floats:
    """Return ``B`` with each row solved for its variable, and zeros elsewhere."""
    adjacency = np.zeros_like(demixing)
    adjacency[variables] = -demixing[rows] / demixing[rows, variables, None]
    adjacency[variables, variables] = 0
    return adjacency
