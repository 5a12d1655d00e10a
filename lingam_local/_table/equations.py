"""The rows of a table that an equation holds on, and its noise in them.

An equation is given by its ``variables``, with the effect first. It holds in a row that has a value
for each of them and does not perturb the effect. Whatever judges, tests or draws an equation asks
here for its rows, because a gap reads as the column's mean and would pass for a value.

The search does not know the equations yet. It takes the ``shared_rows`` of all its members, and its
likelihood leaves each perturbed row out of the one equation that it breaks.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from lingam_local._model.records import Equation, Perturbation
from lingam_local._stats.arrays import Bools, Floats, Ints
from lingam_local._table.columns import Columns


def holds_in(columns: Columns, variables: Sequence[int]) -> Bools:
    """Return which rows an equation holds in."""
    return columns.observed(variables) & ~columns.perturbed(variables[:1])


def rows_of(columns: Columns, variables: Sequence[int]) -> Columns:
    """Return the table on the rows that an equation holds in, for a regression.

    Experiments can bring together columns that share too few rows. Only then are gaps let in.
    """
    rows = holds_in(columns, variables)
    is_enough = rows.sum() > len(variables) + 1
    return columns.on(rows if is_enough else holds_in(columns, variables[:1]))


def shared_rows(columns: Columns, members: Sequence[int] | Ints) -> Columns:
    """Return the table on the rows that all equations among some columns are fitted on together.

    A row that perturbs one of them stays, since the others hold in it.
    """
    return columns.on(columns.observed(members))


def with_inferred(columns: Columns, shifts: Iterable[Perturbation]) -> Columns:
    """Let each condition with unknown targets perturb the equations that it was found to break."""
    pairs = [(shift.condition, shift.column) for shift in shifts if shift.inferred]
    if columns.conditions is None or not pairs:
        return columns
    return replace(columns, conditions=columns.conditions.declaring(pairs))


def noises_of(equations: Sequence[Equation], columns: Columns) -> Floats:
    """Return the centred noises of some equations, in each row of a table."""
    return np.array(
        [columns.weighted_sum(e.variables, np.r_[1, -e.weights.values]) for e in equations]
    )
