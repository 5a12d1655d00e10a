"""What the conditions did, as the table ``perturbations_`` and in plain words."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lingam_local._core.records import Edge, Perturbation, Screening
from lingam_local._input.labels import Labels
from lingam_local._input.vocabulary import guides_in
from lingam_local._phrases import MAX_LISTED, MAX_LISTED_COLUMNS, counted, listed, printable, worded
from lingam_local._result.diagnostics import Diagnostic

Shifts = Sequence[Perturbation]

Z_95 = 1.96
MESSAGES = {
    "failed_perturbation": (
        "Some conditions had no clear effect on their declared target: {}. Such a condition "
        "supports no arrow from that target. Check that it worked, or add rows."
    ),
    "off_target": (
        "Some conditions move columns that other ways of moving their target leave alone, or the "
        "reverse: {}. That is the mark of a side effect, so these shifts support no arrow. Check "
        "those conditions, or add the columns to their targets{with_perturbed}."
    ),
    "controls_differ": (
        "Some controls differ from the others: {}, in {}. Where most controls agree, they are the "
        "baseline. Elsewhere a shift counts only if it is large beside the difference, so effects "
        "may be missed. Keep as controls only the rows that were handled as the experiments were, "
        "and give the others unknown targets{with_perturbed}."
    ),
    "no_baseline": (
        "There are no controls, and too few conditions agree on the level of {} to tell which of "
        "them have moved it, so effects there may be missed. Add controls, or name the conditions "
        "that perturb nothing{with_perturbed}."
    ),
    "shared_response": (
        "Many conditions set off the same response, as stress does, and no perturbed column "
        "explains it. It accounts for {} of {}, under {}. They are in {perturbations}, but are no "
        "arrows."
    ),
}


def perturbation_table(found: Shifts, names: Sequence[Hashable], labels: Labels) -> pd.DataFrame:
    table = pd.DataFrame(sorted(found), columns=Perturbation._fields)
    kinds = {"declared": bool} | dict.fromkeys(["shift", "direct", "std_error", "q_value"], float)
    conditions = Labels(tuple(names), from_frame=True).index(table["condition"])
    named = pd.DataFrame({"condition": conditions, "column": labels.index(table["column"])})
    through = pd.Series(list(map(labels.of, table["through"])), dtype=object)
    return named.join(table[list(kinds)].astype(kinds)).assign(through=through)


def by_condition(found: Shifts, fitted: Collection[int]) -> dict[int, list[Perturbation]]:
    """Group some shifts by condition. Those of the ``fitted`` columns come first."""
    groups = defaultdict(list)
    for shift in sorted(found, key=lambda shift: (shift.column not in fitted, shift.condition)):
        groups[shift.condition].append(shift)
    return groups


def diagnose_experiments(
    screening: Screening,
    conditions: Sequence[Hashable],
    labels: Labels,
    fitted: Collection[int],
) -> Iterator[Diagnostic]:
    """Name what did not go as declared. That is serious near the ``fitted`` columns."""

    def named(numbers: Iterable[int]) -> str:
        return listed([repr(conditions[at]) for at in numbers], MAX_LISTED_COLUMNS)

    def warning(code: str, columns: Collection[int], *parts: str) -> Diagnostic:
        is_near = any(column in fitted for column in columns)
        return Diagnostic(code, labels.of(sorted(columns)), is_near, worded(MESSAGES[code], *parts))

    found = screening.perturbations
    faults = [p for p in found if p.failed], [p for p in found if p.off_target]
    for code, rows in zip(("failed_perturbation", "off_target"), faults, strict=True):
        cases = [
            f"{named([condition])} (on {labels.describe(row.column for row in own)})"
            for condition, own in by_condition(rows, fitted).items()
        ]
        if cases:
            yield warning(code, {row.column for row in rows}, listed(cases, MAX_LISTED_COLUMNS))
    if (columns := screening.discordant_columns) and screening.discordant:
        controls = named(screening.discordant)
        yield warning("controls_differ", columns, controls, labels.describe(columns))
    elif columns:
        yield warning("no_baseline", columns, labels.describe(columns))
    if shared := [p for p in found if p.shared]:
        columns, under = tuple(sorted({p.column for p in shared})), {p.condition for p in shared}
        parts = counted(len(shared), "shift"), labels.describe(columns), named(sorted(under))
        yield warning("shared_response", columns, *parts)._replace(serious=False)


@dataclass(frozen=True)
class ScreenAccount:
    """What the conditions did, sentence by sentence. The shifts of counts are fold changes."""

    screening: Screening
    conditions: Sequence[Hashable]
    are_counts: bool
    arrows: Collection[Edge]

    @cached_property
    def targets_of(self) -> dict[int, set[int]]:
        """The columns that each condition is declared to perturb."""
        targets = defaultdict(set)
        for shift in self.screening.perturbations:
            if shift.declared:
                targets[shift.condition].add(shift.column)
        return targets

    @cached_property
    def done(self) -> set[int]:
        """The columns on which some experiment has worked."""
        return {p.column for p in self.screening.perturbations if p.declared and not p.failed}

    @property
    def measure(self) -> str:
        return "fold change" if self.are_counts else "shift"

    def name_of(self, condition: int) -> str:
        return printable(str(self.conditions[condition]))

    def moving(self, column: int) -> list[Perturbation]:
        """Return the shifts of a column under conditions that do not perturb it, clearest first."""
        found = self.screening.perturbations
        return _clearest_first(p for p in found if p.column == column and not p.declared)

    def moved_by(self, column: int) -> list[Perturbation]:
        """Return what the conditions that perturb a column do: to itself, and then to others."""
        own = {condition for condition, targets in self.targets_of.items() if column in targets}
        return _clearest_first(p for p in self.screening.perturbations if p.condition in own)

    def figures(self, shift: Perturbation) -> tuple[float, float, float]:
        """Return a shift as people are shown it, and the ends of its 95% interval."""
        found = shift.shift + Z_95 * shift.std_error * np.array([0, -1, 1])
        value, lower, upper = (np.exp(found) if self.are_counts else found).tolist()
        return value, lower, upper

    def route(self, shift: Perturbation, names: Sequence[str]) -> str:
        """Say how a shift came about."""
        if shift.declared:
            return "its target, with no clear shift" if shift.failed else "its target"
        if shift.off_target:
            return "at odds with the other conditions"
        if shift.through:
            return f"through {listed([names[v] for v in shift.through])}"
        if shift.shared:
            return "by a response that many conditions share"
        # The column has no equation, or the fit was stored before routes were traced.
        if np.isnan(shift.direct + shift.q_value):
            return ""
        targets = self.targets_of.get(shift.condition, set())
        if not targets or any((target, shift.column) in self.arrows for target in targets):
            return "direct"
        return "by one of its targets" if len(targets) > 1 else "by no route that was found"

    def basis(self) -> Iterator[str]:
        """Say what the shifts were measured from, and what could be found from them."""
        if controls := [self.conditions[at] for at in self.screening.controls or ()]:
            yield f"The baseline is the rows labelled {_kinds_of(controls)}."
        elif self.screening.controls is not None:
            yield "Each column's baseline is its typical condition, since there are no controls."
        if self.are_counts:
            yield "Arrows rest on shifts alone, so only perturbed genes could be found as causes."


def _kinds_of(labels: Sequence[Hashable]) -> str:
    """Name every kind of label, so that an odd one shows among hundreds of numbered guides."""
    kinds = defaultdict(list)
    for label in labels:
        unnumbered = re.sub(r"\d+|[ACGT]{15,}", "", str(label))
        kinds[frozenset(guides_in(unnumbered))].append(label)
    return ", ".join(
        f"{own[0]!r} and {len(own) - 1} like it"
        if len(own) > MAX_LISTED
        else listed(list(map(repr, own)))
        for own in kinds.values()
    )


def _clearest_first(shifts: Iterable[Perturbation]) -> list[Perturbation]:
    def clearness(shift: Perturbation) -> float:
        return abs(shift.shift) / shift.std_error if shift.std_error > 0 else np.inf

    return sorted(shifts, key=lambda shift: (not shift.declared, -clearness(shift)))
