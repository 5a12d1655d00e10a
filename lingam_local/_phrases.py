"""Pieces of notes and error messages, and the wording of advice for Python's users.

Advice must be followable from where the reader is. So a message leaves a named slot, such as
``{transpose}``, wherever Python and the command differ, and `worded` fills it from the dictionary
in `WORDING`. That is Python's, unless the command has set its own.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from difflib import get_close_matches
from itertools import count
from typing import Any

# Enough to recognise a value or a list by, and short enough for one line of a terminal.
MAX_QUOTED_LENGTH = 40
MAX_LISTED = 5
# Lists of columns are longer, so that the user can check them.
MAX_LISTED_COLUMNS = 12

PYTHON_WORDING = {
    "table": "X",
    "every_column": "Every column of X",
    "knowledge": "prior_knowledge",
    "blanket": "markov_blanket",
    "hidden_factors": "hidden_factors",
    "bootstrap": "bootstrap()",
    "local_method": "LocalISALiNG",
    "cyclic_method": "LocalISALiNG with acyclic=False",
    "global_method": "ICALiNG",
    "auto_solver": 'the solver "auto"',
    "paper_solver": 'the solver "paper"',
    "transpose": "transpose the table",
    "drop_one": "Drop one of them",
    "drop_missing": "pass missing='drop'",
    "keep_outliers": "set outliers to 'keep'",
    "as_category": "convert it with astype('category')",
    "with_plots": " (from plot_checks, or in the report)",
    "perturbed": "perturbed",
    "how_to_declare": (
        "as in perturbed={'drug': ['akt'], 'sham': [], 'heat': None}, where [] is a control, and "
        "None stands for targets that are unknown or were not measured"
    ),
    # These follow advice that is complete in Python, and tell the command's users how to take it.
    "with_knowledge": "",
    "with_covariate": "",
    "with_perturbed": "",
    "with_log": "",
    "in_python": "",
}
WORDING: ContextVar[Mapping[str, str]] = ContextVar("wording", default=PYTHON_WORDING)


def worded(template: str, *values: object, **named_values: object) -> str:
    """Fill a template as `str.format` does, taking the slots for advice from `WORDING`.

    The user's text goes among the values and never into the template, so it stays as it is.
    """
    return template.format(*values, **named_values, **WORDING.get())


def quoted(text: str) -> str:
    """Quote the user's text, shortened and with line breaks escaped."""
    return repr(text if len(text) <= MAX_QUOTED_LENGTH else text[:MAX_QUOTED_LENGTH] + "...")


def printable(name: str) -> str:
    """Escape a name that could pass for more lines of a report, or steer the terminal."""
    return name if name.isprintable() else repr(name)


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def listed(items: Sequence[object], most: int = MAX_LISTED) -> str:
    """Join the first few items and count the others."""
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def quoted_list(names: Iterable[str]) -> str:
    """Quote and join the first few names and count the others."""
    return listed([quoted(name) for name in names], MAX_LISTED_COLUMNS)


def numbered(names: Sequence[Any]) -> list[Any]:
    """Tell repeated texts apart as "name#1", "name#2" and so on. The others stay as they are."""
    turns = {
        name: count(1) for name, n in Counter(names).items() if n > 1 and isinstance(name, str)
    }
    return [f"{name}#{next(turns[name])}" if name in turns else name for name in names]


def similar(name: str, names: Sequence[str]) -> list[int]:
    """Return the positions of the names that a mistyped one may stand for, the likeliest first."""
    folded = {other.casefold().strip(): at for at, other in enumerate(names)}
    return [folded[close] for close in get_close_matches(name.casefold().strip(), folded)]
