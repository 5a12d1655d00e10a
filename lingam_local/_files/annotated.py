"""Opening an h5ad or h5mu file without reading its matrices, and naming similar formats."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd

from lingam_local._files.source import HDF5, MATRIX_MARKET, explaining_failure
from lingam_local._table.phrases import quoted, quoted_list

TENX, TENX_FOLDER = "a matrix of 10x Genomics", "10x Genomics' set of files"
_GENES = re.compile("rna|genes?|gex", re.IGNORECASE)
LOOM, ZARR = "a loom file", "a Zarr store"
# The Python that reads each format, given its paths. scanpy knows only some kinds of folder.
CONVERSIONS = {
    TENX: "import scanpy; scanpy.read_10x_h5({!r})",
    TENX_FOLDER: (
        "import anndata, pandas; anndata.AnnData(anndata.io.read_mtx({!r}).X.T, "
        "pandas.read_csv({!r}, names=['barcode'], index_col=0), pandas.read_table({!r}, "
        "names=['id', 'symbol', 'feature_types'], index_col=0).dropna(axis=1))"
    ),
    LOOM: "import anndata; anndata.io.read_loom({!r})",
    ZARR: "import anndata; anndata.read_zarr({!r})",
}


@dataclass(frozen=True, kw_only=True)
class Annotated:
    """As much of an AnnData as a fit reads. anndata's own backed mode would load every layer."""

    X: Any
    obs: pd.DataFrame
    var: pd.DataFrame
    layers: Mapping[str, Any] = field(default_factory=dict)
    raw: "Annotated | None" = None
    is_logged: bool = False
    """Whether scanpy has recorded taking logarithms."""
    notes: tuple[str, ...] = ()

    @property
    def var_names(self) -> pd.Index:
        return self.var.index


def open_annotated(source: Path | BytesIO, path: Path, note: Callable[[str], None]) -> Annotated:
    """Open an HDF5 file, which stays open for as long as its matrices are in use."""
    with explaining_failure(HDF5, "h5ad"):
        import h5py  # Optional.

        file = h5py.File(source)
        has_barcodes = any(isinstance(g, h5py.Group) and "barcodes" in g for g in file.values())
        if "mod" in file:
            return _read_genes(file, note)
        if "obs" in file and "var" in file:
            return _read(file)
        if not (has_barcodes or "row_attrs" in file):
            raise ValueError("it has another layout")
    raise _conversion(TENX if has_barcodes else LOOM, path)


def _read_genes(file: Any, note: Callable[[str], None]) -> Annotated:
    """Read the genes of a MuData file, with what the whole file says of their cells."""
    import anndata  # Optional.

    names = [name for name in file["mod"] if _GENES.fullmatch(name)]
    if len(names) != 1:
        raise ValueError(f"no one modality is called rna, among {quoted_list(file['mod'])}")
    note(f"Read the modality {quoted(names[0])} of a MuData file.")
    genes, shared = _read(file["mod"][names[0]]), anndata.io.read_elem(file["obs"])
    return replace(genes, obs=genes.obs.join(shared.loc[:, ~shared.columns.isin(genes.obs)]))


def _read(file: Any) -> Annotated:
    import anndata  # Optional.
    import h5py

    def opened(name: str) -> Any:
        element = file.get(name)
        return anndata.io.sparse_dataset(element) if isinstance(element, h5py.Group) else element

    if isinstance(file["obs"], h5py.Group):
        obs, var = (anndata.io.read_elem(file[name]) for name in ("obs", "var"))
        layers = {name: opened(f"layers/{name}") for name in file.get("layers", ())}
        X, raw = opened("X"), None
        if "raw/X" in file:
            raw = Annotated(X=opened("raw/X"), obs=obs, var=anndata.io.read_elem(file["raw/var"]))
    else:  # Only anndata's reader of whole files knows the layout from before its version 0.7.
        whole = anndata.read_h5ad(BytesIO(file.id.get_file_image()))
        X, obs, var, layers, raw = whole.X, whole.obs, whole.var, whole.layers, whole.raw
    if not (len(obs) and len(var)):
        raise ValueError("it is empty")
    return Annotated(X=X, obs=obs, var=var, layers=layers, raw=raw, is_logged="uns/log1p" in file)


def refusal(kind: str, path: Path) -> ValueError:
    """Refuse a format that is not read, with the line that converts it if there is one."""
    if kind == MATRIX_MARKET and (files := _files_of_10x(path)):
        return _conversion(TENX_FOLDER, *files)
    return ValueError(f"The file is {kind}, which is not supported; give the table as CSV.")


def refusal_of_folder(path: Path) -> ValueError:
    for files in filter(None, map(_files_of_10x, sorted(path.glob("*matrix.mtx*")))):
        return _conversion(TENX_FOLDER, *files)
    if (path / "obs").is_dir() and not (path / "mod").exists():
        return _conversion(ZARR, path)
    return ValueError("This is a folder; give the file that holds the table.")


def _conversion(kind: str, *paths: Path) -> ValueError:
    return ValueError(
        f"This is {kind}. Convert it to h5ad, with any labels of the cells in obs. In Python: "
        f"{CONVERSIONS[kind].format(*map(str, paths))}.write_h5ad('cells.h5ad')"
    )


def _files_of_10x(matrix: Path) -> list[Path]:
    """Return a matrix with the barcodes and the features that lie beside it, if both do."""
    prefix = re.escape(matrix.name.partition("matrix.mtx")[0])
    patterns = (rf"{prefix}({names})\.tsv(\.gz)?" for names in ("barcodes", "features|genes"))
    beside = sorted(matrix.parent.iterdir())
    found = [[file for file in beside if re.fullmatch(each, file.name)] for each in patterns]
    return [matrix, *(files[0] for files in found)] if all(found) else []
