"""From any supported container to its values and their labels.

In goes the user's table, which is never changed. Out comes a DataFrame or a matrix of numbers. One
that may hold counts stays where it is, in a file or on a cluster.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from statistics import multimode
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_complex_dtype, is_numeric_dtype
from scipy import sparse

from lingam_local._stats.arrays import as_dense
from lingam_local._stats.streams import in_memory, is_stored
from lingam_local._table.annotated import frame_of, is_annotated, labels_of_genes, matrix_of
from lingam_local._table.cells import is_number
from lingam_local._table.labels import Labels, labels_of
from lingam_local._table.phrases import listed

# What a column of objects may hold. Databases return decimals.
NUMBER_TYPES = (Real, Decimal, np.bool_)


class Unpacked(NamedTuple):
    """An AnnData also has ``annotations`` of its rows, and the ``kinds`` of its other features."""

    values: Any
    labels: Labels
    annotations: pd.DataFrame | None = None
    kinds: Mapping[int, str] = {}


def unpack(X: Any, layer: str | None, are_counts: bool) -> Unpacked:
    if hasattr(X, "to_pandas") and not isinstance(X, pd.DataFrame):
        X = X.to_pandas()
    elif isinstance(X, Mapping) and not sparse.issparse(X):
        X = _frame_of_columns(X)
    elif isinstance(X, np.ndarray) and X.dtype.names:
        X = _frame_of_columns({name: X[name] for name in X.dtype.names})
    if is_annotated(X):
        matrix, var = matrix_of(X, layer)
        labels, kinds = labels_of_genes(var)
        return Unpacked(_as_matrix(matrix), labels, frame_of(X, "obs"), kinds)
    if layer is not None:
        raise ValueError(f"There is no layer {layer!r}: only an AnnData has layers.")
    if isinstance(X, pd.DataFrame):
        return Unpacked(X, labels_of(X.columns))
    values = _as_matrix(X if are_counts else in_memory(X))
    return Unpacked(values, Labels(tuple(range(values.shape[1])), from_frame=False))


def _frame_of_columns(columns: Mapping[Hashable, Any]) -> pd.DataFrame:
    shapes = {name: np.shape(column) for name, column in columns.items()}
    usual = multimode(shape for shape in shapes.values() if len(shape) == 1)[:1]
    if odd := [repr(name) for name, shape in shapes.items() if shape not in usual]:
        raise ValueError(f"Column {listed(odd)} does not hold one value for each row.")
    return pd.DataFrame(dict(columns))


def in_fitted_order(values: Any, labels: Labels, fitted: Labels) -> Any:
    if labels.from_frame and fitted.from_frame and labels.values != fitted.values:
        if absent := [at for at, label in enumerate(fitted.values) if not labels.has(label)]:
            raise ValueError(f"X lacks columns that were fitted: {fitted.describe(absent)}.")
        order = [labels.by_label[label] for label in fitted.values]
        is_frame = isinstance(values, pd.DataFrame)
        return values.iloc[:, order] if is_frame else in_memory(values)[:, order]
    if len(labels) != len(fitted):
        raise ValueError(f"X has {len(labels)} columns, but the model was fitted on {len(fitted)}.")
    return values


def frame_matrix(
    frame: pd.DataFrame, labels: Labels, idle: Sequence[int], unread: list[int]
) -> Any:
    """Return a frame's numbers, with zeros for the ``idle`` columns that are ``unread`` or text."""
    if not idle:
        return _frame_values(frame, labels)
    blank = [at for at in idle if at in unread or not is_numeric_dtype(frame.dtypes.iloc[at])]
    kept = np.delete(np.arange(len(labels)), blank)
    is_sparse = _are_sparse(set(np.delete(frame.dtypes.to_numpy(), idle)))
    # Unlike drop, del leaves the other columns where they are in memory.
    frame = frame.copy(deep=False)
    frame.columns = pd.RangeIndex(len(labels))
    for at in idle:
        if is_sparse:
            column = pd.Series(0, frame.index) if at in blank else frame[at]
            frame[at] = pd.arrays.SparseArray(column.to_numpy(float, na_value=np.nan), fill_value=0)
        elif at in blank:
            del frame[at]
    if is_sparse or not blank:
        return _frame_values(frame, labels)
    return Padded(_frame_values(frame, replace(labels, values=tuple(labels.of(kept)))), blank)


