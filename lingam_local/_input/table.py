"""The user's table, checked once and never changed."""

from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_complex_dtype, is_numeric_dtype, is_object_dtype
from scipy import sparse

from lingam_local._core.data.columns import Columns
from lingam_local._core.stats.arrays import as_dense
from lingam_local._input.labels import Labels
from lingam_local._phrases import counted, listed

# Nothing about the shape of a distribution can be learned from fewer.
MIN_ROWS = 10
# What a column of objects may hold. Databases return decimals.
NUMBER_TYPES = (Real, Decimal, np.bool_)


@dataclass(frozen=True)
class Table:
    columns: Columns
    labels: Labels


def check_table(X: Any) -> Table:
    """Accept a DataFrame, an array-like or a sparse matrix of finite numbers."""
    if hasattr(X, "to_pandas") and not isinstance(X, pd.DataFrame):
        X = X.to_pandas()
    if isinstance(X, pd.DataFrame):
        labels = Labels(tuple(X.columns.tolist()), from_frame=True)
        _check_unique(labels)
        _check_shape(X.shape)
        matrix = _frame_values(X, labels)
    else:
        matrix = _as_matrix(X)
        _check_shape(matrix.shape)
        labels = Labels(tuple(range(matrix.shape[1])), from_frame=False)
        if matrix.dtype.kind not in "fiub":
            frame = pd.DataFrame(as_dense(matrix.real) + 0j if sparse.issparse(matrix) else matrix)
            matrix = _frame_values(frame, labels)
    if sparse.issparse(matrix):
        matrix = sparse.csc_array(matrix, dtype=float, copy=True)
        matrix.sum_duplicates()
    columns = Columns.of(matrix)
    _check_finite(columns, labels)
    return Table(columns, labels)


def check_same_columns(X: Any, fitted: Labels) -> Columns:
    """Check a table given to a fitted model. Named columns may come in any order."""
    if isinstance(X, pd.DataFrame) and fitted.from_frame and X.columns.is_unique:
        absent = [at for at, label in enumerate(fitted.values) if label not in X.columns]
        if absent:
            raise ValueError(f"X lacks columns that were fitted: {fitted.describe(absent)}.")
        if tuple(X.columns) != fitted.values:
            X = X[list(fitted.values)]
    columns = check_table(X).columns
    if columns.n_columns != len(fitted):
        raise ValueError(
            f"X has {columns.n_columns} columns, but the model was fitted on {len(fitted)}."
        )
    return columns


def _as_matrix(X: Any) -> Any:
    if sparse.issparse(X):
        return X
    if np.ma.isMaskedArray(X):
        return X.astype(float if X.dtype.kind in "fiub" else object).filled(np.nan)
    try:
        return np.asarray(X)
    except ValueError:
        raise ValueError("The rows of X differ in length. Pass a rectangular table.") from None


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise ValueError(
            f"X must be a table with samples in rows and variables in columns, got shape {shape}."
        )
    if shape[1] == 0:
        raise ValueError(
            f"X has no columns: 0 feature(s) (shape={shape}) while a minimum of 1 is required."
        )
    if shape[0] < MIN_ROWS:
        raise ValueError(
            f"Too few rows: X has {counted(shape[0], 'sample')}, and at least {MIN_ROWS} are "
            "needed. If the variables are in rows, transpose the table."
        )


def _check_unique(labels: Labels) -> None:
    # Graphs tell columns apart by their text, and look-ups by equality: 1, "1" and 1.0 collide.
    names, values = Counter(labels.names), Counter(labels.values)
    pairs = zip(labels.names, labels.values, strict=True)
    repeated = sorted({repr(name) for name, value in pairs if names[name] + values[value] > 2})
    if repeated:
        raise ValueError(f"Duplicate column names: {listed(repeated)}. Rename or drop the copies.")


def _frame_values(frame: pd.DataFrame, labels: Labels) -> Any:
    dtypes = set(frame.dtypes)
    unusual = {kind for kind in dtypes if not is_numeric_dtype(kind) or is_complex_dtype(kind)}
    suspects = [at for at, kind in enumerate(frame.dtypes) if kind in unusual] if unusual else []
    offenders = {at: cell for at in suspects if (cell := _non_number(frame.iloc[:, at]))}
    if offenders:
        raise ValueError(
            f"Non-numeric data in column {labels.describe(offenders)}, such as "
            f"{next(iter(offenders.values()))}. Convert it, drop it, or make it the index."
        )
    if all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in dtypes):
        return _sparse_values(frame)
    if len(dtypes) == 1 and isinstance(kind := dtypes.pop(), np.dtype) and not unusual:
        return frame.to_numpy(kind)
    if unusual:
        frame = frame.mask(frame.isna(), np.nan)
    return frame.to_numpy(float, na_value=np.nan)


def _sparse_values(frame: pd.DataFrame) -> sparse.csc_array:
    """Do as ``frame.sparse.to_coo``, which pandas refuses on the scipy that lingam pins."""
    arrays: list[Any] = [column.array for _, column in frame.items()]
    values = np.concatenate([array.sp_values for array in arrays])
    rows = np.concatenate([array.sp_index.to_int_index().indices for array in arrays])
    starts = np.cumsum([0, *(array.npoints for array in arrays)])
    return sparse.csc_array((values.astype(float), rows, starts), shape=frame.shape)


def _non_number(column: pd.Series) -> str | None:
    """Describe the first cell that is neither a real number nor missing."""
    if is_complex_dtype(column.dtype):
        return "a complex number (Complex data not supported)"
    if not is_object_dtype(column.dtype):
        return f"{next(iter(column.dropna()), None)!r} of type {column.dtype}"
    return next(
        (repr(cell) for cell in column.dropna() if not isinstance(cell, NUMBER_TYPES)), None
    )


def _check_finite(columns: Columns, labels: Labels) -> None:
    broken = np.flatnonzero(~np.isfinite(columns.scale))
    if not len(broken):
        return
    first = as_dense(columns.matrix[:, broken[:1]])[:, 0]
    bad_rows = np.flatnonzero(~np.isfinite(first))
    if not len(bad_rows):
        raise ValueError(
            f"Column {labels.describe(broken[:1])} is too large to square. Rescale it."
        )
    raise ValueError(
        f"Missing values (NaN) or infinity in column {labels.describe(broken)}, starting with "
        f"{first[bad_rows[0]]} at row position {bad_rows[0]}. Drop or impute those rows."
    )
