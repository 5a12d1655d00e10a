"""The correlation matrix of a table that is too wide to hold it."""

from collections.abc import Sequence

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._typing import Floats


class Correlations:
    """Rows of the correlation matrix, fetched in batches and kept for one search."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self._rows: dict[int, Floats] = {}

    def rows(self, wanted: Sequence[int]) -> Floats:
        """Return the correlations of the wanted columns with all columns."""
        if self.columns.all_correlations is not None:
            return self.columns.all_correlations[list(wanted)]
        missing = sorted(set(wanted) - self._rows.keys())
        if missing:
            fetched = self.columns.covariances(self.columns.take(missing))
            self._rows.update(zip(missing, fetched, strict=True))
        return np.array([self._rows[column] for column in wanted])

    def among(self, wanted: Sequence[int]) -> Floats:
        """Return the wanted columns' own correlation matrix, without a pass over the table."""
        if self.columns.all_correlations is not None:
            return self.columns.all_correlations[np.ix_(wanted, wanted)]
        values = self.columns.take(wanted)
        return values @ values.T / self.columns.n_rows
