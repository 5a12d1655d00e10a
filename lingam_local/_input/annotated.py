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
from lingam_local._input.vocabulary import text_of
from lingam_local._phrases import quoted, quoted_list, worded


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
    kinds = other_kinds(var)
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
