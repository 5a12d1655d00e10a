"""From a grid's cells to variables with types.

`read_values` makes floats of the numbers and NaN of the missing values. Once the variables have
names, `settle_types` decides what becomes of those that hold anything else.
"""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from lingam_local._files.records import Contents, Request
from lingam_local._table.cells import is_number, parse_cell
from lingam_local._table.phrases import quoted, quoted_list

LOGICAL = {"true": 1.0, "false": 0.0}
# Such as 12%, $3 or 1.5 mg: values that need cleaning, and must not be set aside as text.
QUANTITY = re.compile(r"[-+<>]?([$€£] ?[\d.,]+|[\d.,]+( ?[%€£]| [^\d\s]+)|\d+[.,]\d+[^\d\s]+)")
# Among numbers these mean no value. Among words they are levels, beside "mild" or "+".
LEVELS_AMONG_WORDS = ("none", "-", "--")


def read_values(
    cells: pd.DataFrame, decimal: str, request: Request, typed: Collection[int] = ()
) -> pd.DataFrame:
    """Parse the text of all but the `typed` columns, and blank the codes for missing values."""
    if set(cells.dtypes) <= {np.dtype(float)} and not request.missing_value:
        return cells  # Saves a copy of a large table.
    grouped: list[str] = []
    unseen = dict.fromkeys(request.missing_value)
    parse = lru_cache(typed=True)(partial(parse_cell, decimal=decimal, grouped=grouped))

    def read(column: pd.Series) -> pd.Series:
        if column.name in typed:
            column = column.mask(column == "")
        elif column.dtype.kind == "O":
            column = column.astype(object).map(parse, na_action="ignore")
        for code in request.missing_value:
            if (is_code := holds_code(column, code)).any():
                column = column.mask(is_code).infer_objects()
                unseen.pop(code, None)
        if column.dtype.kind in "fiu" or infer_dtype(column) == "decimal" or not column.count():
            return pd.Series(column.to_numpy(float, na_value=np.nan), column.index)
        return column

    values = cells.apply(read)
    if grouped:
        request.note(f"Removed thousands separators, as in {quoted(grouped[0])}.")
    if unseen:
        request.note(f"No cell holds the --missing-value {quoted_list(unseen)}.")
    return values


def holds_code(column: pd.Series, code: str) -> pd.Series:
    """Mark the cells that hold a code, as a word or as a number of the column's precision."""
    spellings: list[object] = [code]
    with suppress(ValueError):
        number = float(code.replace(",", "."))
        if column.dtype.kind == "f":
            return column.isin([column.dtype.type(number)])
        spellings += [] if column.dtype.kind == "b" else [number]
    return column.astype(object).isin(spellings)


def settle_types(
    table: Contents, spelling: Callable[[str], list[str]], is_typed: bool, request: Request
) -> list[str]:
    """Convert batches and logical values in place, and return the variables to set aside.

    Those hold text or dates and are no covariates. `spelling` gives a variable as it was typed.
    Words where numbers belong are refused, except in a covariate that `is_typed`.
    """
    frame, aside, logical = table.frame, [], []
    for name, dtype in zip(frame.columns, frame.dtypes, strict=True):
        if name == request.conditions:
            frame[name] = pd.Series(spelling(name), frame.index, dtype="category")
        elif name in request.batches:
            frame[name] = _as_labels(frame[name], spelling(name), request).astype("category")
        elif dtype.kind == "f":
            continue
        elif all(str(cell).lower() in LOGICAL for cell in frame[name].dropna().unique()):
            frame[name] = frame[name].astype(str).str.lower().map(LOGICAL)
            logical.append(name)
        elif name not in request.covariates:
            _refuse_stray_words(table, name, request)
            aside.append(name)
        elif dtype.kind == "M" or (dtype.kind == "O" and not is_typed):
            # Dates go by their spelling, so that a few of them are batches in every format.
            _refuse_stray_words(table, name, request)
            frame[name] = _as_labels(frame[name], spelling(name), request)
    if logical:
        request.note(f"Read TRUE as 1 and FALSE as 0 in {quoted_list(logical)}.")
    return aside


def _as_labels(column: pd.Series, spelled: list[str], request: Request) -> pd.Series:
    """Return the cells as they were typed, so that 1.1 and 1.10 differ, and keep the gaps."""
    labels, is_gap = pd.Series(spelled, column.index, dtype=object), column.isna()
    if column.dtype.kind == "O" and 2 * column.nunique() <= len(column):
        is_gap &= ~labels.str.lower().isin(LEVELS_AMONG_WORDS) | labels.isin(request.missing_value)
    return labels.mask(is_gap)


def _refuse_stray_words(table: Contents, name: str, request: Request) -> None:
    """Refuse words among numbers, and a variable to be fitted that holds only flawed numbers."""
    cells = table.frame[name].dropna()
    words = cells[[not isinstance(cell, float) for cell in cells]].astype(str)
    are_flawed = all(is_number(word) or QUANTITY.fullmatch(word) for word in words)
    if len(words) == len(cells) and (name in request.covariates or not are_flawed):
        return
    cell = f"{table.point_at(words.index[0], name)}: {quoted(word := words.iloc[0])}"
    if is_number(word):
        problem = "does not fit the decimal mark; correct it, or give the other --decimal"
    elif QUANTITY.fullmatch(word):
        problem = f"is not a bare number; {request.advise(name, 'remove its unit')}"
    else:
        advice = request.advise(name, "correct it", "declare it with --missing-value")
        problem = f"is not a number; {advice}"
    raise ValueError(f"{cell} {problem}.")
