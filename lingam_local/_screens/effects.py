"""Total effects, as an experiment on the source shows them: each shift over the source's own."""

import numpy as np

from lingam_local._screens.screen import Screen
from lingam_local._typing import Floats


def measured_effects(screen: Screen, source: int) -> tuple[Floats, Floats] | None:
    """Return a source's effect on every column and its standard error, or ``None`` if unknown.

    They are NaN if its experiment moved other columns, and the source too little to divide by.
    """
    row, (shifts, touched, *_) = screen.by_cause.get(source), screen.experiments
    if row is None or not (screen.is_pushed(source) or screen.moved[row].any()):
        return None
    shift, errors = shifts.shift[row], shifts.std_error[row]
    push = shift[source] if screen.is_pushed(source) else np.nan
    effects = shift / push
    own = effects * errors[source]
    variance = errors**2 - 2 * screen.correlations_with(source) * errors * own + own**2
    variance[source] = 0
    # A contrast of conditions says nothing of the other columns that they perturb.
    is_unknown = np.isnan(errors) | (touched[row] & (np.arange(len(shift)) != source))
    figures = np.where(is_unknown, np.nan, [effects, np.sqrt(np.maximum(variance, 0)) / abs(push)])
    return figures[0], figures[1]
