"""What the conditions did, as the table ``perturbations_`` and in plain words."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence

import pandas as pd

from lingam_local._core.records import Perturbation
from lingam_local._input.labels import Labels
from lingam_local._phrases import MAX_LISTED_COLUMNS, listed, worded
from lingam_local._result.diagnostics import Diagnostic

Shifts = Sequence[Perturbation]

MESSAGES = {
    "failed_perturbation": (
        "Some conditions had no clear effect on their declared target: {}. Such a condition "
        "supports no arrow from that target. Check that it worked, or add rows."
    ),
    "off_target": (
        "Some conditions had an effect on columns that they do not declare, beyond what those "
        "columns' causes explain: {}. Noisy values such as counts can do that by shrinking the "
        "weights. Otherwise it is a side effect, or an effect that the model misses. A condition "
        "with many of them supports no arrow. Compare it with another way to perturb its target, "
        "or add those columns to its targets{with_perturbed}."
    ),
}


def perturbation_table(found: Shifts, names: Sequence[Hashable], labels: Labels) -> pd.DataFrame:
    table = pd.DataFrame(sorted(found), columns=Perturbation._fields)
    kinds = {"declared": bool, "shift": float, "direct": float, "std_error": float}
    conditions = Labels(tuple(names), from_frame=True).index(table["condition"])
    named = pd.DataFrame({"condition": conditions, "column": labels.index(table["column"])})
    return named.join(table[list(kinds)].astype(kinds))


def by_condition(found: Shifts, fitted: Collection[int]) -> dict[int, list[Perturbation]]:
    """Group some shifts by condition. Those of the ``fitted`` columns come first."""
    groups = defaultdict(list)
    for shift in sorted(found, key=lambda shift: (shift.column not in fitted, shift.condition)):
        groups[shift.condition].append(shift)
    return groups


def diagnose_experiments(
    found: Shifts, conditions: Sequence[Hashable], labels: Labels, fitted: Collection[int]
) -> Iterator[Diagnostic]:
    """Name the conditions that did not do as declared. That is serious near the ``fitted``."""
    faults = [p for p in found if p.failed], [p for p in found if p.off_target]
    for (code, message), rows in zip(MESSAGES.items(), faults, strict=True):
        named = [
            f"{conditions[condition]!r} (on {labels.describe(row.column for row in own)})"
            for condition, own in by_condition(rows, fitted).items()
        ]
        if involved := sorted({row.column for row in rows}):
            serious = any(column in fitted for column in involved)
            text = worded(message, listed(named, MAX_LISTED_COLUMNS))
            yield Diagnostic(code, labels.of(involved), serious, text)
