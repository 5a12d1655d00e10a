"""The command's flags: what each one takes, and which go together.

Nothing here imports NumPy, so that --help answers at once.
"""

import argparse
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import Any, NoReturn

from lingam_local import __version__

PROGRAM = "lingam-local"
# The formats that matplotlib writes without outside programs such as LaTeX.
PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
DESCRIPTION = f"""\
Find a variable's direct causes and effects, feedback loops included. Example:
  {PROGRAM} cells.csv --target akt --csv edges.csv --report akt.html"""

# Keyword arguments of `add_argument`.
Kind = dict[str, Any]


class UsageError(Exception):
    """The flags are wrong, whatever the table holds."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        # argparse would bury the message under several lines of usage.
        raise UsageError(message)


def _name(text: str) -> str:
    """In an ASCII locale, Python leaves the bytes of other characters undecoded."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def _checked(metavar: str, convert: Callable, is_valid: Callable, expected: str) -> Kind:
    """Describe a value that is converted and then has to pass a test."""

    def parse(text: str) -> object:
        with suppress(ValueError):
            if is_valid(value := convert(text)):
                return value
        raise argparse.ArgumentTypeError(f"expected {expected}, got {text!r}")

    return {"type": parse, "metavar": metavar}


def _picture(text: str) -> Path:
    if Path(text).suffix.lower() not in PICTURE_SUFFIXES:
        endings = ", ".join(PICTURE_SUFFIXES)
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {endings}")
    return Path(text)


def _auto_or_integer(text: str) -> str | int:
    return text if text == "auto" else int(text)


SWITCH: Kind = {"action": "store_true"}
ON_OR_OFF: Kind = {"action": argparse.BooleanOptionalAction}
FILE: Kind = {"type": Path, "metavar": "FILE"}
NAME: Kind = {"type": _name, "metavar": "NAME"}
# Names come one to a flag, since any separator could be part of a name.
NAMES: Kind = NAME | {"action": "append", "default": []}
ANY_NAMES: Kind = NAMES | {"nargs": "?"}
CODES: Kind = NAMES | {"metavar": "CODE"}
VERSION: Kind = {"action": "version", "version": f"{PROGRAM} {__version__}"}
COUNT = _checked("N", int, lambda count: count > 0, "a count of 1 or more")
FACTORS = _checked("N", _auto_or_integer, lambda n: n == "auto" or n >= 0, "auto or a count")
JOBS = _checked("N", int, lambda count: count != 0, "a count, or -1 for all cores")
LINE = _checked("LINE", int, lambda line: line > 0, "a line number, from 1")
OFFSET = _checked("NUMBER", float, lambda offset: 0 < offset < inf, "a number above 0")
LEVEL = _checked("LEVEL", float, lambda level: 0 < level < 1, "a number between 0 and 1")
WEIGHT = _checked("WEIGHT", float, lambda weight: 0 <= weight < inf, "a number of 0 or more")

