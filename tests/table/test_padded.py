import numpy as np
import pytest

from lingam_local._table.containers import Padded

MATRIX = np.arange(1.0, 25).reshape(6, 4)
ALL = slice(None)


@pytest.mark.parametrize("blank", [[0], [4], [1, 2], [0, 5]])
@pytest.mark.parametrize(
    "key", [[3, 0], slice(1, 4), (ALL, [4, 0, 1]), (ALL, slice(3, 5)), (ALL, slice(0, 3))]
)
def test_it_reads_as_the_matrix_with_zeros_inserted(blank, key):
    whole = np.insert(MATRIX, np.subtract(blank, range(len(blank))), 0, axis=1)
    padded = Padded(MATRIX, blank)
    assert padded.shape == whole.shape
    assert np.array_equal(padded[key], whole[key])
    assert MATRIX.all()
