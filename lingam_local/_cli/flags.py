"""The command's flags. Nothing here imports NumPy, so that --help answers at once."""

import math
from argparse import (
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    RawDescriptionHelpFormatter,
)
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from lingam_local import __version__
from lingam_local._cli.console import PROGRAM

# The formats that matplotlib writes without outside programs such as LaTeX.
PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
DESCRIPTION = f"""\
Find a variable's direct causes and effects, feedback loops included. Example:
  {PROGRAM} cells.csv --target akt --csv edges.csv --plot akt.png"""

Add = Callable[..., object]


class UsageError(Exception):
    """The flags are wrong, whatever the table holds."""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        # argparse would bury the message under several lines of usage.
        raise UsageError(message)


def build_parser() -> ArgumentParser:
    """A flag that sets an estimator's argument is stored under that argument's name."""
    parser = _Parser(
        prog=PROGRAM,
        usage="%(prog)s TABLE [--target NAME] [options]\n       %(prog)s --demo [options]",
        description=DESCRIPTION,
        formatter_class=RawDescriptionHelpFormatter,
        # An abbreviation that works today would break when a flag is added.
        allow_abbrev=False,
        add_help=False,
    )
    for title, add_flags in {
        "the common case": _add_common_flags,
        "preparing the data": _add_preparing_flags,
        "more results": _add_result_flags,
        "the model": _add_model_flags,
        "reading the table (detected unless given)": _add_reading_flags,
        "running": _add_running_flags,
    }.items():
        add_flags(parser.add_argument_group(title).add_argument)
    return parser


def _add_common_flags(add: Add) -> None:
    add(
        "table",
        nargs="?",
        type=Path,
        metavar="TABLE",
        help="CSV or other text, Excel, GCT, GEO, Parquet, Feather, Stata or h5ad; "
        "- for standard input",
    )
    _add_names(add, "--target", "the column to explain, instead of all")
    add("--transpose", action="store_true", help="the variables are in rows")
    _add_file(add, "--csv", "write the edges, with weights and standard errors")
    _add_file(add, "--evidence", "write each link's verdict: supported, uncertain or confounded")
    add("--plot", type=_picture, metavar="FILE", help="draw the graph, as .png, .svg or .pdf")
    add("--demo", action="store_true", help="fit a simulated model and show the truth too")


def _add_preparing_flags(add: Add) -> None:
    _add_names(add, "--exclude", "a column to leave out")
    _add_names(add, "--covariate", "a column to adjust for, such as age or sex")
    _add_names(add, "--batch", "a covariate whose numbers are only labels")
    add(
        "--log",
        action="append",
        nargs="?",
        default=[],
        type=_name,
        metavar="NAME",
        help="take the natural logarithm of a column, or with no NAME of all; may repeat",
    )
    add(
        "--log-offset",
        type=_number(float, lambda offset: 0 < offset < math.inf, "a number above 0"),
        metavar="NUMBER",
        help="add this before --log, such as 1 for counts",
    )
    _add_names(add, "--missing-value", "a number or word that means no value", metavar="CODE")
    add("--drop-missing", action="store_true", help="drop the samples that lack any value")
    add(
        "--drop-missing-locally",
        action="store_true",
        help="drop a sample only from the fits that need its missing value",
    )
    add("--outliers", choices=("drop", "keep"), help="gross errors, such as -999 (default: drop)")
    add(
        "--hidden-factors",
        type=_factors,
        metavar="N",
        help="how many influences on most columns to remove; 0 for none (default: auto)",
    )


def _add_result_flags(add: Add) -> None:
    _add_file(add, "--effects", "write what raising each target does to every column")
    add(
        "--bootstrap",
        type=_number(int, lambda count: count > 0, "a count of 1 or more"),
        metavar="N",
        help="refit N resamples, and show how often each edge recurs",
    )
    _add_file(add, "--bootstrap-csv", "write that table too")
    _add_file(add, "--set-aside", "write which values and samples the fit left out")
    _add_file(add, "--dot", "write the graph for Graphviz, with any --evidence")


def _add_model_flags(add: Add) -> None:
    _add_file(add, "--knowledge", "tiers, forbidden and required edges, in Tetrad's format")
    add(
        "--method",
        choices=("isa", "inverse", "ica"),
        default="isa",
        help="isa: Local ISA-LiNG (default); inverse: Inverse Direct-LiNGAM, which assumes no "
        "cycles; ica: ICA-LiNG on all columns at once",
    )
    add(
        "--solver",
        choices=("auto", "paper"),
        help="paper: the algorithms as published, as a baseline (default: auto)",
    )
    add("--acyclic", action="store_true", help="promise no cycle at the target or its children")
    add(
        "--markov-blanket",
        choices=("auto", "lasso"),
        help="how to find the target's blanket (default: auto)",
    )
    _add_names(add, "--blanket-member", "a column of a known blanket")
    add(
        "--alpha",
        type=_number(float, lambda level: 0 < level < 1, "a number between 0 and 1"),
        metavar="LEVEL",
        help="the level of the tests (default: 0.01)",
    )
    add(
        "--threshold",
        type=_number(float, lambda weight: 0 <= weight < math.inf, "a number of 0 or more"),
        metavar="WEIGHT",
        help="the smallest standardised weight of an edge (default: 0.01)",
    )


def _add_reading_flags(add: Add) -> None:
    add("--sheet", type=_name, metavar="NAME", help="the sheet of an Excel workbook")
    add(
        "--header",
        type=_number(int, lambda line: line > 0, "a line number, from 1"),
        metavar="LINE",
        help="the number of the line that names the columns",
    )
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1251")
    add("--delimiter", metavar="CHAR", help="one character, tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")


def _add_running_flags(add: Add) -> None:
    add(
        "--jobs",
        dest="n_jobs",
        type=_number(int, lambda count: count != 0, "a count, or -1 for all cores"),
        metavar="N",
        help="processes for several targets or resamples; -1 for all cores (default: 1)",
    )
    add("--progress", action=BooleanOptionalAction, help="show a bar (default: on a terminal)")
    add("--version", action="version", version=f"%(prog)s {__version__}", help="show the version")
    add("-h", "--help", action="help", help="show this help")


def _add_names(add: Add, flag: str, meaning: str, metavar: str = "NAME") -> None:
    """Names come one to a flag, since any separator could be part of a name."""
    text = f"{meaning}; may repeat"
    add(flag, action="append", default=[], type=_name, metavar=metavar, help=text)


def _add_file(add: Add, flag: str, meaning: str) -> None:
    add(flag, type=Path, metavar="FILE", help=meaning)


def _name(text: str) -> str:
    """In an ASCII locale, Python leaves the bytes of other characters undecoded."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def _picture(text: str) -> Path:
    if Path(text).suffix.lower() not in PICTURE_SUFFIXES:
        raise ArgumentTypeError(f"{text!r} must end in one of {', '.join(PICTURE_SUFFIXES)}")
    return Path(text)


def _factors(text: str) -> str | float:
    parse = _number(int, lambda count: count >= 0, "auto or a count of 0 or more")
    return text if text == "auto" else parse(text)


def _number(
    convert: Callable[[str], float], is_valid: Callable[[float], bool], expected: str
) -> Callable[[str], float]:
    def parse(text: str) -> float:
        with suppress(ValueError):
            if is_valid(number := convert(text)):
                return number
        raise ArgumentTypeError(f"expected {expected}, got {text!r}")

    return parse
