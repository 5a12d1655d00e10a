"""Pieces of notes and error messages, and the wording of advice for Python and for the command.

Advice must be followable from where the reader is. So a message leaves a named slot, such as
``{transpose}``, wherever Python and the command differ, and `worded` fills it from the dictionary
in `WORDING`. That is Python's, unless the command has set its own.

Nothing here imports NumPy, so that the command can refuse a wrong flag at once.
"""

import inspect
import warnings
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

# What fills each slot in Python, and what fills it at the command line.
SLOTS = {
    "table": ("X", "the table"),
    "every_column": ("Every column of X", "Every column"),
    "knowledge": ("prior_knowledge", "--knowledge"),
    "knowledge_forms": ("a matrix, a BackgroundKnowledge or the path of a file", "a file"),
    "blanket": ("markov_blanket", "--blanket-member list"),
    "hidden_factors": ("hidden_factors", "--hidden-factors"),
    "bootstrap": ("bootstrap()", "--bootstrap 100"),
    "local_method": ("LocalISALiNG", "--method isa"),
    "cyclic_method": ("LocalISALiNG with acyclic=False", "--method isa without --acyclic"),
    "global_method": ("ICALiNG", "--method ica"),
    "auto_solver": ('the solver "auto"', "--solver auto"),
    "paper_solver": ('the solver "paper"', "--solver paper"),
    "transpose": ("transpose the table", "give --transpose"),
    "drop_one": ("Drop one of them", "Leave one out with --exclude"),
    "drop_missing": ("pass missing='drop'", "give --drop-missing-locally"),
    "keep_outliers": ("set outliers to 'keep'", "give --outliers keep"),
    "as_category": ("convert it with astype('category')", "name it with --batch instead"),
    "with_plots": (" (from plot_checks, or in the report)", " in the --report"),
    "perturbed": ("perturbed", "--perturbed or --control"),
    "layer": ("layer", "--layer"),
    "depth": ("depth", "--depth"),
    "as_counts": (
        "If they are raw counts, pass counts=True",
        "If they are raw counts, give --counts",
    ),
    "as_values": ("pass counts=False", "give --no-counts"),
    "perturbations": ("perturbations_", "the file from --perturbations"),
    "how_to_declare": (
        "as in perturbed={'drug': ['akt'], 'sham': [], 'heat': None}, where [] is a control, and "
        "None stands for targets that are unknown or were not measured",
        "in a --perturbed file with the headings condition,column. Leave the column blank if it is "
        "unknown or was not measured, and name a control with --control",
    ),
    # These follow advice that is complete in Python, and tell the command's users how to take it.
    "with_knowledge": ("", " with --knowledge"),
    "with_covariate": ("", " with --covariate or --batch"),
    "with_perturbed": ("", " with --perturbed"),
    "with_log": ("", " with --log NAME (unless that is done)"),
    "in_python": ("", " in Python"),
}
PYTHON_WORDING = {slot: words for slot, (words, _) in SLOTS.items()}
COMMAND_WORDING = {slot: words for slot, (_, words) in SLOTS.items()}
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


def respelt(name: str, names: Iterable[Any]) -> str:
    """Return the only one of some names that a given one matches in any case, or else itself."""
    alike = {n for n in names if isinstance(n, str) and n.casefold() == name.casefold()}
    return alike.pop() if len(alike) == 1 else name


def similar(name: object, names: Iterable[object]) -> str:
    """Quote the names that a mistyped one may stand for, the likeliest first."""
    folded = {str(other).casefold().strip(): repr(other) for other in names}
    matches = get_close_matches(str(name).casefold().strip(), folded)
    return " or ".join(folded[match] for match in matches)


class AssumptionWarning(UserWarning):
    """The data breaks an assumption of the method, so the result may be wrong."""


def warn(message: str) -> None:
    """Warn at the nearest line outside this package, however deep the call."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("lingam_local."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AssumptionWarning, stacklevel=level)
