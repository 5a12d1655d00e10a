"""One pass over a matrix, wherever it is kept.

In goes a dense, CSR or CSC matrix: in memory, in a file, or as a Dask array. Its nonzero entries
are read a block at a time, so a pass needs no memory for the matrix itself.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, product
from operator import add
from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from tqdm import tqdm

from lingam_local._stats.arrays import BLOCK_CELLS, Floats, Ints, blocks

# The rows, the columns and the values of some entries, block after block.
Entries = Iterator[tuple[Ints, Ints, Floats]]
# A part of a matrix in memory, after its first row and column.
Slab = tuple[int, int, Any]
Sums = TypeVar("Sums", bound=Sequence[Any])

# A file is read in slabs of this many blocks, since each request has a cost of its own.
BLOCKS_IN_SLAB = 16
# A Dask task reads about this many cells, since each returns a whole set of sums.
TASK_CELLS = 2**26
# A pass on a cluster has at least this many tasks, and reports its progress this often.
FEWEST_STEPS = 10
# A pass that ends within this many seconds shows no progress.
PATIENCE = 1


def is_stored(matrix: Any) -> bool:
    """Whether a matrix is in an HDF5 or Zarr store, or is a Dask array."""
    return hasattr(matrix, "chunks") or hasattr(matrix, "to_memory")


def in_memory(matrix: Any) -> Any:
    """Return all values of a matrix that may be stored."""
    if hasattr(matrix, "compute"):
        return matrix.compute()
    return matrix[()] if is_stored(matrix) else matrix


def first_part(matrix: Any) -> Any:
    """Return the first rows in memory, or the first columns if a file stores it by column."""
    if hasattr(matrix, "compute") or not is_stored(matrix):
        return in_memory(matrix[next(blocks(*matrix.shape))])
    return next(_slabs(matrix))[-1]


def summed(summarise: Callable[[Entries], Sums], matrix: Any, progress: bool = False) -> Sums:
    """Return what ``summarise`` makes of the entries.

    For a Dask array, the cluster summarises each part and adds the results, item by item.
    """
    shown = {"unit_scale": True, "disable": not progress, "delay": PATIENCE, "leave": False}
    with tqdm(total=matrix.shape[0] * matrix.shape[1], desc="Read", unit=" values", **shown) as bar:
        if hasattr(matrix, "compute"):
            return _summed_by_dask(summarise, matrix, bar)
        return summarise(_entries(_slabs(matrix), bar))


def _summed_by_dask(summarise: Callable[[Entries], Sums], array: Any, bar: tqdm) -> Sums:
    import dask.bag  # Optional.

    corners = product(*(np.cumsum([0, *lengths[:-1]]).tolist() for lengths in array.chunks))
    chunks = [(*at, chunk) for at, chunk in zip(corners, array.to_delayed().flat, strict=True)]
    n_tasks = min(max(array.size // TASK_CELLS, FEWEST_STEPS), len(chunks))
    shared = dask.delayed(summarise, traverse=False)
    tasks = [dask.delayed(_summarised)(shared, chunks[at::n_tasks]) for at in range(n_tasks)]
    n_waves, total = 1 if bar.disable else min(n_tasks, FEWEST_STEPS), None
    for wave in (tasks[at::n_waves] for at in range(n_waves)):
        sums = dask.bag.from_delayed(wave).fold(_added, split_every=2).compute()
        total = sums if total is None else _added(total, sums)
        bar.update(array.size / n_waves)
    return total  # type: ignore[return-value]


def _summarised(summarise: Callable[[Entries], Sums], slabs: list[Slab]) -> list[Sums]:
    return [summarise(_entries(slabs, tqdm(disable=True)))]


def _added(first: Any, second: Any) -> Any:
    return list(map(add, first, second))


def _slabs(matrix: Any) -> Iterator[Slab]:
    if not is_stored(matrix):
        yield 0, 0, matrix
    elif getattr(matrix, "format", None) == "csc":
        for part in blocks(matrix.shape[1], matrix.shape[0] // BLOCKS_IN_SLAB):
            yield 0, part.start, matrix[:, part]
    else:
        for part in blocks(matrix.shape[0], matrix.shape[1] // BLOCKS_IN_SLAB):
            yield part.start, 0, matrix[part]


def _entries(slabs: Iterable[Slab], bar: tqdm) -> Entries:
    for top, left, slab in slabs:
        is_by_column = getattr(slab, "format", None) == "csc"
        for first, block in _row_blocks(slab.T if is_by_column else slab):
            major = np.arange(first, first + block.shape[0]) + (left if is_by_column else top)
            minor = np.add(block.indices, top if is_by_column else left, dtype=int)
            major, values = major.repeat(np.diff(block.indptr)), block.data
            yield (minor, major, values) if is_by_column else (major, minor, values)
            bar.update(block.shape[0] * block.shape[1])


def _row_blocks(matrix: Any) -> Iterator[tuple[int, sparse.csr_array]]:
    """Yield blocks that fit the processor's cache, each after its first row."""
    if not sparse.issparse(matrix):
        for part in blocks(*matrix.shape):
            block = np.asarray(matrix[part])
            places = np.flatnonzero(block != 0)
            starts = np.searchsorted(places, np.arange(len(block) + 1) * block.shape[1])
            parts = block.take(places).astype(float), places % block.shape[1], starts
            yield part.start, sparse.csr_array(parts, shape=block.shape)
        return
    matrix = matrix.tocsr()
    starts = np.searchsorted(matrix.indptr, np.arange(0, matrix.nnz, BLOCK_CELLS))
    for first, last in pairwise([*starts, matrix.shape[0]]):
        bounds, stored = matrix.indptr[first : last + 1], slice(*matrix.indptr[[first, last]])
        parts = matrix.data[stored].astype(float), matrix.indices[stored].copy(), bounds - bounds[0]
        block = sparse.csr_array(parts, shape=(last - first, matrix.shape[1]))
        block.sum_duplicates()
        yield first, block
