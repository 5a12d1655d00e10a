"""An AnnData file. Its matrix stays sparse if it is."""

from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from lingam_local._files.names import choose_names
from lingam_local._files.records import Request, Variables
from lingam_local._files.values import blank_codes
from lingam_local._phrases import quoted


def read_h5ad(content: bytes) -> Any:
    import anndata  # Optional.

    try:
        cells = anndata.read_h5ad(BytesIO(content))
    except TypeError as error:
        raise ValueError("it has another layout") from error
    if cells.X is None:
        raise ValueError("it has no matrix X")
    return cells


def as_variables(cells: Any, request: Request, notes: list[str]) -> Variables:
    """Return the genes, and the columns of `obs` that the user has named."""
    notes.append("Recognised an AnnData file; read its matrix X, with the genes as variables.")
    genes = list(map(str, cells.var_names))
    chosen = choose_names(genes, map(str, cells.obs.columns), request, notes)
    matrix = (cells.X if len(chosen) == len(genes) else cells.X[:, list(chosen)]).astype(float)
    if sparse.issparse(matrix):
        blank_codes(matrix.data, request.missing_value)
        # pandas 3.0 would read the zeros of a whole matrix as missing, but not those of a column.
        as_column = pd.arrays.SparseArray.from_spmatrix  # type: ignore[attr-defined]
        matrix = sparse.csc_matrix(matrix)
        frame = pd.DataFrame({at: as_column(matrix[:, at]) for at in range(len(chosen))})
    else:
        blank_codes(matrix, request.missing_value)
        frame = pd.DataFrame(np.asarray(matrix), copy=False)
    frame.columns = pd.Index([*chosen.values()])
    measured = cells.obs.select_dtypes(["number", "bool"]).columns
    for name in (*request.covariates, *measured.intersection(list(request.wanted))):
        if name in cells.obs and name not in frame:
            frame[name] = cells.obs[name].array
    return Variables(frame, lambda row: f"Sample {quoted(str(cells.obs_names[row]))}", "variable")
