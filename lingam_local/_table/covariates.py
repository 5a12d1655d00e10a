"""Covariates: measured influences, of any type, that are adjusted for and get no edges.

``check_covariates`` makes numbers of them. A table of values is then replaced by the residuals of
its regression on those, whereas counts only carry them along.
"""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal, cast

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from scipy import sparse

from lingam_local._model.records import Refusal
from lingam_local._stats.arrays import JITTER, Floats, as_dense, evenly_spaced, standardise
from lingam_local._stats.groups import Groups, design_of
from lingam_local._stats.independence import critical_value
from lingam_local._stats.regression import COLLINEAR, WEAK
from lingam_local._stats.streams import in_memory
from lingam_local._table.columns import NARROW_WIDTH, Columns, Counts
from lingam_local._table.labels import Labels
from lingam_local._table.phrases import listed, respelt, worded
from lingam_local._table.table import MIN_ROWS, Covariates, Recipe, Table

# pandas' names for what a column holds.
NUMBERS = {"floating", "integer", "mixed-integer-float", "decimal", "boolean"}
DURATIONS = {"timedelta64", "timedelta"}
TIMES = {"datetime64", "datetime", "date", *DURATIONS}
# The columns of obs are all listed, within reason, since the reader is to choose among them.
MOST_ANNOTATIONS = 60
# The chance that a covariate which acts along a line is reported as uneven.
UNEVEN_LEVEL = 0.01

_as_dates = partial(pd.to_datetime, format="ISO8601", utc=True)


def covariate_kind(column: pd.Series) -> Literal["number", "time", "category"]:
    """Decide how a covariate acts: a number or a time linearly, and a category level by level.

    The column's type decides. Only text is looked into, since files without types write dates as
    text: a few ISO dates label batches, but one for nearly every row is a time.
    """
    known = column.dropna()
    content = infer_dtype(known)
    if content == "string" and 2 * known.nunique() > len(known) and not known.str.isdecimal().all():
        with suppress(ValueError):
            content = infer_dtype(_as_dates(known))
    return "number" if content in NUMBERS else "time" if content in TIMES else "category"


def check_covariates(
    recipe: Recipe, values: Any, labels: Labels, annotations: pd.DataFrame | None
) -> Covariates:
    """Return the covariates that a recipe names."""
    keys = recipe.covariates
    if labels.has(keys) and not all(map(labels.has, keys)):  # The label of one column is a tuple.
        keys = (keys,)
    positions, owners, kinds = set[int](), list[int](), list[str]()
    series = np.empty((len(keys), values.shape[0]))
    for turn, key in enumerate(keys):
        at, name, column = look_up(key, "covariate", values, labels, annotations)
        positions.update(at)
        if not recipe.drop_missing and column.isna().any():
            raise ValueError(
                f"Missing values in covariate {name}, starting at row position "
                f"{column.isna().argmax()}. " + worded("Fill them in, or {drop_missing}.")
            )
        kinds.append(covariate_kind(column))
        series[turn] = _series(column, kinds[-1], name)
        owners += at or [len(labels) + turn]
    return Covariates(
        positions=tuple(sorted(positions)),
        values=series,
        owners=tuple(owners),
        numbers=tuple(at for at, kind in enumerate(kinds) if kind == "number"),
        categories=tuple(at for at, kind in enumerate(kinds) if kind == "category"),
    )


def look_up(
    key: Hashable, role: str, values: Any, labels: Labels, annotations: pd.DataFrame | None
) -> tuple[list[int], str, pd.Series]:
    """Find a column, or else one of the rows' ``annotations``, which has no position.

    Return its position, its name for a message, and its values.
    """
    if annotations is not None and isinstance(key, str) and key not in labels.values:
        name = key if key in labels.by_name else respelt(key, annotations)
        if name in annotations:
            return [], repr(name), annotations[name]
        if not labels.matching(key):
            raise ValueError(
                f"{role} {key!r} is neither a variable nor a column of obs, which has "
                f"{listed([repr(name) for name in annotations], MOST_ANNOTATIONS) or 'none'}."
            )
    at = labels.position(key, role)
    return [at], labels.describe([at]), _column(values, at)


def _column(values: Any, at: int) -> pd.Series:
    if isinstance(values, pd.DataFrame):
        column = values.iloc[:, at]
        return pd.Series(np.asarray(column)) if isinstance(column.dtype, pd.SparseDtype) else column
    return pd.Series(as_dense(in_memory(values[:, at : at + 1]))[:, 0])


