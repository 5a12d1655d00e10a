import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lingam_local._stats.groups import Groups

RNG = np.random.default_rng(0)
# Group 3 is empty.
CODES = RNG.choice([0, 1, 2, 4], 201)
SERIES = RNG.normal(size=(2, 201)) * (1 + CODES) + CODES
GROUPS = Groups(CODES, 5)


def test_means_and_quantiles_are_those_of_pandas():
    grouped = pd.DataFrame(SERIES.T).groupby(CODES)
    assert GROUPS.means(SERIES)[:, [0, 1, 2, 4]] == pytest.approx(grouped.mean().to_numpy().T)
    deciles = grouped.quantile(0.9, interpolation="lower").to_numpy().T
    assert GROUPS.quantiles(SERIES, 0.9)[:, [0, 1, 2, 4]] == pytest.approx(deciles)
    assert GROUPS.centred(SERIES) == pytest.approx(SERIES - grouped.transform("mean").to_numpy().T)


def test_a_series_that_is_constant_in_each_group_centres_to_exact_zeros():
    assert not GROUPS.centred(np.array([0.1 * CODES + 0.7])).any()


@pytest.mark.parametrize("reference", [[0], [0, 1], [0, 1, 2, 3, 4]])
def test_z_is_welchs_against_the_rest_of_the_reference(reference):
    series = SERIES * np.where(CODES == 4, 5, 1)  # So that its own variance is the larger.
    series[0, ::7] = np.nan
    found = GROUPS.z_statistics(series, np.isin(range(5), reference))
    own, others = series[:, CODES == 4], series[:, np.isin(CODES, reference) & (CODES != 4)]
    welch = stats.ttest_ind(own, others, axis=1, equal_var=False, nan_policy="omit").statistic
    assert found[:, 4] == pytest.approx(np.asarray(welch))
    assert not found[:, 3].any()


def test_a_few_rows_that_tie_are_no_precise_shift():
    counts = np.r_[np.arange(1000) % 4 == 0, np.zeros(5)]
    groups = Groups(np.repeat([0, 1], [1000, 5]), 2)
    found = groups.z_statistics(counts[None], np.array([True, False]))
    assert found[0, 1] == pytest.approx(-0.25 / np.sqrt(0.25 * 0.75 / 5), rel=0.01)
