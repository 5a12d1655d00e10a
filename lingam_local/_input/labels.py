"""Column labels, and the way from a user's reference to a position."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd
from pandas.api.types import is_bool, is_hashable

from lingam_local._input.warning import warn
from lingam_local._phrases import MAX_LISTED_COLUMNS, listed, similar


@dataclass(frozen=True)
class Labels:
    """A DataFrame's column labels, or the positions of an array's columns."""

    values: tuple[Hashable, ...]
    from_frame: bool

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The labels as text. An array's columns get causal-learn's names, ``X1`` onwards."""
        if self.from_frame:
            return tuple(map(str, self.values))
        return tuple(f"X{position + 1}" for position in range(len(self)))

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.values)}

    def has(self, key: object) -> bool:
        # True equals 1, so a mask of columns would otherwise pass for their positions.
        return is_hashable(key) and not is_bool(key) and key in self._positions

    def is_one_column(self, key: object) -> bool:
        """Tell a column from a collection. A tuple is a column if the table has such a label."""
        is_collection = np.iterable(key) and not isinstance(key, str | bytes)
        return key is not None and (self.has(key) or not is_collection)

    def position(self, key: object, role: str) -> int:
        """Look a column up by its label, or else by its position. Warn if those differ."""
        by_position = self._as_position(key)
        found = self._positions[key] if self.has(key) else by_position
        if found is None:
            raise ValueError(f"{role} {key!r} is not a column. {self.suggest(key)}")
        if by_position is not None and by_position != found:
            warn(
                f"{role} {key} was taken as the column labelled {key}, at position {found}. lingam "
                f"would take position {key}, the column labelled {self.describe([by_position])}. "
                "To leave no doubt, fit X.rename(columns=str), or X.to_numpy() for positions."
            )
        return found

    def _as_position(self, key: object) -> int | None:
        if isinstance(key, Integral) and not is_bool(key) and 0 <= int(key) < len(self):
            return int(key)
        return None

    def suggest(self, key: object) -> str:
        if not self.from_frame:
            return f"X has no column names, so use a position from 0 to {len(self) - 1}."
        if close := similar(str(key), self.names):
            return f"Did you mean {' or '.join(self.describe([at]) for at in close)}?"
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
