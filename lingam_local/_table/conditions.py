"""Under which experiment each row was measured, and what each experiment acts on.

``guides`` reads the labels. Here they become conditions with enough rows to be tested, and one
note says what was assumed or set aside.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_list_like
from scipy import sparse

from lingam_local._stats.arrays import NOWHERE, Bools, Ints
from lingam_local._table.guides import CONTROL, UNKNOWN, UNREAD, Guides, Targets, text_of
from lingam_local._table.labels import Labels
from lingam_local._table.phrases import counted, listed, printable, quoted, quoted_list, worded

# The mean of fewer rows is too far from normal to be tested.
FEWEST_ROWS = 5


@dataclass(frozen=True, eq=False)
class Conditions:
    """Condition 0 is all controls together, and may have no rows.

    Attributes
    ----------
    codes
        The condition of each row of the matrix.
    strata
        The same, but each label of the controls has its own number, after those of the conditions.
        Stratum 0 has the rows whose label cannot be used, until preparation drops them.
    targets
        A mask of the columns that each condition is declared to perturb.
    unknown
        Which conditions have targets that are unknown or were not measured.
    """

    codes: Ints
    strata: Ints
    targets: sparse.csc_array
    unknown: Bools

    @cached_property
    def n_strata(self) -> int:
        return max(int(self.strata.max()) + 1, len(self.unknown))

    @cached_property
    def declared(self) -> Bools:
        """The ``targets`` as a dense mask."""
        return self.targets.toarray(order="C")

    def among(self, rows: Ints, columns: Ints) -> "Conditions":
        """Return the conditions of a table that is made of some rows and columns."""
        targets = self.targets[:, columns]
        return Conditions(self.codes[rows], self.strata[rows], targets, self.unknown)

    def declaring(self, pairs: Sequence[tuple[int, int]]) -> "Conditions":
        """Return the conditions with more targets, each given as a condition and a column."""
        targets = self.targets.tolil()
        for pair in pairs:
            targets[pair] = True
        return replace(self, targets=sparse.csc_array(targets))

    def perturbing(self, columns: Sequence[int] | Ints) -> Bools:
        """Return, for each of some columns, the conditions that are declared to perturb it."""
        return self.targets[:, columns].toarray().T


class Labelling(NamedTuple):
    """A ``note`` on how the conditions' labels were read, and the rows that were set aside."""

    note: str = ""
    unlabelled: Ints = NOWHERE
    rare: Ints = NOWHERE


class Group(NamedTuple):
    """The rows that have one label, or that are given one."""

    name: Hashable
    guides: tuple[str, ...]
    targets: Targets
    rows: Ints


def check_conditions(
    column: pd.Series, name: str, perturbed: Mapping[Any, Any], labels: Labels, idle: Sequence[int]
) -> tuple[Conditions, tuple[Hashable, ...], Labelling]:
    """Return the conditions, the label of each stratum, and how the labels were read.

    No condition may perturb an ``idle`` column.
    """
    declared = {text_of(label): given for label, given in perturbed.items()}
    groups, guides = _groups(column, declared, labels, idle)
    unlabelled = [group for group in groups if not group.guides]
    groups = [group for group in groups if group.guides]
    # Setting the rare combinations aside would then lose most of the screen.
    mixed = (
        group
        for group in groups
        if len(group.rows) < FEWEST_ROWS and guides.are_mixed(group.guides)
    )
    if is_crowded := 2 * len(_rows_of(list(mixed))) > len(_rows_of(groups)):
        groups, unguided = _by_one_guide(groups, guides)
        unlabelled += unguided
    experiments, controls, rare = _large_enough(groups, labels)
    if not (experiments or controls):
        raise ValueError(
            f"Too few rows: a condition needs {FEWEST_ROWS}, and no label in {name} has as many. "
            "Name the column that says which experiment each row comes from."
        )

    strata = np.zeros(len(column), int)
    for number, group in enumerate([*experiments, *controls], start=1):
        strata[group.rows] = number
    pairs = [(at, v) for at, group in enumerate(experiments, 1) for v in group.targets - UNREAD]
    places = tuple(np.array(pairs, int).reshape(-1, 2).T)
    shape = 1 + len(experiments), len(labels)
    conditions = Conditions(
        codes=np.where(strata > len(experiments), 0, strata),
        strata=strata,
        targets=sparse.csc_array((np.ones(len(pairs), bool), places), shape=shape),
        unknown=np.array([False, *(UNKNOWN in group.targets for group in experiments)]),
    )
    names = [group.name for group in (*experiments, *controls)]
    sentences = [
        *_how_read(guides, declared, labels),
        *_how_grouped(unlabelled, rare, has_controls=bool(controls), is_crowded=is_crowded),
    ]
    labelling = Labelling(" ".join(sentences), _rows_of(unlabelled), _rows_of(rare))
    _check_perturbed_columns(conditions, labels, idle, labelling.note)
    return conditions, (controls[0].name if controls else None, *names), labelling


