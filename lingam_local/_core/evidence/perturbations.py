"""What each condition did to the columns of a result.

In go a result and its table. ``Responses`` holds how far each condition moved each known equation's
noise, which says what the condition acted on directly. From it come the arrows that experiments
support, and the rows of ``perturbations_``.
"""

from collections.abc import Iterator

import numpy as np

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.conditions import Conditions
from lingam_local._core.effects import noises_of
from lingam_local._core.records import Edge, Equation, Model, Perturbation
from lingam_local._core.stats.arrays import blocks
from lingam_local._core.stats.groups import Shifts
from lingam_local._core.stats.independence import critical_value
from lingam_local._core.stats.pushes import HARDLY, outcomes, reference
from lingam_local._typing import Bools, Floats, Ints


class Responses:
    """The noises of a model's equations under each condition, by ``[equation, condition]``.

    Attributes
    ----------
    direct
        How far each noise moved.
    broken
        Where that is significant, although the condition does not declare the equation's column.
    credible
        The conditions that can vouch for an arrow. One that breaks several equations, and over a
        quarter of them, could have moved any column by itself.
    """

    def __init__(self, columns: Columns, conditions: Conditions, model: Model, alpha: float) -> None:
        self.columns, self.conditions, self.model, self.alpha = columns, conditions, model, alpha
        declared = conditions.perturbing([equation.effect for equation in model.equations])
        parts = [self._direct(*each) for each in zip(model.equations, declared, strict=True)]
        self.direct = Shifts(*map(np.vstack, zip(*parts, strict=True)))
        self.broken = (self.direct.z**2 > critical_value(alpha / declared.size)) & ~declared
        self.credible = self.broken.sum(axis=0) <= max(1, len(declared) / 4)

    def supported(self) -> Iterator[Edge]:
        """Yield the arrows whose cause was pushed and whose effect followed, edges or not.

        A condition with one target, which hardly moved, may act through it where no edge shows.
        """
        lone = self.credible & (self.conditions.targets.sum(axis=1) == 1)
        for equation, broken in zip(self.model.equations, self.broken, strict=True):
            if equation.causes:
                yield from self._followed(equation)
            for condition in np.flatnonzero(broken & lone):
                (cause,) = self.conditions.targets[[condition]].nonzero()[1].tolist()
                shift, _, z = (each[0, condition] for each in self._shifts(np.array([cause])))
                moved = z**2 > critical_value(self.alpha) and abs(shift) < HARDLY
                if moved and cause not in equation.causes:
                    yield cause, equation.effect

    def perturbations(self) -> Iterator[Perturbation]:
        """Yield each declared target, and each column of the model that a condition moved."""
        fitted, targets = self.model.variables(), self.conditions.targets
        shown = np.union1d(fitted, targets.nonzero()[1])
        place = {equation.effect: at for at, equation in enumerate(self.model.equations)}
        critical = critical_value(self.alpha / (len(fitted) * targets.shape[0]))
        explained = {edge for edge in self.supported() if edge not in self.model.edges}
        for part in blocks(len(shown), self.columns.n_rows):
            shifts, declared = self._shifts(shown[part]), self.conditions.perturbing(shown[part])
            for column, own, *figures in zip(shown[part].tolist(), declared, *shifts, strict=True):
                shift, error, z = figures
                direct, broken = np.full(len(z), np.nan), np.zeros(len(z), bool)
                if column in place:
                    direct, broken = self.direct.shift[place[column]], self.broken[place[column]]
                    acting = self.conditions.perturbing([a for a, b in explained if b == column])
                    broken = broken & ~acting.any(axis=0)
                moved = (z**2 > critical) & (column in fitted)
                failed, scale = own & (z**2 < critical_value(self.alpha)), self.columns.scale[column]
                for at in np.flatnonzero(own | moved | broken).tolist():
                    sizes = scale * shift[at], direct[at], scale * error[at]
                    stray = broken[at] and not self.conditions.unknown[at]
                    yield Perturbation(at, column, own[at], *sizes, failed[at], stray)

    def _followed(self, equation: Equation) -> Iterator[Edge]:
        used = [equation.effect, *equation.causes]
        scale, declared = self.columns.scale[used], self.conditions.perturbing(used)
        weights = equation.weights.values * scale[1:] / scale[0]
        found = outcomes(self._values(used), weights, self.columns.groups, declared, self.alpha)
        followed = (found.followed & self.credible).any(axis=1)
        yield from ((equation.causes[at], equation.effect) for at in np.flatnonzero(followed))

    def _direct(self, equation: Equation, declared: Bools) -> Shifts:
        complete = self.columns.observed([equation.effect, *equation.causes])
        noise = np.where(complete, noises_of([equation], self.columns), np.nan)
        return self._compared(noise, declared[None])

    def _shifts(self, columns: Ints) -> Shifts:
        return self._compared(self._values(columns), self.conditions.perturbing(columns))

    def _compared(self, series: Floats, declared: Bools) -> Shifts:
        groups = self.columns.groups
        return groups.shifts(series, reference(groups, declared))

    def _values(self, columns: list[int] | Ints) -> Floats:
        """Return standardised columns with NaN in their gaps."""
        values = self.columns.take(columns)
        for at in np.flatnonzero(np.isin(columns, self.columns.gappy)):
            values[at, ~self.columns.observed([columns[at]])] = np.nan
        return values
