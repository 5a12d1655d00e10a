"""ICA-LiNG."""

from lingam_local._estimators.base import BaseLiNG


class ICALiNG(BaseLiNG):
    """The whole graph from all columns at once, feedback allowed.

    Sparse independent component analysis gives ``I - B`` up to the order of its rows, and each
    order with a nonzero diagonal is an equivalent model. Stable models come first.
    ``evidence_`` says which arrows the data supports, and ``summary()`` puts that in words.

    Parameters
    ----------
    <SharedArguments>

    References
    ----------
    Lacerda, Spirtes, Ramsey and Hoyer. Discovering Cyclic Causal Models by Independent
    Components Analysis. UAI 2008.

    Examples
    --------
    >>> from lingam_local import ICALiNG, simulate
    >>> B = [[0, 0, 0], [0.8, 0, -0.5], [0, 0.7, 0]]
    >>> model = ICALiNG().fit(simulate.sample(B, 2000, random_state=0))
    >>> model.parents_
    {0: [], 1: [0, 2], 2: [1]}
    """
