"""Under which experiment each row of a table was measured, and what each experiment acts on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from scipy import sparse

from lingam_local._typing import Bools, Ints


@dataclass(frozen=True, eq=False)
class Conditions:
    """Condition 0 is all controls together, and may have no rows.

    Attributes
    ----------
    codes
        The condition of each row of the matrix.
    strata
        The same, but each label of the controls has its own number, after those of the conditions.
        Stratum 0 has the rows whose label cannot be used, until preparation drops them.
    targets
        A mask of the columns that each condition is declared to perturb.
    unknown
        Which conditions have targets that are unknown or were not measured.
    """

    codes: Ints
    strata: Ints
    targets: sparse.csc_array
    unknown: Bools

    @cached_property
    def n_strata(self) -> int:
        return max(int(self.strata.max()) + 1, len(self.unknown))

    @cached_property
    def declared(self) -> Bools:
        """The ``targets`` as a dense mask."""
        return self.targets.toarray(order="C")

    def among(self, rows: Ints, columns: Ints) -> "Conditions":
        """Return the conditions of a table that is made of some rows and columns."""
        targets = self.targets[:, columns]
        return Conditions(self.codes[rows], self.strata[rows], targets, self.unknown)

    def declaring(self, pairs: Sequence[tuple[int, int]]) -> "Conditions":
        """Return the conditions with more targets, each given as a condition and a column."""
        targets = self.targets.tolil()
        for pair in pairs:
            targets[pair] = True
        return replace(self, targets=sparse.csc_array(targets))

    def perturbing(self, columns: Sequence[int] | Ints) -> Bools:
        """Return, for each of some columns, the conditions that are declared to perturb it."""
        return self.targets[:, columns].toarray().T
