"""Algorithm 3, the post-processing of an ISA solution without cycles through its equations."""

from typing import NamedTuple

import numpy as np

from lingam_local._core.paper import TARGET
from lingam_local._typing import Floats


class Sink(NamedTuple):
    """A variable's row, and the entries that stay in it: ``i -> j`` has weight ``-e[i] / e[j]``."""

    row: int
    entries: Floats
    passed_assertion: bool


def post_process(demixing: Floats) -> dict[int, Sink]:
    """Return the equations of the target and of its children."""
    # Line 1
    work, size = demixing.copy(), len(demixing)
    columns, rows = np.ones(size, bool), np.ones(size, bool)
    is_equation = demixing[:, TARGET] != 0
    sinks: dict[int, Sink] = {}
    # Line 2, and the break of line 9
    while columns[TARGET]:
        mass = work**2 * np.outer(rows, columns)
        spouses = mass.any(axis=0) & ~mass[is_equation].any(axis=0)
        if spouses.any():
            # The correction: such a column is eliminated from all of its rows but one.
            k, j = np.unravel_index((mass * spouses).argmax(), mass.shape)
            work -= np.outer(work[:, j] * rows / work[k, j], work[k])
        else:
            # Lines 3 to 5: a share of 1 passes the assertion, and otherwise the largest is taken.
            share = np.divide(mass, mass.sum(axis=0), out=np.zeros_like(mass), where=mass > 0)
            k, j = np.unravel_index((share * is_equation[:, None]).argmax(), mass.shape)
            # Lines 6 to 8
            sinks[int(j)] = Sink(int(k), demixing[k] * columns, bool(np.isclose(share[k, j], 1)))
        # Line 9
        columns[j] = rows[k] = False
    return sinks
