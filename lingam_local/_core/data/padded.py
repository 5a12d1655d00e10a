"""A dense matrix with columns of zeros among its own, read without copying it.

A column of labels keeps its position in the table. Making room for it would double the memory.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np


class Padded:
    """Gives ``[rows]`` and ``[:, columns]`` as an array would, with zeros in the ``blank`` ones."""

    def __init__(self, matrix: np.ndarray, blank: Sequence[int]) -> None:
        self._matrix, self.dtype, self.size = matrix, matrix.dtype, matrix.size
        self.shape = len(matrix), matrix.shape[1] + len(blank)
        self._places = np.full(self.shape[1], -1)
        self._places[np.delete(np.arange(self.shape[1]), blank)] = range(matrix.shape[1])

    def __getitem__(self, key: Any) -> np.ndarray:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        places = self._places[columns]
        if isinstance(columns, slice) and places.min() >= 0:
            return self._matrix[rows, places[0] : places[-1] + 1]
        part = self._matrix[rows][:, places]
        part[:, places < 0] = 0
        return part
