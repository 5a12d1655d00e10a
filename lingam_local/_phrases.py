"""Pieces of notes and error messages, each of which is one line."""

from collections.abc import Sequence

# Enough to recognise a value or a list by, and short enough for one line of a terminal.
MAX_QUOTED_LENGTH = 40
MAX_LISTED = 5


def quoted(text: str) -> str:
    """Quote the user's text, shortened and with line breaks escaped."""
    return repr(text if len(text) <= MAX_QUOTED_LENGTH else text[:MAX_QUOTED_LENGTH] + "...")


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(items: Sequence[object], most: int = MAX_LISTED) -> str:
    """Join the first few items and count the others."""
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