# Each flag's kind and help, under the titles of --help.
FLAGS: dict[str, dict[str, tuple[Kind, str]]] = {
    "the common case": {
        "table": (
            FILE | {"nargs": "?", "metavar": "TABLE"},
            "CSV or other text, Excel, GCT, GEO, Parquet, Feather, Stata, h5ad or h5mu; "
            "- for standard input",
        ),
        "--target": (NAMES, "the column to explain, instead of all; may repeat"),
        "--transpose": (SWITCH, "the variables are in rows"),
        "--csv": (FILE, "write the edges, with weights and standard errors"),
        "--evidence": (FILE, "write each link's verdict: supported, uncertain or confounded"),
        "--plot": (FILE | {"type": _picture}, "draw the graph, as .png, .svg or .pdf"),
        "--report": (FILE, "write the whole result as one .html page, with plots of the data"),
        "--demo": (SWITCH, "fit a simulated model and show the truth too"),
    },
    "preparing the data": {
        "--exclude": (NAMES, "a column to leave out; may repeat"),
        "--covariate": (NAMES, "a column to adjust for, such as age or sex; may repeat"),
        "--batch": (NAMES, "a covariate whose numbers are only labels; may repeat"),
        "--counts": (
            ON_OR_OFF,
            "the values are counts of reads (default: an h5ad of whole numbers)",
        ),
        "--depth": (NAME, "the column with each sample's total count (default: total_counts)"),
        "--layer": (NAME, "the layer of an h5ad to read in place of X, or raw"),
        "--log": (ANY_NAMES, "the natural logarithm of a column, or alone of all; may repeat"),
        "--log-offset": (OFFSET, "add this before --log, such as 1 if there are zeros"),
        "--missing-value": (CODES, "a number or word that means no value; may repeat"),
        "--drop-missing": (SWITCH, "drop the samples that lack any value"),
        "--drop-missing-locally": (SWITCH, "drop a sample only where a fit lacks its value"),
        "--outliers": ({"choices": ("drop", "keep")}, "gross errors, such as -999 (default: drop)"),
        "--hidden-factors": (FACTORS, "how many unmeasured influences to remove (default: auto)"),
    },
    "experiments": {
        "--conditions": (NAME, "the column that says which experiment each sample comes from"),
        "--perturbed": (FILE, "a table of condition,column, for labels that name no column"),
        "--control": (NAMES | {"metavar": "LABEL"}, "a label that perturbs nothing; may repeat"),
        "--perturbations": (FILE, "write how far each condition moved which columns"),
    },
    "more results": {
        "--effects": (FILE, "write what raising each target does to every column"),
        "--bootstrap": (COUNT, "refit N resamples, and show how often each edge recurs"),
        "--bootstrap-csv": (FILE, "write that table too"),
        "--set-aside": (FILE, "write which values and samples the fit left out"),
        "--dot": (FILE, "write the graph for Graphviz, with any --evidence"),
    },
    "the model": {
        "--knowledge": (FILE, "tiers, forbidden and required edges, in Tetrad's format"),
        "--method": (
            {"choices": ("isa", "inverse", "ica"), "default": "isa"},
            "isa: Local ISA-LiNG (default); inverse: Inverse Direct-LiNGAM, which assumes no "
            "cycles; ica: ICA-LiNG on all columns at once",
        ),
        "--solver": ({"choices": ("auto", "paper")}, "paper: as published (default: auto)"),
        "--acyclic": (SWITCH, "promise no cycle at the target or its children"),
        "--markov-blanket": ({"choices": ("auto", "lasso")}, "how to find it (default: auto)"),
        "--blanket-member": (NAMES, "a column of a known blanket; may repeat"),
        "--alpha": (LEVEL, "the level of the tests (default: 0.01)"),
        "--threshold": (WEIGHT, "the smallest standardised weight of an edge (default: 0.01)"),
    },
    "reading the table (detected unless given)": {
        "--sheet": (NAME, "the sheet of an Excel workbook"),
        "--header": (LINE, "the number of the line that names the columns"),
        "--encoding": (NAME, "such as utf-8 or cp1251"),
        "--delimiter": ({"metavar": "CHAR"}, "one character, tab or space"),
        "--decimal": ({"choices": (".", ","), "metavar": "MARK"}, "'.' or ','"),
    },
    "running": {
        "--jobs": (JOBS, "processes for targets or resamples; -1 for all cores (default: 1)"),
        "--progress": (ON_OR_OFF, "show a bar (default: on a terminal)"),
        "--version": (VERSION, "show the version"),
        "-h --help": ({"action": "help"}, "show this help"),
    },
}
# Each is also a field of the reader's Request.
LAYOUT_OPTIONS = ("transpose", "sheet", "header", "encoding", "delimiter", "decimal")
READING_OPTIONS = (*LAYOUT_OPTIONS, "drop_missing", "missing_value", "exclude", "layer", "depth")
NAMING_OPTIONS = ("target", "blanket_member", "covariate", "batch", "log")
LOCAL_OPTIONS = ("target", "markov_blanket", "blanket_member", "acyclic", "solver")
# A flag, and another without which it means nothing.
NEEDS = {"log_offset": "log", "bootstrap_csv": "bootstrap"}
NEEDS |= dict.fromkeys(("perturbed", "control", "perturbations"), "conditions")
RIVALS = {"markov_blanket": "blanket_member", "drop_missing": "drop_missing_locally"}


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the flags, or raise `UsageError`. After --help or --version, raise `SystemExit`.

    `covariates` is added, with the names from --covariate and --batch. So are `labelling`, a list
    of any --conditions, and the whole `command`.
    """
    arguments = _build_parser().parse_args(argv)
    arguments.command = shlex.join([PROGRAM, *(sys.argv[1:] if argv is None else argv)])
    arguments.covariates = list(dict.fromkeys(arguments.covariate + arguments.batch))
    arguments.labelling = [] if arguments.conditions is None else [arguments.conditions]
    arguments.progress = sys.stderr.isatty() if arguments.progress is None else arguments.progress
    for conflict in _conflicts(arguments):
        raise UsageError(conflict)
    return arguments


def flag(option: str) -> str:
    """Return the flag that sets an attribute of the `Namespace`."""
    return f"--{option.replace('_', '-')}"


def named_columns(arguments: argparse.Namespace) -> list[tuple[str, str]]:
    """Return each name that has to be in the table, after the flag that gave it."""
    pairs = (
        (flag(option), name) for option in NAMING_OPTIONS for name in getattr(arguments, option)
    )
    single = ("--conditions", arguments.conditions), ("--depth", arguments.depth)
    return [(option, name) for option, name in (*pairs, *single) if name is not None]


def _conflicts(arguments: argparse.Namespace) -> Iterator[str]:
    """Yield what is wrong with the flags as a whole."""
    given = [option for option, value in vars(arguments).items() if value]
    if arguments.demo and arguments.table:
        yield "--demo simulates its own table, so it takes no TABLE"
    if not (arguments.demo or arguments.table):
        yield f"give a TABLE to read{', before --log' * any(arguments.log)}, or try --demo"
    for option in given:
        if arguments.demo and option in (*READING_OPTIONS, "counts", "log", "conditions"):
            yield f"--demo reads no table, so it takes no {flag(option)}"
        if arguments.method == "ica" and option in LOCAL_OPTIONS:
            yield f"--method ica fits all columns and allows cycles, so it takes no {flag(option)}"
        if option in RIVALS and RIVALS[option] in given:
            yield f"{flag(option)} is not allowed with {flag(RIVALS[option])}"
        if option in NEEDS and NEEDS[option] not in given:
            yield f"{flag(option)} needs {flag(NEEDS[option])}"
    if arguments.blanket_member and len(set(arguments.target)) != 1:
        yield "--blanket-member needs exactly one --target"
    if set(arguments.target) & set(arguments.blanket_member):
        yield "the --target cannot be a --blanket-member too"
    for option, name in named_columns(arguments):
        if name in arguments.exclude:
            yield f"{option} {name!r} is also given to --exclude"
        if option != "--conditions" and name == arguments.conditions:
            yield f"{option} {name!r} is also given to --conditions"
        if option in ("--target", "--blanket-member") and name in arguments.covariates:
            yield f"{option} {name!r} is also a covariate, and those leave the graph"


def _build_parser() -> argparse.ArgumentParser:
    """Return a parser of `FLAGS` that raises `UsageError` instead of exiting."""
    parser = _Parser(
        prog=PROGRAM,
        usage="%(prog)s TABLE [--target NAME] [options]\n       %(prog)s --demo [options]",
        description=DESCRIPTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        # An abbreviation that works today would break when a flag is added.
        allow_abbrev=False,
        add_help=False,
    )
    for title, flags in FLAGS.items():
        group = parser.add_argument_group(title)
        for names, (kind, meaning) in flags.items():
            group.add_argument(*names.split(), help=meaning, **kind)
    return parser
