"""Choosing among the matrices of an AnnData, for Python and for the command."""

from typing import Any

from lingam_local._phrases import quoted_list, worded


def matrix_of(data: Any, layer: str | None) -> tuple[Any, Any]:
    """Return ``X``, a layer or the raw matrix, and the object whose ``var`` describes its genes."""
    layers, raw = getattr(data, "layers", {}), getattr(data, "raw", None)
    if layer is None and data.X is not None:
        return data.X, data
    if layer is not None and layer in layers:
        return layers[layer], data
    if layer == "raw" and raw is not None:
        return raw.X, raw
    others = quoted_list([*filter(None, layers), *["raw"] * (raw is not None)])
    advice = worded("Give one of {} as {layer}.", others) if others else "It has no other matrix."
    lacking = "X" if layer is None else f"layer {layer!r}"
    raise ValueError(f"This AnnData object has no {lacking}. {advice}")
