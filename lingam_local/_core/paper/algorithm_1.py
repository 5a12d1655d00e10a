"""Algorithm 1, Local ISA-LiNG.

In goes a solution of independent subspace analysis; out come the equivalent local models.
"""

import numpy as np

from lingam_local._core.demixing.likelihood import Rotations
from lingam_local._core.equivalence.assignment import Assignment, admissible_assignments
from lingam_local._typing import Floats, Ints


def local_isa_ling(
    demixing: Floats, rotations: Rotations | None = None
) -> tuple[Ints, list[Assignment], bool]:
    """Return the rows that are equations, each way to name them, and whether that is all ways.

    ``demixing`` is the ISA solution of line 2, and ``rotations`` its sampling error, by which
    ranks are judged. Row ``i`` named ``v`` has the edges of lines 7, 8 and 11: ``j -> v`` with
    weight ``-W[i, j] / W[i, v]``. How the other rows divide into subspaces changes none of these.
    """
    # Line 3
    equations = np.flatnonzero(demixing[:, 0])
    # Lines 4 to 14, with the stable models of Corollary 1 first
    return equations, *admissible_assignments(demixing, equations, rotations)