def _are_sparse(dtypes: set[Any]) -> bool:
    return all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in dtypes)


def _as_matrix(X: Any) -> Any:
    """Return a matrix of numbers. Anything else becomes a DataFrame, to be checked by column."""
    if is_stored(X) and np.isfinite(X.shape).sum() == 2 and X.dtype.kind in "fiub":
        return X
    X = in_memory(X)
    if np.ma.isMaskedArray(X):
        X = X.astype(float if X.dtype.kind in "fiub" else object).filled(np.nan)
    try:
        # NumPy would make text of every cell in a list that has some.
        is_mixed = isinstance(X, list | tuple) and np.asarray(X).dtype.kind == "U"
        X = X if sparse.issparse(X) else np.asarray(X, object if is_mixed else None)
    except ValueError:
        raise ValueError("The rows of X differ in length. Pass a rectangular table.") from None
    if X.ndim != 2:
        raise ValueError(
            f"X must be a table with samples in rows and variables in columns, got shape {X.shape}."
        )
    if X.dtype.kind not in "fiub":
        return pd.DataFrame(as_dense(X.real) + 0j if sparse.issparse(X) else X)
    if sparse.issparse(X):
        return sparse.csr_array(X) if X.format == "csr" else sparse.csc_array(X)
    return X


def _frame_values(frame: pd.DataFrame, labels: Labels) -> Any:
    dtypes = set(frame.dtypes)
    unusual = {kind for kind in dtypes if not is_numeric_dtype(kind) or is_complex_dtype(kind)}
    suspects = [at for at, kind in enumerate(frame.dtypes) if kind in unusual] if unusual else []
    offenders = {at: cell for at in suspects if (cell := _non_number(frame.iloc[:, at]))}
    if offenders:
        raise ValueError(
            f"Non-numeric data in column {labels.describe(offenders)}, such as "
            f"{next(iter(offenders.values()))}. Convert it, drop it, make it the index, or name "
            "it in covariates to adjust for it. Labels of experiments go in conditions."
        )
    if _are_sparse(dtypes):
        return _sparse_values(frame)
    if len(dtypes) == 1 and isinstance(kind := dtypes.pop(), np.dtype) and not unusual:
        return frame.to_numpy(kind)
    if unusual:
        frame = frame.astype(object).mask(frame.isna(), np.nan)
    return frame.to_numpy(float, na_value=np.nan)


def _sparse_values(frame: pd.DataFrame) -> sparse.csc_array:
    """Do as ``frame.sparse.to_coo``, which pandas refuses on the scipy that lingam pins."""
    arrays: list[Any] = [column.array for _, column in frame.items()]
    values = np.concatenate([array.sp_values for array in arrays])
    rows = np.concatenate([array.sp_index.to_int_index().indices for array in arrays])
    starts = np.cumsum([0, *(array.npoints for array in arrays)])
    return sparse.csc_array((values.astype(float), rows, starts), shape=frame.shape)


def _non_number(column: pd.Series) -> str | None:
    """Describe a cell that is neither a real number nor missing. Digits are the last resort."""
    if is_complex_dtype(column.dtype):
        return "a complex number (Complex data not supported)"
    others = [cell for cell in column.dropna() if not isinstance(cell, NUMBER_TYPES)]
    return repr(min(others, key=lambda cell: is_number(str(cell)))) if others else None


class Padded:
    """Gives ``[rows]`` and ``[:, columns]`` as an array would, with zeros in the ``blank`` ones."""

    def __init__(self, matrix: np.ndarray, blank: Sequence[int]) -> None:
        self._matrix, self.dtype, self.size = matrix, matrix.dtype, matrix.size
        self.shape = len(matrix), matrix.shape[1] + len(blank)
        self._places = np.full(self.shape[1], -1)
        self._places[np.delete(np.arange(self.shape[1]), blank)] = range(matrix.shape[1])

    def __getitem__(self, key: Any) -> np.ndarray:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        places = self._places[columns]
        if isinstance(columns, slice) and places.min() >= 0:
            return self._matrix[rows, places[0] : places[-1] + 1]
        part = self._matrix[rows][:, places]
        part[:, places < 0] = 0
        return part
