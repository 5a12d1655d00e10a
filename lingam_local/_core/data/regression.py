"""Every column's regression on a few series."""

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._typing import Floats


def regress(columns: Columns, series: Floats) -> tuple[Floats, Floats]:
    """Return each standardised column's weights, and the share of its variance they explain.

    The series are centred. A column with gaps is fitted on the rows that it has.
    """
    n_rows, products = columns.n_rows, columns.covariances(series)
    gram = series @ series.T / n_rows
    weights = np.linalg.pinv(gram, hermitian=True) @ products
    for column in columns.cells.gappy:
        lost = series[:, ~columns.observed([column])]
        total, n_left = lost.sum(axis=1), max(n_rows - lost.shape[1], 1)
        own = gram - (lost @ lost.T + np.outer(total, total) / n_left) / n_rows
        weights[:, column] = np.linalg.pinv(own, 1e-10, hermitian=True) @ products[:, column]
    return weights, np.einsum("ij,ij->j", weights, products)
