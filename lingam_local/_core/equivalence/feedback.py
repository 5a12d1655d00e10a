"""The total effect of a variable on its own causes."""

import numpy as np

from lingam_local._core.records import Estimate
from lingam_local._typing import Floats, Ints


class Feedback:
    """The loops of a demixing matrix, whose nonzero entries have this covariance.

    ``knots`` labels the variables so that those on a common cycle share a label.
    """

    def __init__(self, demixing: Floats, covariance: Floats, knots: Ints) -> None:
        self._rows, self._columns = np.nonzero(demixing)
        self._entries = Estimate(demixing[self._rows, self._columns], covariance)
        self._mixing, self._knots = np.linalg.inv(demixing), knots

    def of(self, row: int, effect: int, causes: Ints, units: Floats) -> Estimate:
        """Return how far a row's noise moves the causes for each unit that it moves the effect.

        ``units`` holds the scale of the effect over that of each cause.
        """
        mixing, i, a = self._mixing, self._rows, self._columns
        looped = (self._knots[causes] == self._knots[effect]) / units
        response = mixing[:, row] / mixing[effect, row]
        # The slopes follow from dA = -A dW A.
        slopes = np.outer(response[causes], mixing[effect, i]) - mixing[causes][:, i]
        slopes *= np.outer(looped, response[a])
        return self._entries.transformed(looped * response[causes], slopes)
