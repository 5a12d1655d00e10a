"""From a file whose columns have types (Parquet, Feather or Stata) to a `Grid`.

A covariate keeps its type. Any other text is parsed as it would be in a text file.
"""

from collections.abc import Iterable, Sequence
from io import BytesIO

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype

from lingam_local._files.records import Dialect, Grid, Request
from lingam_local._files.source import FEATHER, STATA, explaining_failure


def read_frame(content: bytes, kind: str, request: Request) -> Grid:
    """Read a file of the format that `read_source` has named."""
    with explaining_failure(kind):
        if kind == FEATHER:
            return _as_grid(pd.read_feather(BytesIO(content)), request)
        read = _read_stata if kind == STATA else _read_parquet
        return _as_grid(read(content, request), request)


def _as_grid(frame: pd.DataFrame, request: Request) -> Grid:
    """Put the levels of the index before the columns, as row names and annotations."""
    if frame.empty:
        raise ValueError("it is empty")
    # Filtering a DataFrame leaves an unnamed index of numbers, which names nothing.
    has_row_names = frame.index.name is not None or not is_numeric_dtype(frame.index)
    levels = [name or "" for name in frame.index.names] if has_row_names else []
    headings = dict(enumerate(map(str, [*levels, *frame.columns])))
    cells = frame.reset_index(drop=not has_row_names, allow_duplicates=True)
    cells.index, cells.columns = cells.index + 1, pd.RangeIndex(len(headings))
    for at in cells.columns[cells.dtypes == np.dtype(object)]:
        if infer_dtype(cells[at]) == "mixed":  # Lists and records, which cannot be compared.
            cells[at] = cells[at].map(str)

    def spelling(rows: Iterable[int], positions: Sequence[int]) -> list[str]:
        chosen = cells[list(positions)].loc[list(rows)].astype(object).to_numpy()
        return ["" if pd.isna(cell) else str(cell) for cell in chosen.flat]

    dialect = Dialect(None, None, has_row_names, range(1, len(levels)), is_typed=True)
    return Grid(cells, headings, spelling, dialect, request.decimal or ".", "Row {}".format)


def _read_parquet(content: bytes, request: Request) -> pd.DataFrame:
    """Restore the covariates that were categories of numbers, which come back as plain numbers."""
    from pyarrow import parquet  # Optional.

    table = parquet.read_table(BytesIO(content))
    frame, described = table.to_pandas(), (table.schema.pandas_metadata or {}).get("columns", ())
    factors = {column["name"] for column in described if column["pandas_type"] == "categorical"}
    return frame.astype(dict.fromkeys(factors.intersection(request.covariates, frame), "category"))


def _read_stata(content: bytes, request: Request) -> pd.DataFrame:
    """Read labelled values as their numbers. A covariate that has only such gets its labels."""
    frame = pd.read_stata(BytesIO(content), convert_categoricals=False)
    for name in frame.columns.intersection(list(request.covariates)):
        try:
            labels = pd.read_stata(BytesIO(content), columns=[name])[name]
        except ValueError:  # pandas refuses a label that is used twice.
            labels = frame[name].map(str, na_action="ignore")
        if infer_dtype(list(labels.dropna())) == "string":
            frame[name] = labels.astype("category")
    return frame
