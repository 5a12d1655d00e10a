"""What the experiments moved, and the evidence that an arrow from a shift needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lingam_local._screens.background import Responses
from lingam_local._screens.pools import Experiments, Pools
from lingam_local._screens.shifts import Shifts
from lingam_local._stats.arrays import Bools, Floats, standardise
from lingam_local._stats.independence import critical_value
from lingam_local._table.columns import Columns, Counts
from lingam_local._table.conditions import Conditions

# The rows leave out up to about this many links around a target.
USUAL_LINKS = 20
# Nearly all experiments push one way if their lead is over this share, which is three to one.
LOPSIDED = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Screen:
    """What moved, by condition and by experiment.

    Attributes
    ----------
    scale
        The unit in which each column's shifts are large or small.
    shifts, q_values
        Those of each condition.
    discord
        As in ``Baseline``.
    pooled_q_values
        Those of each experiment.
    responses, background
        What many experiments have in common: some patterns, and a variance for each column.
    """

    table: Columns
    conditions: Conditions
    alpha: float
    scale: Floats
    shifts: Shifts
    q_values: Floats
    discord: Bools
    pools: Pools
    experiments: Experiments
    pooled_q_values: Floats
    responses: Responses
    background: Floats

    @property
    def is_of_counts(self) -> bool:
        """Whether the rows are counts, so that the shifts are all the evidence there is."""
        return isinstance(self.table, Counts)

    @cached_property
    def clear(self) -> Bools:
        """Which shifts of the experiments are clear."""
        return self.pooled_q_values < self.alpha

    @cached_property
    def moved(self) -> Bools:
        """The same without the experiments' own targets."""
        return self.clear & ~self.experiments.touched

    @cached_property
    def critical(self) -> float:
        """The squared z-statistic that a shift needs to support an arrow by itself.

        Every false shift would be an arrow, but many true ones share theirs. So false ones are held
        to the share ``alpha`` of the fewest arrows that there can be: one for each moved column.
        """
        n_tests = np.count_nonzero(self.experiments.shifts.seen)
        return critical_value(self.alpha * max(self.moved.any(axis=0).sum(), 1) / max(n_tests, 1))

    @cached_property
    def convincing(self) -> Bools:
        """Which shifts can support an arrow by themselves."""
        z = self.experiments.shifts.z
        return self.moved & (z**2 * self._own_share() > self.critical)

    @cached_property
    def unshared(self) -> Floats:
        """The squared z-statistic of each shift, beyond all that experiments have in common."""
        shift, *_, z = self.experiments.shifts
        left = 1 - self.responses.shifts / np.where(shift, shift, np.inf)
        return (z * left.clip(0, 1)) ** 2 * self._own_share()

    def _own_share(self) -> Floats:
        """Return the share that each shift's own variance has beside the ``background``."""
        variance = self.experiments.shifts.variance
        return variance / (variance + self.background.astype(variance.dtype))

    @cached_property
    def suggestive(self) -> Bools:
        """Which shifts can bring a new arrow into the model.

        Against the rows they must convince. Their experiment must also leave most columns where
        they were, or it may only have been run in another dish.
        """
        found = self.moved & (self.unshared > self.modest)
        is_broad = self.moved.sum(axis=1) > max(len(self.table.varying) / 2, 4)
        return found if self.is_of_counts else found & self.convincing & ~is_broad[:, None]

    @cached_property
    def by_cause(self) -> dict[int, int]:
        """Each perturbed column's experiment. Of several, it is the clearest push."""
        shifts, *_, causes = self.experiments
        credited = np.flatnonzero((causes >= 0) & (self.table.scale[causes] > 0))
        ranked = credited[np.argsort(abs(shifts.z[credited, causes[credited]]), kind="stable")]
        return dict(zip(causes[ranked].tolist(), ranked.tolist(), strict=True))

    @cached_property
    def usual_push(self) -> float:
        """The way in which most experiments move their targets, and by default down."""
        return 1.0 if self.pushes.sum() > 0 else -1.0

    @cached_property
    def pushes(self) -> Floats:
        """The way in which each experiment has moved its cause, or 0 if that is in doubt.

        A gene that is knocked out can make more of its broken transcript. So counts are doubted if
        they move against nearly all other experiments.
        """
        shifts, *_, causes = self.experiments
        z = shifts.z[np.arange(len(causes)), causes]
        ways = np.sign(z) * (z**2 > self.modest) * (causes >= 0)
        is_lopsided = self.is_of_counts and abs(ways.sum()) > LOPSIDED * np.count_nonzero(ways)
        return np.where(is_lopsided & (ways * ways.sum() < 0), 0, ways)

    def is_pushed(self, cause: int) -> bool:
        """Whether a column has an experiment, and that moved it."""
        return cause in self.by_cause and self.pushes[self.by_cause[cause]] != 0

    def clearness(self, cause: int, effect: int) -> float:
        """Return the size of the z-statistic by which a column's experiment moved another, or 0."""
        row = self.by_cause.get(cause)
        return 0.0 if row is None else abs(self.experiments.shifts.z[row, effect])

    @cached_property
    def modest(self) -> float:
        """The squared z-statistic that one shift needs, if there was reason to look at it."""
        return critical_value(self.alpha)

    @cached_property
    def notable(self) -> float:
        """The same for a shift that goes along one of the links that the rows left out."""
        return critical_value(self.alpha / USUAL_LINKS)

    @cached_property
    def price(self) -> float:
        """The sum of squares that a new arrow must explain. Against the rows, it is more."""
        if self.is_of_counts:  # Its shift has been tested already.
            return max(self.critical / 2, self.modest)
        return max(self.critical, self.notable)

    def correlation(self, columns: Sequence[int]) -> Floats:
        """Return how the errors of some columns' shifts correlate.

        Those of counts are mostly counting noise, and are taken to be independent.
        """
        if self.is_of_counts:
            return np.eye(len(columns))
        table = self.table
        values = standardise(table.within(table.take(columns)))
        return np.where(np.eye(len(columns)), 1, values @ values.T / table.n_rows)

    def correlations_with(self, column: int) -> Floats:
        """The same for one column and all others, in one pass."""
        if self.is_of_counts:
            return np.arange(self.table.n_columns) == column
        table, series = self.table, standardise(self.table.within(self.table.take([column])))
        return table.covariances(series)[0] * table.scale / np.where(self.scale, self.scale, 1)


def measured_effects(screen: Screen, source: int) -> tuple[Floats, Floats] | None:
    """Return a source's effect on every column and its standard error, or ``None`` if unknown.

    They are NaN if its experiment moved other columns, and the source too little to divide by.
    """
    row, (shifts, touched, *_) = screen.by_cause.get(source), screen.experiments
    if row is None or not (screen.is_pushed(source) or screen.moved[row].any()):
        return None
    shift, errors = shifts.shift[row], shifts.std_error[row]
    push = shift[source] if screen.is_pushed(source) else np.nan
    effects = shift / push
    own = effects * errors[source]
    variance = errors**2 - 2 * screen.correlations_with(source) * errors * own + own**2
    variance[source] = 0
    # A contrast of conditions says nothing of the other columns that they perturb.
    is_unknown = np.isnan(errors) | (touched[row] & (np.arange(len(shift)) != source))
    figures = np.where(is_unknown, np.nan, [effects, np.sqrt(np.maximum(variance, 0)) / abs(push)])
    return figures[0], figures[1]
