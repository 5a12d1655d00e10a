"""What each condition did to the columns of a result.

In go a result and its table. ``Responses`` holds how far each condition moved each known equation's
noise, which says what the condition acted on directly. From it come the arrows that experiments
support, and the rows of ``perturbations_``.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.effects import noises_of
from lingam_local._core.records import OF_DEPENDENCE, Edge, Equation, Perturbation, Result
from lingam_local._core.stats.arrays import blocks, evenly_spaced
from lingam_local._core.stats.groups import Shifts
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.pushes import outcomes, reference
from lingam_local._typing import Floats

# A cause has hardly moved if its shift is below this, in standard deviations. A knock-out can stop
# a gene working and leave most of its counts. Its effects then move more than any weight predicts.
HARDLY = 0.5
# Whether a condition moves most columns shows in a sample of this many.
SAMPLE_WIDTH = 50


class Responses:
    """The noises of a model's equations under each condition, by ``[equation, condition]``.

    Attributes
    ----------
    direct
        How far each noise moved, in the data's units.
    broken
        Where that is significant, although the condition does not declare the equation's column.
    credible
        The conditions that can vouch for an arrow. One that breaks several equations, and over a
        quarter of them, could have moved any column by itself.
    """

    def __init__(self, columns: Columns, result: Result, alpha: float) -> None:
        assert columns.conditions is not None
        self.columns, self.conditions, self.model = columns, columns.conditions, result.chosen
        self.misfit = {column for code in OF_DEPENDENCE for column in result.flagged()[code]}
        # The mean of autocorrelated rows varies more than their number says.
        inflation = max([1, *(f.value for f in result.findings if f.code == "autocorrelation")])
        self.critical = lambda n_tests=1: inflation * critical_value(alpha / n_tests)

        self.direct = Shifts(*np.hstack([self._direct(each) for each in self.model.equations]))
        declared = self.conditions.perturbing([each.effect for each in self.model.equations])
        self.broken = (self.direct.z**2 > self.critical(declared.size)) & ~declared
        self.credible = self.broken.sum(axis=0) <= max(1, len(declared) / 4)

    def supported(self) -> set[Edge]:
        """Return the arrows whose cause was pushed and whose effect followed, edges or not."""
        return set(self._unseen_causes()).union(*map(self._followed, self.model.equations))

    def perturbations(self) -> Iterator[Perturbation]:
        """Yield each declared target, and each column of the model that a condition changed."""
        fitted = self.model.variables()
        shown = np.union1d(fitted, self.conditions.targets.nonzero()[1]).tolist()
        place = {equation.effect: at for at, equation in enumerate(self.model.equations)}
        clear, scale = self.critical(len(fitted) * len(self.credible)), self.columns.scale
        for part in (shown[at] for at in blocks(len(shown), self.columns.n_rows)):
            found, is_fitted = self._shifts(part), np.isin(part, fitted)
            figures = zip(part, is_fitted, self.conditions.perturbing(part), *found, strict=True)
            for column, in_model, declared, shift, error, z in figures:
                direct, broken, own = np.full(len(z), np.nan), np.zeros(len(z), bool), z
                if (row := place.get(column)) is not None:
                    direct, broken = self.direct.shift[row], self.broken[row]
                    # Without controls, the other conditions may have moved the column's causes.
                    own = z if self.columns.groups.counts[0] else self.direct.z[row]
                failed = declared & (own**2 < self.critical())
                flags = failed, broken & ~self.conditions.unknown, broken & self.conditions.unknown
                rows = declared, scale[column] * shift, direct, scale[column] * error, *flags
                for at in np.flatnonzero(declared | broken | (in_model & (z**2 > clear))).tolist():
                    yield Perturbation(at, column, *(each[at].item() for each in rows))

    def _followed(self, equation: Equation) -> Iterator[Edge]:
        """Yield the edges of an equation that a credible condition vouches for."""
        used = [equation.effect, *equation.causes]
        scale, declared = self.columns.scale[used], self.conditions.perturbing(used)
        weights, groups = equation.weights.values * scale[1:] / scale[0], self.columns.groups
        found = outcomes(self._values(used), weights, groups, declared, self.critical())
        followed = found.followed if self.misfit.isdisjoint(used) else found.unaided
        for at in np.flatnonzero((followed & self.credible).any(axis=1)):
            yield equation.causes[at], equation.effect

    def _unseen_causes(self) -> Iterator[Edge]:
        """Yield the arrows from a target that hardly moved to an equation that its condition broke.

        No weight can bear such an arrow out. So the condition must have that one target, and must
        leave most columns where they were.
        """
        targets = self.conditions.targets
        suspects = self.broken & self.credible & (targets.sum(axis=1) == 1)
        if suspects.any():
            sampled = self._shifts(evenly_spaced(self.columns.varying, SAMPLE_WIDTH).tolist())
            suspects &= np.median(sampled.z**2, axis=0) < self.critical()
        for at, condition in np.argwhere(suspects).tolist():
            edge = targets[[condition]].nonzero()[1].item(), self.model.equations[at].effect
            shift, _, z = (figure[:, condition] for figure in self._shifts(edge))
            if abs(shift[0]) < HARDLY and (z**2).min() > self.critical():
                yield edge

    def _direct(self, equation: Equation) -> Shifts:
        complete = self.columns.observed([equation.effect, *equation.causes])
        noise = np.where(complete, noises_of([equation], self.columns), np.nan)
        return self._compared(noise, [equation.effect])

    def _shifts(self, columns: Sequence[int]) -> Shifts:
        return self._compared(self._values(columns), columns)

    def _compared(self, series: Floats, columns: Sequence[int]) -> Shifts:
        groups = self.columns.groups
        return groups.shifts(series, reference(groups, self.conditions.perturbing(columns)))

    def _values(self, columns: Sequence[int]) -> Floats:
        """Return standardised columns with NaN in their gaps."""
        observed = [self.columns.observed([column]) for column in columns]
        return np.where(observed, self.columns.take(columns), np.nan)
