"""Covariates of any type, as numbers to regress on."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from lingam_local._core.data.preparation.covariates import Covariates
from lingam_local._core.stats.arrays import as_dense
from lingam_local._input.labels import Labels
from lingam_local._phrases import listed
from lingam_local._typing import Floats

# pandas' names for what a column holds. All other kinds are categories.
NUMBERS = {"floating", "integer", "mixed-integer-float", "decimal", "boolean"}
DATES = {"datetime64", "datetime", "date"}
DURATIONS = {"timedelta64", "timedelta"}


def check_covariates(
    keys: Sequence[Hashable],
    values: Any,
    labels: Labels,
    annotations: pd.DataFrame | None,
    drop_missing: bool,
) -> Covariates:
    """Look covariates up among the columns, or else among the rows' ``annotations``."""
    positions, design = set(), [np.empty((0, values.shape[0]))]
    for key in keys:
        if annotations is not None and not labels.has(key) and isinstance(key, str):
            if key not in annotations:
                raise ValueError(
                    f"covariate {key!r} is neither a variable nor a column of obs, which has "
                    f"{listed([repr(name) for name in annotations]) or 'none'}."
                )
            name, column = repr(key), annotations[key]
        else:
            positions.add(at := labels.position(key, "covariate"))
            name, column = labels.describe([at]), _column(values, at)
        if not drop_missing and column.isna().any():
            raise ValueError(
                f"Missing values in covariate {name}, starting at row position "
                f"{column.isna().argmax()}. Fill them in, or pass missing='drop'."
            )
        design.append(_series(column, name))
    return Covariates(tuple(sorted(positions)), np.vstack(design))


def _column(values: Any, at: int) -> pd.Series:
    if isinstance(values, pd.DataFrame):
        column = values.iloc[:, at]
        return pd.Series(np.asarray(column)) if isinstance(column.dtype, pd.SparseDtype) else column
    return pd.Series(as_dense(values[:, [at]])[:, 0])


def _series(column: pd.Series, name: str) -> Floats:
    """Return a number or a time as one series, and a category as one for each level."""
    kind, absent = infer_dtype(column), column.isna().to_numpy()
    if absent.all():
        raise ValueError(f"Covariate {name} is empty. Leave it out.")
    known = column[~absent]
    if kind in DATES | DURATIONS:
        times: Any = pd.to_datetime(known, utc=True) if kind in DATES else pd.to_timedelta(known)
        series = (times - times.min()).dt.total_seconds().to_numpy(float)[None]
    elif kind in NUMBERS:
        series = known.to_numpy(float)[None]
        if np.isinf(series).any():
            raise ValueError(f"Infinity in covariate {name}. Drop or replace those rows.")
    else:
        codes, levels = pd.factorize(known)
        if len(levels) == len(known):
            raise ValueError(
                f"Covariate {name} has a different level in every row, so adjusting for it would "
                "leave nothing. Leave it out, or convert it to numbers if it is a quantity."
            )
        series = (codes == np.arange(len(levels))[:, None]).astype(float)
    design = np.full((len(series), len(column)), np.nan)
    design[:, ~absent] = series
    return design
