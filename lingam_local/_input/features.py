"""Finding the columns of a table of expression that are no genes.

Guides, antibodies and an aligner's counters share the genes' matrix. As columns of the graph they
would pass for causes, and they would add to each row's depth.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from lingam_local._input.labels import Labels
from lingam_local._input.vocabulary import is_control_guide, stem_of, text_of

_KINDS = "(?i)type|modality|assay|kind"
_GENES = re.compile(r"gene[ _]expression|gex|rna", re.IGNORECASE)
# Those of htseq-count and of STAR.
_COUNTER = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)


def other_kinds(var: pd.DataFrame) -> dict[int, str]:
    """Return the kind of each feature that a column of ``var`` tells from gene expression."""
    for _, column in var.filter(regex=_KINDS).items():
        if genes := set(filter(_GENES.fullmatch, map(text_of, column.unique()))):
            marked = enumerate(map(text_of, column))
            return {at: kind for at, kind in marked if kind and kind not in genes}
    return {}


def non_genes(labels: Labels, kinds: Mapping[int, str], wanted: Collection[Any]) -> dict[int, str]:
    """Return the columns to set aside, with their kind. A kind of which one is ``wanted`` stays."""
    names = {at: name for at, name in enumerate(labels.values) if isinstance(name, str)}
    counters = (at for at, name in names.items() if _COUNTER.fullmatch(name))
    kinds = {**_guides(names, labels), **kinds, **dict.fromkeys(counters, "an aligner's counters")}
    places = (labels.matching(key) if isinstance(key, str) else [key] for key in wanted)
    kept = {kinds.get(at) for own in places for at in own}
    return {at: kind for at, kind in kinds.items() if kind not in kept}


def _guides(names: Mapping[int, str], labels: Labels) -> dict[int, str]:
    """Guides without a type give themselves away by a numbered control, such as NTg1."""
    stems = {at: stem for at, name in names.items() if (stem := stem_of(name))}
    controls = [at for at, stem in stems.items() if is_control_guide(stem)]
    targeting = [at for at, stem in stems.items() if controls and stem in labels.by_name]
    return dict.fromkeys(sorted(controls + targeting) if targeting else (), "guides")
