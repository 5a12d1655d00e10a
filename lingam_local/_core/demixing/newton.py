"""Newton steps on a fixed set of entries."""

from dataclasses import dataclass

import numpy as np

from lingam_local._core.demixing.likelihood import Entries, Expansion
from lingam_local._typing import Bools, Floats

# A fit ends this near to its optimum, in squared standard errors.
CONVERGED = 0.1
# The quadratic model is trusted for changes of a noise up to this standard deviation.
LARGEST_STEP = 0.5
# The range in which the line search may divide its length at one step, and that of the length.
SECANT_RANGE = (0.5, 3.0)
STEP_FACTORS = (0.2, 6.0)


@dataclass(frozen=True)
class Newton:
    """The optimum of the quadratic model on one support."""

    entries: Entries
    inverse: Floats
    step: Floats
    optimum: Floats
    distance: Floats

    @classmethod
    def on(cls, here: Expansion, support: Bools) -> "Newton":
        entries = np.nonzero(support)
        inverse = here.inverse_curvature(entries)
        step = inverse @ here.gradient[entries]
        optimum, distance = here.demixing.copy(), np.zeros(support.shape)
        optimum[entries] += step
        distance[entries] = here.sample.size * step**2 / inverse.diagonal()
        return cls(entries, inverse, step, optimum, distance.max(axis=1))


class RowSearch:
    """A line search spread over steps: the slope left after one sets the length of the next.

    The curvature assumes independent noises, so it is off by a steady factor for each row that
    is still mixed. The secant rule finds that factor at no extra pass over the data.
    """

    def __init__(self, size: int) -> None:
        self._length: Floats = np.ones(size)
        self._step: Floats = np.zeros((size, size))
        self._slope: Floats = np.zeros(size)

    def move(self, here: Expansion, proposal: Floats, unsettled: Bools) -> Floats:
        informative = self._slope * here.sample.size > CONVERGED**2
        left = (here.gradient * self._step).sum(axis=1) / np.where(informative, self._slope, np.inf)
        self._length = np.clip(self._length / np.clip(1 - left, *SECANT_RANGE), *STEP_FACTORS)

        revised = ((here.demixing != 0) != (proposal != 0)).any(axis=1)
        # Leaving settled rows exactly in place saves estimating their densities again.
        length = self._length * here.densities.step_lengths * unsettled
        step = (proposal - here.demixing) * np.where(revised, 1, length)[:, None]
        self._step = step / np.maximum(here.sample.spread(step) / LARGEST_STEP, 1)[:, None]
        self._slope = np.where(revised, 0, (here.gradient * self._step).sum(axis=1))
        return here.demixing + self._step
