"""The flag --log, which never takes the logarithm of a logarithm."""

import math
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy import sparse

from lingam_local._stats.arrays import Floats, as_dense, blocks
from lingam_local._table.labels import Labels
from lingam_local._table.phrases import quoted_list

BASES = 2, np.e, 10
# No count or rate is larger than this.
MOST_READS = 1e9
# Values that were saved with a few decimals give their counts back to within this.
ROUNDING = 0.02
# Chance makes one value in 25 that near a whole number, so this many leave no doubt.
FEWEST_TELLING = 20


def is_logged(
    sample: Any, arguments: Namespace, note: Callable[[str], None], is_recorded: bool = False
) -> bool:
    """Whether the fit has logarithms anyway, by a ``sample`` of rows or by the file's record."""
    if arguments.counts:
        note("--log changes nothing, since counts are fitted on the logarithms of their rates.")
        return True
    values = np.nan_to_num(as_dense(sample[next(blocks(*sample.shape))]))
    if not (bases := [b for b in BASES if values.max(initial=0) < math.log(MOST_READS, b)]):
        return False
    undone = (base**values - 1 for base in bases)
    if found := (is_recorded or any(map(_are_rates, undone))) and not _are_rates(values):
        note("--log changes nothing, since the values are logarithms already.")
    elif arguments.log_offset and (values % 1).any():
        note("The values are small fractions. If they are logarithms already, leave out --log.")
    return found


def _are_rates(values: Floats) -> bool:
    """Whether each row holds multiples of some unit, as scaled counts do, or has the same total."""
    if values.min() < 0:
        return False
    steps = np.diff(np.sort(values), prepend=0)
    least = steps.min(axis=1, keepdims=True, where=steps > 0, initial=np.inf)
    return (
        values.sum(axis=1).var() < ROUNDING**2 * values.var(axis=0).sum()
        or _are_whole(values[values > 0])
        or _are_whole((steps / least)[steps > least])
    )


def _are_whole(numbers: Floats) -> bool:
    misses = abs(numbers - np.maximum(numbers.round(), 1))
    return len(numbers) >= FEWEST_TELLING and bool(np.median(misses) < ROUNDING)


def note_on_log(names: Sequence[str], offset: float) -> str:
    taken = quoted_list(names) or "every variable in the graph"
    after = f", after adding {offset:g}" if offset else ""
    return f"Took the natural logarithm of {taken}{after}; the results are on that scale."


def logged_frame(frame: pd.DataFrame, offset: float) -> pd.DataFrame:
    if text := quoted_list(frame.columns[~frame.dtypes.map(is_numeric_dtype)]):
        raise ValueError(f"Cannot take the --log of {text}, whose values are labels or dates.")
    values, labels = frame.to_numpy(float, na_value=np.nan), Labels(tuple(frame), from_frame=True)
    logged = logged_matrix(values, labels, list(range(len(labels))), offset)
    return pd.DataFrame(logged, frame.index, frame.columns)


def logged_matrix(matrix: Any, labels: Labels, chosen: list[int], offset: float) -> Any:
    """Return a copy with logarithms in some columns. With an offset of 1 it can stay sparse."""
    stays_sparse = sparse.issparse(matrix) and offset == 1
    matrix = (
        sparse.csr_array(matrix, dtype=float, copy=True) if stays_sparse else as_dense(matrix, "K")
    )
    is_chosen = np.isin(np.arange(len(labels)), chosen)
    least = as_dense(matrix.nanmin(axis=0)).ravel() if stays_sparse else np.fmin.reduce(matrix)
    if len(beyond := np.flatnonzero(is_chosen & (least <= -offset))):
        worst = beyond[least[beyond].argmin()]
        raise ValueError(
            f"Cannot take the --log of {labels.describe(beyond)}, where values go down to "
            f"{least[worst]:g}; {_remedy(as_dense(matrix[:, [worst]]).ravel())}."
        )
    if stays_sparse:
        np.log1p(matrix.data, out=matrix.data, where=is_chosen[matrix.indices])
    else:
        np.log(matrix + offset, out=matrix, where=is_chosen)
    return matrix


def _remedy(column: Floats) -> str:
    """Advise on the column with the least value. An offset would pass a code off as data."""
    least = np.nanmin(column)
    others, or_else = column[column > least], ", or --log NAME for other columns"
    if least == 0:
        return f"give --log-offset 1{or_else}"
    # A code is the only negative value, or lies farther below the rest than they are wide.
    if len(others) and (others.min() >= 0 or others.min() - least > np.ptp(others)):
        return f"give --missing-value={least:.15g} if that means no value{or_else}"
    return (
        "they may be logarithms, centred or scaled already, so leave out --log, "
        "or give --log NAME for other columns"
    )
