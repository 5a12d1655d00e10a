"""The tests of Algorithm 2, on samples."""

from dataclasses import dataclass

import numpy as np

from lingam_local._core.independence import Method, critical_value, dependence
from lingam_local._core.sample import Sample
from lingam_local._typing import Floats


@dataclass(frozen=True)
class SampleLeafTests:
    """Least-squares regressions from the precision matrix, and HSIC on their residuals."""

    sample: Sample
    alpha: float
    method: Method

    def ignores_target(self, variable: int, remaining: list[int]) -> bool:
        # An insignificant weight is weak evidence of a zero, and a spouse that leaves early
        # is lost to its child's equation. So it only counts for the likeliest leaf.
        if variable != remaining[-1]:
            return False
        precision, own, target = self._precision(remaining), -1, remaining.index(0)
        partial = precision[own, target] ** 2 / (precision[own, own] * precision[target, target])
        return bool(self.sample.size * partial < self.sample.penalty)

    def has_independent_residual(self, variable: int, remaining: list[int]) -> bool:
        if len(remaining) == 1:
            return True
        own = remaining.index(variable)
        series = self.sample.values[remaining]
        series[own] = self._precision(remaining)[own] @ series
        others = np.delete(np.arange(len(remaining)), own)
        statistics = dependence(self.sample, series, np.full_like(others, own), others, self.method)
        return bool(statistics.max() < critical_value(self.alpha / len(others)))

    def _precision(self, remaining: list[int]) -> Floats:
        return np.linalg.inv(self.sample.correlation[np.ix_(remaining, remaining)])
