"""From each row's label, and what the user says about the labels, to the core's ``Conditions``."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from lingam_local._core.data.conditions import Conditions
from lingam_local._input.labels import Labels
from lingam_local._phrases import MAX_LISTED_COLUMNS, counted, listed, worded

# The mean of fewer rows is too far from normal to be tested.
FEWEST_ROWS = 5
# In place of a column's position, for a target that is unknown or was not measured.
UNKNOWN = -1

_SEPARATOR = re.compile(r"\+|,|\|\|")
# WT1 is a gene, so that word takes a number only after a break.
_CONTROL = re.compile(
    r"((neg(ative)?|non[-_ ]?target(ing)?|nt)?[-_ ]?(control|ctrl|ctl)s?|non[-_ ]?target(ing)?|ntc?"
    r"|safe[-_ ]?(targeting|harbou?r)|scrambled?|un(treated|perturbed)|vehicle|dmso|mock"
    r"|wild[-_ ]?type|wt(?!\d)|observational)([-_. ]?\d+)?",
    re.IGNORECASE,
)


def check_conditions(
    column: pd.Series, name: str, perturbed: Mapping[Any, Any], labels: Labels, idle: Sequence[int]
) -> tuple[Conditions, tuple[Hashable, ...]]:
    """Return the conditions, and the label of each stratum.

    No condition may perturb an ``idle`` column.
    """
    turns, found = pd.factorize(column)
    levels = found.tolist()
    blank = [at for at, text in enumerate(levels) if not (str(text).strip() or text in perturbed)]
    if (empty := np.isin(turns, [-1, *blank])).any():
        raise ValueError(
            f"The label in {name} is empty in {counted(empty.sum(), 'row')}, starting at row "
            f"position {empty.argmax()}. That could mean a control, or that no guide was detected. "
            "Label the controls 'control', and leave the other rows out."
        )
    if absent := perturbed.keys() - set(levels):
        message = "No row of {} has the label {}, which {perturbed} names. The labels are {}."
        raise ValueError(worded(message, name, _shown(sorted(absent, key=str)), _shown(levels)))
    targets = _targets(levels, perturbed, labels)

    experiments = [level for level in levels if targets[level]]
    controls = [level for level in levels if not targets[level]]
    names = (next(iter(controls), None), *experiments, *controls)
    number = {level: at for at, level in enumerate(names) if at}
    strata = np.array([number[level] for level in levels])[turns]
    codes = np.where(strata > len(experiments), 0, strata)
    counts = np.bincount(codes, minlength=1 + len(experiments))
    if len(small := np.flatnonzero((counts > 0) & (counts < FEWEST_ROWS))):
        raise ValueError(
            f"Too few rows: a condition needs {FEWEST_ROWS}, and {name} has fewer of "
            f"{_shown([names[at] for at in small])}. Leave those rows out, or give the conditions "
            "with the same target one label."
        )
    pairs = [(number[level], v) for level in experiments for v in targets[level] - {UNKNOWN}]
    places = tuple(np.array(pairs, int).reshape(-1, 2).T)
    mask = sparse.csc_array((np.ones(len(pairs), bool), places), shape=(len(counts), len(labels)))
    _check_perturbed_columns(counts @ mask, len(codes), labels, idle)
    unknown = np.array([False, *(UNKNOWN in targets[level] for level in experiments)])
    return Conditions(codes, strata, mask, unknown), names


def _targets(
    levels: list[Hashable], perturbed: Mapping[Any, Any], labels: Labels
) -> dict[Hashable, set[int]]:
    """Return the columns that each label perturbs. A word that names none is ``UNKNOWN``."""
    # CTRL is also a gene's symbol, so a control's name stands for a column only as its own label.
    known = labels.by_name.items()
    positions = {n: at for n, at in known if n == labels.names[at] or not _CONTROL.fullmatch(n)}
    targets = {}
    for level in levels:
        if level in perturbed:
            given, role = perturbed[level], f"In condition {level!r}, the perturbed column"
            keys = [given] if labels.is_one_column(given) else given
            targets[level] = {UNKNOWN} if keys is None else {labels.position(k, role) for k in keys}
            continue
        text = str(level)
        parts = [text] if text in positions else [part.strip() for part in _SEPARATOR.split(text)]
        acting = (part for part in parts if part in positions or not _CONTROL.fullmatch(part))
        targets[level] = {positions.get(part, UNKNOWN) for part in acting}
    return targets


def _check_perturbed_columns(rows: Any, n_rows: int, labels: Labels, idle: Sequence[int]) -> None:
    """Check the number of ``rows`` in which each column is perturbed."""
    if wrong := sorted(v for v in idle if rows[v]):
        raise ValueError(
            f"A condition perturbs {labels.describe(wrong)}, which is a covariate or holds the "
            "labels, and so is left out of the graph. Name the column that it acts on."
        )
    if len(always := np.flatnonzero(rows == n_rows)):
        raise ValueError(
            f"{labels.describe(always)} is perturbed in every row, so no row shows what causes it. "
            "Add rows that leave it alone, or count one of its conditions as the control."
        )


def _shown(levels: list[Hashable]) -> str:
    return listed([repr(level) for level in levels], MAX_LISTED_COLUMNS)
