"""Views for the tests of the converters and pictures."""

import numpy as np

from lingam_local._export.view import Arrow, GraphView


def view_of(B, targets=(), names=None, disputed=()):
    """Wrap ``B[effect, cause]``; ``disputed`` lists the arrows that some model lacks."""
    B = np.asarray(B, dtype=float)
    names = tuple(names or (f"x{i}" for i in range(len(B))))
    arrows = tuple(
        Arrow(cause, effect, B[effect, cause], 0.01, (cause, effect) not in disputed)
        for effect, cause in np.argwhere(B).tolist()
    )
    return GraphView(names, names, arrows, tuple(targets))


def every_role():
    """A target with one neighbour of each kind, each named for it, and one unrelated column."""
    B = np.zeros((6, 6))
    B[0, 1], B[0, 2], B[2, 0], B[3, 0], B[3, 4] = 0.5, -0.6, 0.7, 1234.0, 0.0021
    names = ["T", "P", "PC", "C", "S", "unrelated"]
    return view_of(B, targets=[0], names=names, disputed=[(1, 0)])
