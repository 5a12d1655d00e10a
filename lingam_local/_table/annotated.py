"""The parts of an AnnData, for Python and for the command.

In goes any object with an AnnData's attributes, whether its matrices are in memory or not. Out come
the one matrix that is to be read, and what describes its rows and columns.

Guides, antibodies and an aligner's counters share the genes' matrix. As columns of the graph they
would pass for causes, and they would add to each row's depth.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from lingam_local._table.counts import begins_with_counts
from lingam_local._table.guides import is_control_guide, stem_of, text_of
from lingam_local._table.labels import Labels, labels_of
from lingam_local._table.phrases import quoted, quoted_list, worded

_KINDS = "(?i)type|modality|assay|kind"
_GENES = re.compile(r"gene[ _]expression|gex|rna", re.IGNORECASE)
# Those of htseq-count and of STAR.
_COUNTER = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)


def is_annotated(X: Any) -> bool:
    return hasattr(X, "var_names") and not isinstance(X, pd.DataFrame)


def frame_of(data: Any, name: str) -> pd.DataFrame:
    """Return ``obs`` or ``var``, which a lazy AnnData has yet to read."""
    frame = getattr(data, name, pd.DataFrame(index=data.var_names))
    return frame if isinstance(frame, pd.DataFrame) else frame.to_memory()


def matrix_of(data: Any, layer: str | None) -> tuple[Any, pd.DataFrame]:
    """Return ``X``, a layer or the raw matrix, and the ``var`` that describes its genes."""
    if hasattr(data, "mod"):
        raise ValueError(
            f"X is a MuData, with the modalities {quoted_list(data.mod)}. Give one of them, as in "
            "mdata['rna'], with any labels and covariates in its own obs."
        )
    if not hasattr(data, "obs"):
        raise ValueError("X is adata.raw, which has no obs. Give adata itself, with layer='raw'.")
    others, var = _others(data), frame_of(data, "var")
    if layer is None and (matrix := data.X) is not None:
        return matrix, var
    if layer in getattr(data, "layers", {}):
        return data.layers[layer], var
    if layer in others:
        # Symbols and types are often added after raw was put aside.
        raw = frame_of(data.raw, "var")
        return data.raw.X, raw.join(var.loc[~var.index.duplicated(), ~var.columns.isin(raw)])
    advice = worded("Give one of {} as {layer}.", quoted_list(others))
    lacking = "X" if layer is None else f"layer {layer!r}"
    raise ValueError(
        f"This AnnData object has no {lacking}. {advice if others else 'It has no other matrix.'}"
    )


def _others(data: Any) -> list[str]:
    """Name the matrices besides ``X``."""
    if not is_annotated(data):
        return []
    has_raw = getattr(data, "raw", None) is not None
    return [*filter(None, getattr(data, "layers", {})), *["raw"] * has_raw]


def labels_of_genes(var: pd.DataFrame) -> tuple[Labels, dict[int, str]]:
    """Return the labels, and the kind of each feature that is no gene.

    An antibody or a guide that shares a gene's name leaves the name to the gene.
    """
    kinds = _other_kinds(var)
    suffixes = pd.Series({at: f" ({kind})" for at, kind in kinds.items()}, dtype=object)

    def distinct(given: Any) -> pd.Series:
        names = pd.Series([text_of(n) if isinstance(n, bytes) else n for n in given], dtype=object)
        clashing = suffixes[names.map(str).duplicated(keep=False)[suffixes.index]]
        names[clashing.index] = names[clashing.index].astype(str) + clashing
        return names

    texts = [column for _, column in var.items() if column.dtype.kind == "O"]
    names = [distinct(column) for column in texts if 2 * len(set(map(str, column))) > len(column)]
    labels = labels_of(pd.Index(distinct(var.index)), names)
    # Sequencers repeat a few symbols in every table, which must not stop a fit of all genes.
    return replace(labels, repeated=()), kinds


def pointer_to_counts(data: Any, layer: str | None) -> str:
    """Say which other matrices hold counts, if any do."""
    others = (name for name in _others(data) if name != layer)
    found = [name for name in others if begins_with_counts(matrix_of(data, name)[0])]
    message = "There are counts in {}. To read those, give {} as {layer}."
    return worded(message, quoted_list(found), quoted(found[0])) if found else ""


def check_not_elsewhere(data: Any, wanted: Any, labels: Labels) -> None:
    """Say where a name is that the matrix lacks. Genes are often filtered out, but kept in raw."""
    texts = (name for name in wanted if isinstance(name, str) and is_annotated(data))
    for name in (name for name in texts if not labels.matching(name)):
        if "raw" in _others(data) and labels_of_genes(matrix_of(data, "raw")[1])[0].matching(name):
            message = "{!r} is only in raw. To read that, give 'raw' as {layer}."
            raise ValueError(worded(message, name))
        if name in frame_of(data, "obs"):
            raise ValueError(f"{name!r} is in obs. To explain it, add it to the matrix as a gene.")


def _other_kinds(var: pd.DataFrame) -> dict[int, str]:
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
