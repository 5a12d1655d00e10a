"""Views for the tests of the converters and pictures."""

import numpy as np

from lingam_local._present.view import Arrow, GraphView


def view_of(B, targets=(), names=None, disputed=()):
    """Wrap ``B[effect, cause]``; ``disputed`` lists the arrows that some model lacks."""
    B = np.asarray(B, dtype=float)
    arrows = [
        Arrow(cause, effect, B[effect, cause], 0.01, in_all_models=(cause, effect) not in disputed)
        for effect, cause in np.argwhere(B).tolist()
    ]
    return judged(*arrows, targets=targets, names=names or [f"x{i}" for i in range(len(B))])


def every_role():
    """A target with one neighbour of each kind, each named for it, and one unrelated column."""
    B = np.zeros((6, 6))
    B[0, 1], B[0, 2], B[2, 0], B[3, 0], B[3, 4] = 0.5, -0.6, 0.7, 1234.0, 0.0021
    names = ["T", "P", "PC", "C", "S", "unrelated"]
    return view_of(B, targets=[0], names=names, disputed=[(1, 0)])


def link(cause, effect, verdict, weight=0.5, **fields):
    """An arrow with a verdict, whose strength is its weight. Only confounded ones are left out."""
    in_model = fields.pop("in_model", verdict != "confounded")
    arrow = Arrow(cause, effect, weight, 0.01, weight, verdict, "why", in_model, in_model)
    return arrow._replace(**fields)


def judged(*arrows, targets=(), names=None):
    if names is None:
        names = [f"x{i}" for i in range(1 + max(max(a.cause, a.effect) for a in arrows))]
    return GraphView(dict(enumerate(names)), list(arrows), set(targets))


def every_verdict():
    """A target with one link of each kind, to a neighbour that is named for it."""
    return judged(
        link(1, 0, "supported", 0.9),
        link(2, 0, "uncertain", -0.4),
        link(0, 3, "confounded", 0.3),
        link(0, 4, "uncertain", 0.2, in_all_models=False),
        link(0, 5, "uncertain", 0.6, in_model=False),
        link(0, 6, "supported", -0.1),
        targets=[0],
        names=["T", "cause", "uncertain", "confounded", "disputed", "omitted", "effect"],
    )