def _groups(
    column: pd.Series, declared: Mapping[str, Any], labels: Labels, idle: Sequence[int]
) -> tuple[list[Group], Guides]:
    """Return the rows of each label, in the order in which the labels first occur."""
    if infer_dtype(column) == "mixed":
        column = column.map(lambda label: tuple(label) if is_list_like(label) else label)
    turns, found = pd.factorize(column, use_na_sentinel=False)
    levels = found.tolist()
    texts = list(map(text_of, levels))
    guides, groups = Guides(texts, declared, labels, idle), []
    by_turn = np.split(np.argsort(turns, kind="stable"), np.bincount(turns).cumsum()[:-1])
    for level, text, rows in zip(levels, texts, by_turn, strict=True):
        own = guides.of_label[text]
        targets = Targets().union(*map(guides.targets.__getitem__, own))
        name = text if isinstance(level, bytes) or not text else level
        groups.append(Group(name, own, targets, rows))
    return groups, guides


def _rows_of(groups: Sequence[Group]) -> Ints:
    return np.concatenate([NOWHERE, *(group.rows for group in groups)])


def _joined(targets: Targets, labels: Labels) -> str:
    return "+".join(printable(labels.names[v]) for v in sorted(targets))


def _by_one_guide(groups: Sequence[Group], guides: Guides) -> tuple[list[Group], list[Group]]:
    """Count each row for one of its guides, by lot, so that its others are alike in all groups.

    Rows with only control guides lack that background, and are returned apart.
    """
    rng, by_guide, unguided = np.random.default_rng(0), defaultdict(list), []
    for group in groups:
        acting = [guide for guide in group.guides if guides.targets[guide]]
        unguided += [group] * (not acting)
        for row in group.rows if acting else ():
            by_guide[acting[rng.integers(len(acting))]].append(row)
    found = [Group(g, (g,), guides.targets[g], np.sort(rows)) for g, rows in by_guide.items()]
    return found, unguided


def _large_enough(
    groups: Sequence[Group], labels: Labels
) -> tuple[list[Group], list[Group], list[Group]]:
    """Return the experiments, the controls, and the groups that are too small.

    Small groups with the same known targets are taken together.
    """
    experiments, rare, small = [], [], defaultdict(list)
    for group in groups:
        if group.targets and len(group.rows) >= FEWEST_ROWS:
            experiments.append(group)
        else:
            small[group.targets].append(group)
    controls = small.pop(CONTROL, [])
    for targets, own in small.items():
        if UNKNOWN in targets or len(rows := _rows_of(own)) < FEWEST_ROWS:
            rare += own
        else:
            name = f"rare labels of {_joined(targets, labels)}"
            experiments.append(Group(name, (), targets, rows))
    if len(_rows_of(controls)) < FEWEST_ROWS:
        return experiments, [], rare + controls
    return experiments, controls, rare


def _check_perturbed_columns(
    conditions: Conditions, labels: Labels, idle: Sequence[int], note: str
) -> None:
    codes = conditions.codes[conditions.strata > 0]
    rows = np.bincount(codes, minlength=len(conditions.unknown)) @ conditions.targets
    if wrong := sorted(v for v in idle if rows[v]):
        raise ValueError(
            f"A condition perturbs {labels.describe(wrong)}, which is a covariate or holds the "
            "labels, and so is left out of the graph. Name the column that it acts on."
        )
    if len(always := np.flatnonzero(rows == len(codes))):
        message = (
            f"{labels.describe(always)} is perturbed in every row, so no row shows what causes it. "
            "Add rows that leave it alone, or count one of its conditions as the control."
        )
        raise ValueError(f"{message} {note}".strip())


def _how_read(guides: Guides, declared: Mapping[str, Any], labels: Labels) -> Iterator[str]:
    if guessed := guides.guessed:
        pairs = (f"{quoted(g)} for {_joined(guides.targets[g], labels)}" for g in guessed)
        yield f"Labels were taken to stand for columns: {listed(list(pairs))}."
    if namesakes := [g for g, own in guides.targets.items() if g in labels.by_name and not own]:
        yield f"{quoted_list(namesakes)} was taken for a control, although a column has that name."
    if unread := list(dict.fromkeys(guides.unread)):
        yield (
            "These name neither a column nor a control, and were taken for targets that were not "
            f"measured: {quoted_list(unread)}."
        )
    if guessed or namesakes or unread:
        yield worded("If that is wrong, say what each label perturbs, {how_to_declare}.")
    if absent := [label for label in declared if label not in guides.targets]:
        yield worded("No row has {}, which {perturbed} names.", quoted_list(absent))


def _how_grouped(
    unlabelled: Sequence[Group], rare: Sequence[Group], has_controls: bool, is_crowded: bool
) -> Iterator[str]:
    if is_crowded:
        yield (
            "Most rows have a rare combination of guides, so each row counts for one of its "
            "guides, drawn by lot, and is compared with the rows of the other guides."
        )
    if unlabelled:
        kind = "with no targeting guide" if is_crowded else "without a label"
        names = quoted_list(str(group.name) for group in unlabelled)
        yield f"Set aside {counted(len(_rows_of(unlabelled)), 'row')} {kind}: {names}."
    if unlabelled and not (has_controls or is_crowded):
        yield worded(
            "If those are the controls, name that label, even an empty one, in {perturbed}."
        )
    if rare:
        yield (
            f"Set aside {counted(len(_rows_of(rare)), 'row')} whose label has under {FEWEST_ROWS} "
            f"rows: {quoted_list(str(group.name) for group in rare)}."
        )
