"""Checking the user's table, which is never changed.

In goes any supported container; out comes a ``Table`` of numbers, labels, covariates and
conditions.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from lingam_local._stats.arrays import Bools, as_dense, blocks
from lingam_local._stats.streams import in_memory
from lingam_local._table.annotated import check_not_elsewhere, non_genes, pointer_to_counts
from lingam_local._table.columns import Columns, Counts
from lingam_local._table.conditions import Labelling, check_conditions
from lingam_local._table.containers import frame_matrix, in_fitted_order, unpack
from lingam_local._table.counts import USUAL_DEPTH, NoCount, Survey, read_counts, refusal_of, survey
from lingam_local._table.covariates import check_covariates, look_up
from lingam_local._table.labels import Labels
from lingam_local._table.phrases import counted, worded
from lingam_local._table.table import MIN_ROWS, History, Reading, Recipe, Table


def make_table(X: Any, recipe: Recipe, like: Labels | None = None) -> Table:
    """Accept a DataFrame, Arrow table, AnnData, dict of columns, array-like or sparse matrix.

    It must have the columns of the table it is ``like``. Named ones may come in any order.
    """
    values, labels, annotations, kinds = unpack(X, recipe.layer, are_counts=recipe.counts is True)
    if like is not None:
        values, labels = in_fitted_order(values, labels, like), like
    _check_shape(values.shape)
    check_not_elsewhere(X, recipe.wanted, labels)
    covariates = check_covariates(recipe, values, labels, annotations)
    others = {}
    if like is None:
        others = non_genes(labels, kinds, recipe.wanted)
        are_genes = annotations is not None or recipe.counts is True
        recipe = replace(recipe, non_genes=tuple(others), are_genes=are_genes)

    unread, depth = list(recipe.non_genes), None
    may_be_counts = annotations is not None if recipe.counts == "auto" else recipe.counts
    if may_be_counts and (key := _depth_key(recipe, labels, annotations)) is not None:
        at, name, column = look_up(key, "depth", values, labels, annotations)
        unread, depth = unread + at, (name, column)
    conditions, names, labelling = None, tuple[Hashable, ...](), Labelling()
    if recipe.conditions is not None:
        at, name, column = look_up(recipe.conditions, "conditions", values, labels, annotations)
        if recipe.conditions in recipe.covariates or set(at) & set(covariates.positions):
            raise ValueError(f"{name} holds the conditions, so it cannot be a covariate too.")
        unread += at
        conditions, names, labelling = check_conditions(
            column,
            name,
            recipe.perturbed or {},
            labels.hiding(recipe.non_genes),
            [*covariates.positions, *unread],
        )
    covariates = covariates._replace(positions=tuple(sorted({*covariates.positions, *unread})))
    if isinstance(values, pd.DataFrame):
        values = frame_matrix(values, labels, covariates.positions, unread)

    idle = np.isin(np.arange(len(labels)), covariates.positions)
    if found := may_be_counts and _survey(X, values, labels, idle, recipe):
        columns, reading = read_counts(values, found, idle, depth, conditions, recipe)
    else:
        pointer = pointer_to_counts(X, recipe.layer)
        if recipe.depth is not None:
            message = "A {depth} belongs to counts, and the values are not read as such. "
            raise ValueError(worded(message) + (pointer or worded("{as_counts}.")))
        columns = Columns.of(in_memory(values), conditions)
        reading = Reading(pointer=pointer)
    if not isinstance(columns, Counts):
        columns = _checked_values(columns.without(unread), recipe, labels)
    needs_remark = bool(found or unread or annotations is not None)
    reading = reading._replace(needs_remark=needs_remark, labelling=labelling, non_genes=others)
    recipe = replace(recipe, counts=bool(found))
    history = History(recipe, columns.n_rows, covariates=covariates.positions, reading=reading)
    return Table(columns, labels, covariates, names, history)


def _depth_key(recipe: Recipe, labels: Labels, annotations: pd.DataFrame | None) -> Hashable:
    has_usual = USUAL_DEPTH in (labels.values if annotations is None else annotations)
    return USUAL_DEPTH if recipe.depth is None and has_usual else recipe.depth


def _survey(X: Any, values: Any, labels: Labels, idle: Bools, recipe: Recipe) -> Survey | None:
    """Return the sums of a matrix of counts, or ``None`` if it need not be one and is not."""
    try:
        return survey(values, idle, recipe)
    except NoCount as flaw:
        if recipe.counts == "auto":
            return None
        raise refusal_of(flaw, labels, pointer_to_counts(X, recipe.layer)) from None


def _checked_values(columns: Columns, recipe: Recipe, labels: Labels) -> Columns:
    if sparse.issparse(columns.matrix):
        columns = replace(columns, matrix=sparse.csc_array(columns.matrix, dtype=float, copy=True))
        columns.matrix.sum_duplicates()
    columns = _with_gaps(columns, recipe)
    _check_finite(columns, labels)
    return columns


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


def _with_gaps(columns: Columns, recipe: Recipe) -> Columns:
    """Mark the cells that hold NaN, as far as that is allowed."""
    broken = np.flatnonzero(~np.isfinite(columns.scale))
    parts = [broken[part] for part in blocks(len(broken), columns.n_rows)]
    masks = [sparse.csc_array(np.isnan(as_dense(columns.matrix[:, part]))) for part in parts]
    rows, at = sparse.hstack(masks).nonzero() if masks else (broken, broken)
    allowed = recipe.allows_gaps(at, columns.n_rows)
    return columns.with_gaps(rows[allowed], broken[at[allowed]])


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
