"""The cells as numbers, and what becomes of the words among them."""

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from lingam_local._files.cells import CellReader, is_number
from lingam_local._files.records import Request, Variables
from lingam_local._phrases import listed, quoted

LOGICAL = {"true": 1.0, "false": 0.0}
# Such as 12%, $3 or 1.5 mg: values that need cleaning, and must not be set aside as text.
QUANTITY = re.compile(r"[-+<>]?([$€£] ?[\d.,]+|[\d.,]+( ?[%€£]| [^\d\s]+)|\d+[.,]\d+[^\d\s]+)")


def read_values(
    cells: pd.DataFrame, positions: list[int], decimal: str, request: Request, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the numbers, with NaN for all else, and the rows and columns that hold words."""
    is_plain = len(positions) == cells.shape[1] and set(cells.dtypes) == {np.dtype(float)}
    if is_plain and not request.missing_value:
        return cells, pd.DataFrame()  # Saves a copy of a large table.
    reader = CellReader(decimal, request.missing_value)
    values, words = np.empty((len(cells), len(positions)), order="F"), {}
    for into, position in zip(values.T, positions, strict=True):
        column = cells[position]
        if column.dtype.kind in "fiu":
            into[:] = column
            continue
        numbers, text = reader.read(column)
        into[:] = numbers.reindex(cells.index)
        if len(text):
            words[position] = text
    if reader.grouped_example:
        notes.append(f"Removed thousands separators, as in {quoted(reader.grouped_example)}.")
    blank_codes(values, request.missing_value)
    return pd.DataFrame(values, cells.index, positions, copy=False), pd.DataFrame(words)


def blank_codes(values: np.ndarray, codes: Collection[str]) -> None:
    """Turn the numbers that stand for missing values into NaN, in place."""
    for code in codes:
        with suppress(ValueError):
            values[values == float(code.replace(",", "."))] = np.nan


def settle_words(
    variables: Variables, words: pd.DataFrame, request: Request, notes: list[str]
) -> list[str]:
    """Put logical values and covariates into the frame, and return the variables of mere text."""
    frame, mere_text, logical = variables.frame, [], []
    for name in map(str, words):
        text, n_numbers = words[name].dropna(), frame[name].count()
        if text.empty:
            continue
        distinct = text.unique()
        if name in request.batches:
            frame[name] = frame[name].astype(object).mask(text.reindex(frame.index).notna(), text)
        elif not n_numbers and all(word.lower() in LOGICAL for word in distinct):
            frame[name] = text.str.lower().map(LOGICAL)
            logical.append(quoted(name))
        elif not n_numbers and name in request.covariates:
            frame[name] = _as_covariate(text, name, notes)
        elif n_numbers or all(map(_is_flawed_number, distinct)):
            raise ValueError(_describe_stray(text, name, variables, request))
        else:
            mere_text.append(name)
    if logical:
        notes.append(f"Read TRUE as 1 and FALSE as 0 in {listed(logical)}.")
    return mere_text


def _is_flawed_number(word: str) -> bool:
    return is_number(word) or QUANTITY.fullmatch(word) is not None


def _describe_stray(text: pd.Series, name: str, variables: Variables, request: Request) -> str:
    cell = f"{variables.point_at(text.index[0], name)}: {quoted(word := text.iloc[0])}"
    if is_number(word):
        return f"{cell} does not fit the decimal mark; correct it, or give the other --decimal."
    if QUANTITY.fullmatch(word):
        return f"{cell} is not a bare number; {request.advise(name, 'remove its unit')}."
    advice = request.advise(name, "correct it", "declare it with --missing-value")
    return f"{cell} is not a number; {advice}."


def _as_covariate(text: pd.Series, name: str, notes: list[str]) -> pd.Series:
    """A few dates are batches, but a time for each sample is a trend."""
    if 2 * text.nunique() > len(text):
        with suppress(ValueError):
            times = pd.to_datetime(text, format="ISO8601", utc=True)
            notes.append(f"Read the covariate {quoted(name)} as days since its earliest date.")
            return (times - times.min()) / pd.Timedelta(days=1)
    return text
