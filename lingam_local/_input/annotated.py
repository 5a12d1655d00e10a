"""The parts of an AnnData, for Python and for the command.

In goes any object with an AnnData's attributes, whether its matrices are in memory or not. Out come
the one matrix that is to be read, and what describes its rows and columns.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

from lingam_local._core.data.counts import begins_with_counts
from lingam_local._input.features import other_kinds
from lingam_local._input.labels import Labels, labels_of
from lingam_local._phrases import quoted, quoted_list, worded


def is_annotated(X: Any) -> bool:
    return hasattr(X, "var_names") and not isinstance(X, pd.DataFrame)


def frame_of(data: Any, name: str) -> pd.DataFrame:
    """Return ``obs`` or ``var``, which a lazy AnnData has yet to read."""
    frame = getattr(data, name, pd.DataFrame(index=data.var_names))
    return frame if isinstance(frame, pd.DataFrame) else frame.to_memory()


def matrix_of(data: Any, layer: str | None) -> tuple[Any, Any]:
    """Return ``X``, a layer or the raw matrix, and the object whose ``var`` describes its genes."""
    if hasattr(data, "mod"):
        raise ValueError(
            f"X is a MuData, with the modalities {quoted_list(data.mod)}. Give one of them, as in "
            "mdata['rna'], with any labels and covariates in its own obs."
        )
    if not hasattr(data, "obs"):
        raise ValueError("X is adata.raw, which has no obs. Give adata itself, with layer='raw'.")
    others = _others(data)
    if layer is None and (matrix := data.X) is not None:
        return matrix, data
    if layer in getattr(data, "layers", {}):
        return data.layers[layer], data
    if layer in others:
        return data.raw.X, data.raw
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


def labels_of_genes(genes: Any) -> tuple[Labels, dict[int, str]]:
    """Return the labels, and the kind of each feature that is no gene.

    An antibody or a guide that shares a gene's name leaves the name to the gene.
    """
    var = frame_of(genes, "var")
    kinds = other_kinds(var)
    suffixes = pd.Series({at: f" ({kind})" for at, kind in kinds.items()}, dtype=object)

    def distinct(given: Any) -> pd.Series:
        names = pd.Series(given.to_numpy(object))
        clashing = suffixes[names.map(str).duplicated(keep=False)[suffixes.index]]
        names[clashing.index] = names[clashing.index].astype(str) + clashing
        return names

    texts = [column for _, column in var.items() if column.dtype.kind == "O"]
    names = [distinct(column) for column in texts if 2 * len(set(map(str, column))) > len(column)]
    labels = labels_of(pd.Index(distinct(genes.var_names)), names)
    # Sequencers repeat a few symbols in every table, which must not stop a fit of all genes.
    return replace(labels, repeated=()), kinds


def pointer_to_counts(data: Any, layer: str | None) -> str:
    """Say which other matrices hold counts, if any do."""
    others = (name for name in _others(data) if name != layer)
    found = [name for name in others if begins_with_counts(matrix_of(data, name)[0])]
    message = "There are counts in {}. To read those, give {} as {layer}."
    return worded(message, quoted_list(found), quoted(found[0])) if found else ""


def check_not_only_in_raw(data: Any, wanted: Any, labels: Labels) -> None:
    """Genes are often filtered out of ``X`` and kept in ``raw``."""
    texts = (name for name in wanted if isinstance(name, str))
    if "raw" in _others(data) and (absent := [n for n in texts if not labels.matching(n)]):
        raw, _ = labels_of_genes(matrix_of(data, "raw")[1])
        if names := quoted_list(filter(raw.matching, absent)):
            raise ValueError(
                worded("{} is only in raw. To read that, give 'raw' as {layer}.", names)
            )
