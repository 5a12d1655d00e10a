"""From a file whose columns have types (Parquet, Feather, Stata or h5ad) to a `Grid`.

A covariate keeps its type, and a sparse matrix stays sparse. Any other text is parsed as it would
be in a text file.
"""

from collections.abc import Iterable, Sequence
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype
from scipy import sparse

from lingam_local._core.data.counts import USUAL_DEPTH, holds_counts
from lingam_local._files.layers import matrix_of
from lingam_local._files.records import Dialect, Grid, Request
from lingam_local._files.source import FEATHER, HDF5, PARQUET, STATA, explaining_failure
from lingam_local._phrases import quoted


def read_frame(content: bytes, kind: str, request: Request) -> Grid:
    """Read a file of the format that `read_source` has named."""
    if kind not in (PARQUET, FEATHER, STATA, HDF5):
        raise ValueError(f"The file is {kind}, which is not supported; give the table as CSV.")
    if kind == HDF5:
        return _read_h5ad(content, request)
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


def _read_h5ad(content: bytes, request: Request) -> Grid:
    """Read the genes, and the columns of `obs` that the user has named."""
    with explaining_failure(HDF5, "h5ad"):
        import anndata  # Optional.

        try:
            data = anndata.read_h5ad(BytesIO(content))
        except TypeError as error:
            raise ValueError("it has another layout") from error
        if not (data.n_obs and data.n_vars):
            raise ValueError("it is empty")
    matrix, described = matrix_of(data, request.layer)
    read = "matrix X" if request.layer is None else f"layer {quoted(request.layer)}"
    request.note(f"Recognised an AnnData file; read its {read}, with the genes as variables.")
    has_counts = holds_counts(matrix) if request.counts is None else request.counts
    if sparse.issparse(matrix):
        matrix = sparse.csc_matrix(matrix, dtype=np.result_type(matrix.dtype, np.float32))
        # pandas 3.0 would read the zeros of a whole matrix as missing, but not those of a column.
        as_column = pd.arrays.SparseArray.from_spmatrix  # type: ignore[attr-defined]
        genes = pd.DataFrame({at: as_column(matrix[:, at]) for at in range(matrix.shape[1])})
    else:
        genes = pd.DataFrame(matrix)
    genes.columns, samples = _gene_names(described, data.obs, request), data.obs_names
    others = data.obs.columns.difference(genes.columns)
    also = {*request.exclude, *[USUAL_DEPTH] * (has_counts and request.depth is None)}
    named = [name for name in others if request.needs(name) or name in also]
    return _as_grid(genes.join(data.obs[named].reset_index(drop=True)), request)._replace(
        dialect=Dialect(in_rows=False, is_typed=True, has_counts=has_counts),
        where=lambda row: f"Sample {quoted(str(samples[row - 1]))}",
        column_word="variable",
    )


def _gene_names(data: Any, obs: pd.DataFrame, request: Request) -> pd.Index:
    """Return the index of `var`, or else its column that has more of the names asked for."""
    others = {*request.covariates, *request.exclude, *obs.get(request.conditions, ())}
    columns = data.var.astype(object).items()
    choices = {"": data.var_names} | {h: c.where(c.notna(), data.var_names) for h, c in columns}
    best = max(choices, key=lambda h: [choices[h].isin(k).sum() for k in (request.wanted, others)])
    if best:
        request.note(f"Named the genes by {quoted(best)} in var, which has those asked for.")
    return pd.Index(choices[best])
