"""From covariates of any type to the numbers that the columns are regressed on."""

from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from lingam_local._core.data.preparation.covariates import Covariates
from lingam_local._core.data.preparation.report import Recipe
from lingam_local._core.data.streams import in_memory
from lingam_local._core.stats.arrays import as_dense
from lingam_local._input.labels import Labels
from lingam_local._phrases import listed, respelt, worded
from lingam_local._typing import Floats

# pandas' names for what a column holds.
NUMBERS = {"floating", "integer", "mixed-integer-float", "decimal", "boolean"}
DURATIONS = {"timedelta64", "timedelta"}
TIMES = {"datetime64", "datetime", "date", *DURATIONS}
# The columns of obs are all listed, within reason, since the reader is to choose among them.
MOST_ANNOTATIONS = 60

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
