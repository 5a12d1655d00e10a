"""What the conditions did, as the table ``perturbations_`` and sentence by sentence."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lingam_local._model.records import Edge, Perturbation, Screening
from lingam_local._table.guides import guides_in
from lingam_local._table.labels import Labels
from lingam_local._table.phrases import MAX_LISTED, listed, printable
from lingam_local._table.state import State

Z_95 = 1.96


def perturbation_table(state: State) -> pd.DataFrame:
    labels = state.labels
    table = pd.DataFrame(sorted(state.result.perturbations), columns=Perturbation._fields)
    kinds = {"declared": bool} | dict.fromkeys(["shift", "direct", "std_error", "q_value"], float)
    conditions = Labels(state.conditions, from_frame=True).index(table["condition"])
    named = pd.DataFrame({"condition": conditions, "column": labels.index(table["column"])})
    through = pd.Series(list(map(labels.of, table["through"])), dtype=object)
    return named.join(table[list(kinds)].astype(kinds)).assign(through=through)


def by_condition(
    found: Sequence[Perturbation], fitted: Collection[int]
) -> dict[int, list[Perturbation]]:
    """Group some shifts by condition. Those of the ``fitted`` columns come first."""
    groups = defaultdict(list)
    for shift in sorted(found, key=lambda shift: (shift.column not in fitted, shift.condition)):
        groups[shift.condition].append(shift)
    return groups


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
        if np.isnan(shift.direct + shift.q_value):  # No route was traced.
            return ""
        targets = self.targets_of.get(shift.condition, set())
        if not targets or any((target, shift.column) in self.arrows for target in targets):
            return "direct"
        return "by one of its targets" if len(targets) > 1 else "by no route that was found"

    def basis(self) -> Iterator[str]:
        """Say what the shifts were measured from, and what could be found from them."""
        if controls := [self.conditions[at] for at in self.screening.controls]:
            yield f"The baseline is the rows labelled {_kinds_of(controls)}."
        elif self.screening.is_typical:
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
