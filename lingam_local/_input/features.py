"""Finding the columns of a table of expression that are no genes.

Guides, antibodies and an aligner's counters share the genes' matrix. As columns of the graph they
would pass for causes, and they would add to each row's depth.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from lingam_local._input.labels import Labels

_GENES = re.compile(r"gene[ _]expression|gex", re.IGNORECASE)
# Those of htseq-count and of STAR.
_COUNTER = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)


def other_kinds(var: pd.DataFrame) -> dict[int, str]:
    """Return the kind of each feature that a column of ``var`` tells from gene expression."""
    for _, column in var.items():
        kinds = column.dropna().astype(str).unique() if column.dtype.kind == "O" else ()
        if genes := set(filter(_GENES.fullmatch, kinds)):
            marked = enumerate(column)
            return {at: kind for at, kind in marked if isinstance(kind, str) and kind not in genes}
    return {}


def non_genes(labels: Labels, kinds: Mapping[int, str], wanted: Collection[Any]) -> dict[int, str]:
    """Return the columns to set aside, with their kind. A kind of which one is ``wanted`` stays."""
    names = enumerate(labels.values)
    counters = (at for at, name in names if isinstance(name, str) and _COUNTER.fullmatch(name))
    kinds = {**kinds, **dict.fromkeys(counters, "an aligner's counters")}
    places = (labels.matching(key) if isinstance(key, str) else [key] for key in wanted)
    kept = {kinds.get(at) for own in places for at in own}
    return {at: kind for at, kind in kinds.items() if kind not in kept}
