"""The tests of Algorithm 2, on samples."""

from dataclasses import dataclass

import numpy as np

from lingam_local._core.data.sample import Sample
from lingam_local._core.stats.independence import Method, critical_value
from lingam_local._typing import Floats


@dataclass(frozen=True)
class SampleLeafTests:
    """HSIC on regression residuals.

    ``regressions`` holds each variable's efficient, sparse regression on its predecessors in the
    likeliest order. They serve wherever they apply, because under peaked noise the error of
    least squares looks like dependence.
    """

    sample: Sample
    regressions: Floats
    alpha: float
    method: Method

    def ignores_target(self, variable: int, remaining: list[int]) -> bool:
        # An insignificant weight is weak evidence of a zero, and a spouse that leaves early
        # is lost to its child's equation. So it counts only if no other regression needs it.
        needed = np.count_nonzero(self.regressions[remaining, variable]) > 1
        return not needed and self.regressions[variable, 0] == 0

    def has_independent_residual(self, variable: int, remaining: list[int]) -> bool:
        if len(remaining) == 1:
            return True
        own = remaining.index(variable)
        series = self.sample.values[remaining]
        series[own] = self._regression(variable, remaining) @ series
        others = np.delete(np.arange(len(remaining)), own)
        statistics = self.sample.dependence(series, np.full_like(others, own), others, self.method)
        return bool(statistics.max() < critical_value(self.alpha / len(others)))

    def _regression(self, variable: int, remaining: list[int]) -> Floats:
        if variable == remaining[-1] and not np.delete(self.regressions[variable], remaining).any():
            return self.regressions[variable, remaining]
        precision = np.linalg.inv(self.sample.correlation[np.ix_(remaining, remaining)])
        return precision[remaining.index(variable)]
