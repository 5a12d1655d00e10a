"""Each supported format, read by its usual library."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO

import pandas as pd
from pandas.api.types import is_bool_dtype, is_complex_dtype, is_numeric_dtype

from lingam_local._files import source, workbook
from lingam_local._files.decoding import decode
from lingam_local._files.delimited import read_delimited
from lingam_local._files.h5ad import as_variables, read_h5ad
from lingam_local._files.records import Dialect, Grid, Request, Variables
from lingam_local._files.roles import find_variables

FRAME_READERS: dict[str, Callable[[BytesIO], pd.DataFrame]] = {
    source.PARQUET: pd.read_parquet,
    source.FEATHER: pd.read_feather,
    source.STATA: pd.read_stata,
}


def read_variables(
    content: bytes, kind: str | None, request: Request, notes: list[str]
) -> Variables:
    """Read the content of a file whose format `read_source` has named."""
    is_workbook = kind in (source.WORKBOOK, source.OLD_WORKBOOK)
    if request.sheet is not None and not is_workbook:
        raise ValueError("The file is not an Excel workbook; leave out --sheet.")
    if kind is None:
        grid = read_delimited(decode(content, request.encoding, notes), request, notes)
    elif is_workbook:
        with _library(kind):
            sheets = workbook.read_sheets(content, request.sheet)
        grid = read_delimited(*workbook.as_text(*sheets, request, notes), notes)
    elif kind in FRAME_READERS:
        with _library(kind):
            frame = FRAME_READERS[kind](BytesIO(content))
        grid = _as_grid(frame, request)
    elif kind == source.HDF5:
        with _library(kind, "h5ad"):
            cells = read_h5ad(content)
        return as_variables(cells, request, notes)
    else:
        raise ValueError(f"The file is {kind}, which is not supported; give the table as CSV.")
    return find_variables(grid, request, notes)


@contextmanager
def _library(kind: str, expected: str = "a table") -> Iterator[None]:
    """Turn a library's absence, and its many ways to fail on a damaged file, into advice."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and versions, not values.
            yield
    except ImportError as error:
        raise ValueError(
            f"The file is {kind}, which needs more libraries; "
            "pip install 'lingam-local[files]', or give the table as CSV."
        ) from error
    except MemoryError:
        raise
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise ValueError(
            f"The file is {kind}, but cannot be read as {expected} ({reason}); "
            "give the table as CSV."
        ) from error


def _as_grid(frame: pd.DataFrame, request: Request) -> Grid:
    if frame.empty:
        raise ValueError("The file is empty; give a table with rows of numbers.")
    # Filtering a DataFrame leaves an unnamed index of numbers, which names nothing.
    has_row_names = frame.index.name is not None or not is_numeric_dtype(frame.index)
    columns = [(str(name), column) for name, column in frame.items()]
    if has_row_names:
        columns.insert(0, (str(frame.index.name or ""), frame.index.to_flat_index().to_series()))
    cells = pd.DataFrame({at: _plain(column) for at, (_, column) in enumerate(columns)})
    cells.index += 1
    return Grid(
        cells,
        headings={at: name for at, (name, _) in enumerate(columns) if name},
        spelling=lambda at: ["" if pd.isna(cell) else str(cell) for cell in cells[at]],
        dialect=Dialect(has_row_names=has_row_names),
        decimal=request.decimal or ".",
        row_word="Row",
    )


def _plain(column: pd.Series) -> pd.Series:
    """Return numbers in a type of NumPy's, and anything else as text."""
    column = column.reset_index(drop=True)
    if is_numeric_dtype(column) and not (is_bool_dtype(column) or is_complex_dtype(column)):
        return column.astype(
            float if column.hasnans else getattr(column.dtype, "numpy_dtype", column.dtype)
        )
    return column.astype(object).map(str, na_action="ignore").astype(object)
