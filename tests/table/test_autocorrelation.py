"""The effective number of rows, against Bartlett's formula for AR(1) series."""

import numpy as np
import pytest
from scipy.signal import lfilter

from lingam_local._table.autocorrelation import effective_size
from lingam_local._table.columns import Columns

N_ROWS, MEMBERS = 20_000, [0, 1, 2, 3]


def autoregressive(memory):
    return lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(N_ROWS, 4)), axis=0)


@pytest.mark.parametrize("memory", [-0.6, 0.3, 0.6, 0.9])
def test_inflation_matches_the_closed_form(memory):
    columns, expected = Columns.of(autoregressive(memory)), (1 + memory**2) / (1 - memory**2)
    assert effective_size(columns, MEMBERS) == pytest.approx(N_ROWS / expected, rel=0.07)


def test_shuffled_rows_count_in_full():
    table = np.random.default_rng(1).permutation(autoregressive(0.9))
    assert effective_size(Columns.of(table), MEMBERS) == N_ROWS


@pytest.mark.parametrize("members", [MEMBERS, [1, 2]], ids=["by a member", "by another column"])
def test_sorting_is_not_taken_for_memory(members):
    table = autoregressive(0).cumsum(axis=1)
    assert effective_size(Columns.of(table[np.argsort(table[:, 0])]), members) == N_ROWS


def test_copies_of_rows_add_nothing():
    columns = Columns.of(autoregressive(0)).resampled(np.repeat(np.arange(N_ROWS // 2), 2))
    assert effective_size(columns, MEMBERS) == N_ROWS / 2
