"""Checking the user's table, which is never changed.

In goes any supported container; out comes a ``Table`` of numbers, labels and covariates.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from statistics import multimode
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_complex_dtype, is_numeric_dtype
from scipy import sparse

from lingam_local._core.data.columns import Columns
from lingam_local._core.data.counts import USUAL_DEPTH, Counts
from lingam_local._core.data.padded import Padded
from lingam_local._core.data.preparation.covariates import MIN_ROWS, Covariates
from lingam_local._core.data.preparation.report import Reading, Recipe
from lingam_local._core.data.streams import in_memory, is_stored
from lingam_local._core.stats.arrays import as_dense, blocks
from lingam_local._files.cells import is_number
from lingam_local._files.layers import matrix_of
from lingam_local._input.conditions import check_conditions
from lingam_local._input.counts import NoCount, Survey, read_counts, refusal_of, survey
from lingam_local._input.covariates import check_covariates, look_up
from lingam_local._input.labels import Labels, labels_of
from lingam_local._phrases import counted, listed, worded
from lingam_local._typing import Bools

# What a column of objects may hold. Databases return decimals.
NUMBER_TYPES = (Real, Decimal, np.bool_)


@dataclass(frozen=True)
class Table:
    """The ``covariates`` count any column of ``conditions`` or depths among their positions."""

    columns: Columns
    labels: Labels
    covariates: Covariates
    conditions: tuple[Hashable, ...] = ()
    reading: Reading | None = None


def check_table(X: Any, recipe: Recipe, like: Labels | None = None) -> Table:
    """Accept a DataFrame, Arrow table, AnnData, dict of columns, array-like or sparse matrix.

    It must have the columns of the table it is ``like``. Named ones may come in any order.
    """
    values, labels, annotations = _unpack(X, recipe.layer)
    if like is not None:
        values, labels = _in_order(values, labels, like), like
    _check_shape(values.shape)
    covariates = check_covariates(recipe, values, labels, annotations)
    may_be_counts = annotations is not None if recipe.counts == "auto" else recipe.counts
    unread, depth = list[int](), None
    if may_be_counts and (key := _depth_key(recipe, labels, annotations)) is not None:
        unread, name, column = look_up(key, "depth", values, labels, annotations)
        depth = name, column
    conditions, names = None, tuple[Hashable, ...]()
    if recipe.conditions is not None:
        at, name, column = look_up(recipe.conditions, "conditions", values, labels, annotations)
        if recipe.conditions in recipe.covariates or set(at) & set(covariates.positions):
            raise ValueError(f"{name} holds the conditions, so it cannot be a covariate too.")
        # A table that is given again need not have every condition.
        perturbed, unread = recipe.perturbed or {}, unread + at
        perturbed = {k: perturbed[k] for k in perturbed.keys() & set(column)} if like else perturbed
        conditions, names = check_conditions(
            column, name, perturbed, labels, [*covariates.positions, *unread]
        )
    covariates = covariates._replace(positions=tuple(sorted({*covariates.positions, *unread})))
    if isinstance(values, pd.DataFrame):
        values = _frame_matrix(values, labels, covariates.positions, unread)

    idle = np.isin(np.arange(len(labels)), covariates.positions)
    if found := may_be_counts and _survey(values, idle, recipe, labels):
        columns, reading = read_counts(values, found, idle, depth, conditions, recipe.progress)
    elif recipe.depth is not None:
        raise ValueError(
            worded("A {depth} belongs to counts, and the values are not read as such. {as_counts}.")
        )
    else:
        columns, reading = Columns.of(in_memory(values), conditions), Reading(are_counts=False)
    if not isinstance(columns, Counts):
        columns = _checked_values(columns.without(unread), recipe, labels)
    is_plain = not (found or conditions or annotations is not None)
    return Table(columns, labels, covariates, names, None if is_plain else reading)


def _depth_key(recipe: Recipe, labels: Labels, annotations: pd.DataFrame | None) -> Hashable:
    has_usual = USUAL_DEPTH in (labels.values if annotations is None else annotations)
    return USUAL_DEPTH if recipe.depth is None and has_usual else recipe.depth


def _survey(values: Any, idle: Bools, recipe: Recipe, labels: Labels) -> Survey | None:
    """Return the sums of a matrix of counts, or ``None`` if it need not be one and is not."""
    try:
        return survey(values, idle, recipe)
    except NoCount as flaw:
        if recipe.counts == "auto":
            return None
        raise refusal_of(flaw, labels) from None


def _checked_values(columns: Columns, recipe: Recipe, labels: Labels) -> Columns:
    if sparse.issparse(columns.matrix):
        columns = replace(columns, matrix=sparse.csc_array(columns.matrix, dtype=float, copy=True))
        columns.matrix.sum_duplicates()
    if recipe.drop_missing:
        columns = _with_gaps(columns)
    _check_finite(columns, labels)
    return columns


def _unpack(X: Any, layer: str | None) -> tuple[Any, Labels, pd.DataFrame | None]:
    """Return a DataFrame or a matrix of numbers, its labels, and any annotations of its rows."""
    if hasattr(X, "to_pandas") and not isinstance(X, pd.DataFrame):
        X = X.to_pandas()
    elif isinstance(X, Mapping) and not sparse.issparse(X):
        X = _frame_of_columns(X)
    elif isinstance(X, np.ndarray) and X.dtype.names:
        X = _frame_of_columns({name: X[name] for name in X.dtype.names})
    if hasattr(X, "var_names") and hasattr(X, "obs") and not isinstance(X, pd.DataFrame):
        matrix, genes = matrix_of(X, layer)
        values = _as_matrix(matrix)
        return values, labels_of(genes.var_names, getattr(genes, "var", None)), X.obs
    if layer is not None:
        raise ValueError(f"There is no layer {layer!r}: only an AnnData has layers.")
    if isinstance(X, pd.DataFrame):
        return X, labels_of(X.columns), None
    values = _as_matrix(X)
    return values, Labels(tuple(range(values.shape[1])), from_frame=False), None


def _frame_of_columns(columns: Mapping[Hashable, Any]) -> pd.DataFrame:
    shapes = {name: np.shape(column) for name, column in columns.items()}
    usual = multimode(shape for shape in shapes.values() if len(shape) == 1)[:1]
    if odd := [repr(name) for name, shape in shapes.items() if shape not in usual]:
        raise ValueError(f"Column {listed(odd)} does not hold one value for each row.")
    return pd.DataFrame(dict(columns))


def _in_order(values: Any, labels: Labels, fitted: Labels) -> Any:
    if labels.from_frame and fitted.from_frame and labels.values != fitted.values:
        if absent := [at for at, label in enumerate(fitted.values) if not labels.has(label)]:
            raise ValueError(f"X lacks columns that were fitted: {fitted.describe(absent)}.")
        order = [labels.by_label[label] for label in fitted.values]
        is_frame = isinstance(values, pd.DataFrame)
        return values.iloc[:, order] if is_frame else in_memory(values)[:, order]
    if len(labels) != len(fitted):
        raise ValueError(f"X has {len(labels)} columns, but the model was fitted on {len(fitted)}.")
    return values


def _frame_matrix(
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
    if is_stored(X) and len(X.shape) == 2 and X.dtype.kind in "fiub":
        return X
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


def _check_shape(shape: tuple[int, int]) -> None:
    if shape[1] == 0:
        raise ValueError(
            f"X has no columns: 0 feature(s) (shape={shape}) while a minimum of 1 is required."
        )
    if shape[0] < MIN_ROWS:
        message = (
            "Too few rows: {table} has {}, and at least {} are needed. If the variables are in "
            "rows, {transpose}."
        )
        raise ValueError(worded(message, counted(shape[0], "sample"), MIN_ROWS))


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


def _with_gaps(columns: Columns) -> Columns:
    """Mark the cells that hold NaN."""
    broken = np.flatnonzero(~np.isfinite(columns.scale))
    parts = [broken[part] for part in blocks(len(broken), columns.n_rows)]
    masks = [sparse.csc_array(np.isnan(as_dense(columns.matrix[:, part]))) for part in parts]
    rows, at = sparse.hstack(masks).nonzero() if masks else (broken, broken)
    return columns.with_gaps(rows, broken[at])


def _check_finite(columns: Columns, labels: Labels) -> None:
    broken = np.flatnonzero(~np.isfinite(columns.scale))
    if not len(broken):
        return
    first = as_dense(columns.matrix[:, broken[:1]])[:, 0]
    bad_rows = np.flatnonzero(~np.isfinite(first) & columns.observed(broken[:1]))
    if not len(bad_rows):
        raise ValueError(
            f"Column {labels.describe(broken[:1])} is too large to square. Rescale it."
        )
    value = first[bad_rows[0]]
    remedy = worded("{drop_missing}" if np.isnan(value) else "make them NaN and {drop_missing}")
    raise ValueError(
        f"Missing values (NaN) or infinity in column {labels.describe(broken)}, starting with "
        f"{value} at row position {bad_rows[0]}. Drop or impute those rows, or {remedy}."
    )