def _series(column: pd.Series, kind: str, name: str) -> Floats:
    """Return numbers, times in seconds, or the numbers of a category's levels."""
    known = column.dropna()
    if known.empty:
        raise ValueError(f"Covariate {name} is empty. Leave it out.")
    if kind == "time":
        is_duration = infer_dtype(known) in DURATIONS
        times: Any = pd.to_timedelta(known) if is_duration else _as_dates(known)
        series = (times - times.min()).dt.total_seconds().to_numpy(float)
    elif kind == "number":
        series = known.to_numpy(float)
        if np.isinf(series).any():
            raise ValueError(f"Infinity in covariate {name}. Drop or replace those rows.")
    else:
        series, levels = pd.factorize(known)
        if len(levels) == len(known):
            raise ValueError(
                f"Covariate {name} has a different level in every row, so adjusting for it would "
                "leave nothing. Leave it out, or convert it to numbers if it is a quantity."
            )
    with_gaps = np.full(len(column), np.nan)
    with_gaps[column.notna()] = series
    return with_gaps


def basis(covariates: Covariates, columns: Columns) -> Floats:
    """Return uncorrelated series of variance 1 that span the covariates on a table's rows."""
    if not len(covariates.values):
        return np.empty((0, columns.n_rows))
    design = design_of(covariates.described(columns.rows), columns.n_rows)
    series = _whitening(design) @ design
    return series - series.mean(axis=1, keepdims=True)


def _whitening(design: sparse.csr_array) -> Floats:
    n_rows = design.shape[1]
    variances, directions = np.linalg.eigh(
        Groups(np.zeros(n_rows, int), 1).scatter(design) / n_rows
    )
    kept = variances > COLLINEAR
    return (directions[:, kept] / np.sqrt(variances[kept])).T


def drop_lone_rows(table: Table) -> Table:
    """Leave out the rows that the covariates fit exactly, such as one that is alone in its level.

    Adjustment would turn them into zeros, which look like data without any noise.
    """
    columns, series = table.columns, basis(table.covariates, table.columns)
    if columns.n_rows - len(series) < MIN_ROWS:
        raise Refusal(
            f"Too few rows: the covariates use up {len(series)} of {columns.n_rows}. Name fewer "
            "covariates, or merge their levels."
        )
    lone = columns.rows[(1 + (series**2).sum(axis=0)) / columns.n_rows > 1 - JITTER]
    return table.without_rows(lone, lone=lone.tolist())


def regress_out_covariates(table: Table) -> Table:
    """Adjust a table of values, and note the covariates for which a slope was not enough."""
    columns = adjusted(table.columns, table.covariates)
    return table.with_columns(columns, uneven=tuple(_uneven(table.covariates, columns)))


def _uneven(covariates: Covariates, columns: Columns) -> Iterator[int]:
    """Yield the covariates that act as a slope, although their levels explain clearly more."""
    for owner, series in zip(covariates.owners, covariates.described(columns.rows), strict=True):
        levels, codes = np.unique(series, return_inverse=True)
        if series.dtype.kind == "f" and 2 < len(levels) <= len(series) / 2:
            by_chance = critical_value(UNEVEN_LEVEL / NARROW_WIDTH, len(levels))
            needed = by_chance + WEAK**2 * len(series)
            if any(each.max() > needed for each in _between(Groups(codes, len(levels)), columns)):
                yield owner


def _between(groups: Groups, columns: Columns) -> Iterator[Floats]:
    """Yield the sums of squares between some groups, for a sample of the standardised columns."""
    for _, values in columns.blocks(evenly_spaced(columns.varying, NARROW_WIDTH)):
        yield groups.means(standardise(columns.within(values))) ** 2 @ groups.counts


def adjusted(columns: Columns, covariates: Covariates) -> Columns:
    """Return the residuals of every column's regression on the covariates.

    As in an analysis of covariance, the weights come from within the conditions. So a covariate
    that goes along with some condition takes nothing of that condition's effect.
    """
    if not len(series := basis(covariates, columns)):
        return columns
    within = columns.within(series)
    _check_apart(covariates, within @ within.T / columns.n_rows)
    weights, explained = columns.regress(within)
    if len(determined := np.flatnonzero(explained > 1 - COLLINEAR)):
        raise Refusal(
            "The covariates determine {}, so nothing is left to explain there. Drop it, or name "
            "it as a covariate{with_covariate} too.",
            *determined.tolist(),
        )
    return columns.less(series, weights * columns.scale)


def attach_covariates(table: Table) -> Table:
    """Give counts their covariates, which act on the rates and so cannot be subtracted."""
    counts, covariates = cast(Counts, table.columns), table.covariates
    if not len(covariates.values):
        return table
    whitening = _whitening(design := design_of(covariates.described(counts.rows), counts.n_rows))
    within = whitening @ counts.groups.scatter(design) @ whitening.T / counts.n_rows
    _check_apart(covariates, within)
    described = covariates.described(slice(None))
    return table.with_columns(replace(counts, covariates=described, rank=len(whitening)))


def _check_apart(covariates: Covariates, within: Floats) -> None:
    """Refuse covariates whose basis has a singular covariance ``within`` the conditions."""
    if np.linalg.eigvalsh(within).min(initial=1) < COLLINEAR:
        raise Refusal(
            "The covariates ({}) cannot be told from the conditions: some condition has a batch, a "
            "level or a value to itself. Leave that covariate out, or add controls that share it.",
            *dict.fromkeys(covariates.owners),
        )
