"""The command's flags, and which of them go together."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from lingam_local import ICALiNG, InverseDirectLiNGAM, LocalISALiNG, __version__
from lingam_local._cli.console import PROGRAM
from lingam_local._cli.outputs import PICTURE_SUFFIXES
from lingam_local._input.options import check_fraction, check_n_jobs, check_non_negative

METHODS = {"isa": LocalISALiNG, "inverse": InverseDirectLiNGAM, "ica": ICALiNG}
# Each is also the name of an argument of read_table.
READING_OPTIONS = ("transpose", "drop_missing", "exclude", "encoding", "delimiter", "decimal")
LOCAL_OPTIONS = ("target", "markov_blanket", "blanket_member", "acyclic")


class UsageError(Exception):
    """The flags are wrong, whatever the table holds."""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        # argparse would bury the message under several lines of usage.
        raise UsageError(message)


def parse_arguments(argv: Sequence[str] | None) -> Namespace:
    """Return the flags, or raise `UsageError`. After --help or --version, raise `SystemExit`."""
    parser = _build_parser()
    arguments = parser.parse_args(argv)
    if arguments.demo:
        if arguments.table is not None:
            parser.error("--demo simulates its own table, so it takes no TABLE")
        _refuse(arguments, READING_OPTIONS, "--demo reads no file")
    elif arguments.table is None:
        parser.error("give a TABLE to read, or try --demo")
    if arguments.method == "ica":
        _refuse(arguments, LOCAL_OPTIONS, "--method ica fits all columns and allows cycles")
    if arguments.blanket_member:
        if len(set(arguments.target)) != 1:
            parser.error("--blanket-member needs exactly one --target")
        if arguments.target[0] in arguments.blanket_member:
            parser.error("the --target cannot be a --blanket-member too")
    return arguments


def _refuse(arguments: Namespace, options: Sequence[str], reason: str) -> None:
    for option in options:
        if getattr(arguments, option):
            raise UsageError(f"{reason}, so it takes no --{option.replace('_', '-')}")


def _build_parser() -> ArgumentParser:
    parser = _Parser(
        prog=PROGRAM,
        usage="%(prog)s TABLE [--target NAME] [options]\n       %(prog)s --demo [options]",
        description="Find a variable's direct causes and effects, feedback loops included.",
        # An abbreviation that works today would break when a flag is added.
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("table", nargs="?", type=Path, metavar="TABLE", help="a text table, one sample a row")
    add("--demo", action="store_true", help="fit a simulated model and show the truth beside it")
    add("--version", action="version", version=f"%(prog)s {__version__}")
    _add_model_flags(parser)
    _add_output_flags(parser)
    _add_reading_flags(parser)
    return parser


def _add_model_flags(parser: ArgumentParser) -> None:
    defaults = LocalISALiNG()
    group = parser.add_argument_group("the model")
    blanket = group.add_mutually_exclusive_group()
    _add_names(group.add_argument, "--target", "the column to explain, instead of all")
    group.add_argument(
        "--method",
        choices=METHODS,
        default="isa",
        help="isa: Local ISA-LiNG (default); inverse: Inverse Direct-LiNGAM, which assumes no "
        "cycles; ica: ICA-LiNG on all columns at once",
    )
    group.add_argument(
        "--acyclic",
        action="store_true",
        help="promise that the target and its children lie on no cycle",
    )
    blanket.add_argument(
        "--markov-blanket",
        choices=("auto", "lasso"),
        help="how to find the target's blanket (default: auto)",
    )
    _add_names(blanket.add_argument, "--blanket-member", "a column of a known blanket")
    group.add_argument(
        "--alpha",
        type=_number(float, check_fraction, "a number between 0 and 1"),
        default=defaults.alpha,
        metavar="LEVEL",
        help="the level of the tests (default: %(default)s)",
    )
    group.add_argument(
        "--threshold",
        type=_number(float, check_non_negative, "a number of 0 or more"),
        default=defaults.threshold,
        metavar="WEIGHT",
        help="the smallest standardised weight of an edge (default: %(default)s)",
    )
    group.add_argument(
        "--jobs",
        type=_number(int, lambda _, count: check_n_jobs(count), "a count, or -1 for all cores"),
        metavar="N",
        help="processes for several targets; -1 for all cores (default: 1)",
    )


def _add_output_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("files to write").add_argument
    add("--csv", type=Path, metavar="FILE", help="the edges, with weights and standard errors")
    add("--dot", type=Path, metavar="FILE", help="the graph in Graphviz's DOT language")
    add("--plot", type=_picture, metavar="FILE", help="a picture, such as graph.png, .svg or .pdf")


def _add_reading_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the table").add_argument
    add("--transpose", action="store_true", help="the variables are in rows")
    add("--drop-missing", action="store_true", help="drop the samples that lack a value")
    _add_names(add, "--exclude", "a column to leave out")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1251 (default: detected)")
    add("--delimiter", metavar="CHAR", help="one character, tab or space (default: detected)")
    add("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ',' (default: detected)")


def _add_names(add: Callable[..., object], flag: str, meaning: str) -> None:
    """Names come one to a flag, since any separator could be part of a name."""
    add(
        flag, action="append", default=[], type=_name, metavar="NAME", help=f"{meaning}; may repeat"
    )


def _name(text: str) -> str:
    """In an ASCII locale, Python leaves the bytes of other characters undecoded."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def _picture(text: str) -> Path:
    if Path(text).suffix.lower() not in PICTURE_SUFFIXES:
        raise ArgumentTypeError(f"{text!r} must end in one of {', '.join(PICTURE_SUFFIXES)}")
    return Path(text)


def _number(
    convert: Callable[[str], float], check: Callable[[str, float], object], expected: str
) -> Callable[[str], object]:
    """Apply an estimator's own check, but before a large table has been read."""

    def parse(text: str) -> object:
        try:
            return check(text, convert(text))
        except ValueError:
            raise ArgumentTypeError(f"expected {expected}, got {text!r}") from None

    return parse
