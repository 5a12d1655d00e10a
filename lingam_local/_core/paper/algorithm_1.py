"""Algorithm 1, Local ISA-LiNG.

In goes a solution of independent subspace analysis; out come the equivalent local models.
"""

from collections.abc import Sequence

import numpy as np

from lingam_local._core.demixing.likelihood import Rotations
from lingam_local._core.equivalence.assignment import Assignment, admissible_assignments
from lingam_local._typing import Floats, Ints


def local_isa_ling(
    demixing: Floats, partition: Sequence[Ints], rotations: Rotations | None = None
) -> tuple[Ints, list[Assignment], bool]:
    """Return the rows that are equations, each way to name them, and whether that is all ways.

    ``demixing`` and ``partition`` are the ISA solution of line 2, and ``rotations`` its sampling
    error, by which ranks are judged. Row ``i`` named ``v`` has the edges of lines 7, 8 and 11:
    ``j -> v`` with weight ``-W[i, j] / W[i, v]``.
    """
    # Line 3
    equations = np.flatnonzero(demixing[:, 0])
    # Line 10: where the assertion fails, the row is taken out of its subspace.
    others = [rest for subspace in partition if len(rest := np.setdiff1d(subspace, equations))]
    # Lines 4 to 14, with the stable models of Corollary 1 first
    return equations, *admissible_assignments(demixing, equations, others, rotations)
