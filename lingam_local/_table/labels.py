"""Column labels, and the way from a user's reference to a position."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool, is_hashable

from lingam_local._model.records import Refusal
from lingam_local._table.phrases import MAX_LISTED_COLUMNS, listed, numbered, similar, warn, worded

DUPLICATES = "Duplicate column names: {}. Rename or drop the copies."


@dataclass(frozen=True)
class Labels:
    """A DataFrame's column labels, or the positions of an array's columns.

    ``aliases`` are other names, such as gene symbols, each with the columns that have it. The
    ``repeated`` columns came with the same name, and have been numbered.
    """

    values: tuple[Hashable, ...]
    from_frame: bool
    aliases: Mapping[str, list[int]] | None = None
    repeated: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The labels as text. An array's columns get causal-learn's names, ``X1`` onwards."""
        if self.from_frame:
            return tuple(map(str, self.values))
        return tuple(f"X{position + 1}" for position in range(len(self)))

    @cached_property
    def by_name(self) -> dict[str, int]:
        """The position that each name stands for, and each alias of just one column."""
        return self._by_alias | {name: position for position, name in enumerate(self.names)}

    @cached_property
    def by_label(self) -> dict[Hashable, int]:
        """The same for the labels as they are, which need not be text."""
        return self._by_alias | {label: position for position, label in enumerate(self.values)}

    @property
    def _by_alias(self) -> dict[Any, int]:
        return {alias: at[0] for alias, at in (self.aliases or {}).items() if len(at) == 1}

    @cached_property
    def _by_folded_name(self) -> dict[str, list[int]]:
        found = defaultdict[str, list[int]](list)
        for name, places in self._namesakes.items():
            found[name.casefold()] += places
        return {name: sorted(set(places)) for name, places in found.items()}

    @cached_property
    def _namesakes(self) -> dict[str, list[int]]:
        return {**(self.aliases or {}), **{name: [at] for at, name in enumerate(self.names)}}

    def matching(self, name: str) -> list[int]:
        """Return the columns that a text may stand for. Letter case counts only if it decides."""
        return self._namesakes.get(name) or self._by_folded_name.get(name.casefold(), [])

    def plus(self, others: Iterable[Hashable]) -> "Labels":
        """Return the labels with more after them, for messages that name what is no column."""
        return replace(self, values=(*self.values, *others))

    def hiding(self, positions: Collection[int]) -> "Labels":
        """Return the labels with some columns known by their positions only."""
        hidden, aliases = set(positions), (self.aliases or {}).items()
        if not hidden:
            return self
        return replace(
            self,
            values=tuple(
                ("position", at) if at in hidden else v for at, v in enumerate(self.values)
            ),
            aliases={name: kept for name, own in aliases if (kept := sorted(set(own) - hidden))},
        )

    def check_distinct(self, positions: Iterable[int]) -> None:
        """Refuse to speak of columns that the user could not tell from their namesakes."""
        if touched := set(positions).intersection(self.repeated):
            shared = {self.names[at].rpartition("#")[0] for at in touched}
            raise ValueError(DUPLICATES.format(listed(sorted(map(repr, shared)))))

    def has(self, key: object) -> bool:
        # True equals 1, so a mask of columns would otherwise pass for their positions.
        return is_hashable(key) and not is_bool(key) and key in self.by_label

    def is_one_column(self, key: object) -> bool:
        """Tell a column from a collection. A tuple is a column if the table has such a label."""
        is_collection = np.iterable(key) and not isinstance(key, str | bytes)
        return key is not None and (self.has(key) or not is_collection)

    def position(self, key: Any, role: str) -> int:
        """Look a column up by its label, or else by its position. Warn if those differ."""
        if isinstance(key, str) and self.from_frame and len(places := self.matching(key)) == 1:
            return places[0]
        is_position = isinstance(key, Integral) and not is_bool(key) and 0 <= int(key) < len(self)
        if not (is_position or self.has(key)):
            problem = "is ambiguous" if len(self.matching(str(key))) > 1 else "is not a column"
            raise ValueError(f"{role} {key!r} {problem}. {self.suggest(key)}")
        found = self.by_label[key] if self.has(key) else int(key)
        if is_position and found != key:
            warn(
                f"{role} {key} was taken as the column labelled {key}, at position {found}. lingam "
                f"would take position {key}, the column labelled {self.describe([int(key)])}. "
                "To leave no doubt, fit X.rename(columns=str), or X.to_numpy() for positions."
            )
        return found

    def suggest(self, key: object) -> str:
        if len(namesakes := self.matching(str(key))) > 1:
            self.check_distinct(namesakes)
            return f"That name is shared by {self.describe(namesakes)}. Name one of them."
        if not self.from_frame:
            return f"X has no column names, so use a position from 0 to {len(self) - 1}."
        if close := similar(key, self.by_label):
            return f"Did you mean {close}?"
        return f"The columns are {self.describe(range(len(self)))}."

    def of(self, positions: Iterable[int]) -> list[Hashable]:
        return [self.values[position] for position in positions]

    def index(self, positions: Iterable[int]) -> pd.Index:
        """Return labels for a table. They stay as they are even if their types are mixed."""
        labels = self.of(positions)
        mixed = len(set(map(type, labels))) > 1
        return pd.Index(labels, dtype=object if mixed else None, tupleize_cols=False)

    def edge_table(self, edges: Collection[tuple[int, int]]) -> pd.DataFrame:
        """Start a table of edges with its ``cause`` and ``effect`` columns."""
        causes, effects = (self.index(edge[end] for edge in edges) for end in (0, 1))
        return pd.DataFrame({"cause": causes, "effect": effects})

    def describe(self, positions: Iterable[int]) -> str:
        """Name some columns in a message."""
        return listed([repr(label) for label in self.of(positions)], MAX_LISTED_COLUMNS)


def labels_of(names: pd.Index, other_names: Iterable[Iterable[Any]] = ()) -> Labels:
    """Number the repeated names. Any text among the ``other_names`` becomes an alias."""
    given = names.tolist()
    values = numbered(given)
    repeated = tuple(at for at, name in enumerate(given) if values[at] is not name)
    aliases = defaultdict(list)
    for at in repeated:
        aliases[given[at]].append(at)
    for column in other_names:
        for at, alias in enumerate(column):
            if isinstance(alias, str) and at not in aliases.get(alias, ()):
                aliases[alias].append(at)
    labels = Labels(tuple(values), True, dict(aliases), repeated)
    # Graphs tell columns apart by their text, and look-ups by equality: 1, "1" and 1.0 collide.
    texts, keys = Counter(labels.names), Counter(values)
    if clashing := {repr(str(v)) for v in values if texts[str(v)] + keys[v] > 2}:
        raise ValueError(DUPLICATES.format(listed(sorted(clashing))))
    return labels


@contextmanager
def naming_columns(labels: Labels) -> Iterator[None]:
    """Turn the method's refusals, which know only positions, into errors that name columns."""
    try:
        yield
    except Refusal as refusal:
        message, *columns = refusal.args
        raise ValueError(worded(message, labels.describe(columns))) from None
