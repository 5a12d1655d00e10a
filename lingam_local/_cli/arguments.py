"""From the command line to a `Namespace` whose flags go together."""

import shlex
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence

from lingam_local._cli.console import PROGRAM
from lingam_local._cli.flags import UsageError, build_parser

# Each is also a field of the reader's Request.
LAYOUT_OPTIONS = ("transpose", "sheet", "header", "encoding", "delimiter", "decimal")
READING_OPTIONS = (*LAYOUT_OPTIONS, "drop_missing", "missing_value", "exclude")
LOCAL_OPTIONS = ("target", "markov_blanket", "blanket_member", "acyclic", "solver")
# A flag, and another without which it means nothing.
NEEDS = {"log_offset": "log", "bootstrap_csv": "bootstrap"}
NEEDS |= dict.fromkeys(("perturbed", "control", "perturbations"), "conditions")
RIVALS = {"markov_blanket": "blanket_member", "drop_missing": "drop_missing_locally"}


def parse_arguments(argv: Sequence[str] | None) -> Namespace:
    """Return the flags, or raise `UsageError`. After --help or --version, raise `SystemExit`.

    `covariates` is added, with the names from --covariate and --batch. So are `labelling`, a list
    of any --conditions, and the whole `command`.
    """
    arguments = build_parser().parse_args(argv)
    arguments.command = shlex.join([PROGRAM, *(sys.argv[1:] if argv is None else argv)])
    arguments.covariates = list(dict.fromkeys(arguments.covariate + arguments.batch))
    arguments.labelling = [] if arguments.conditions is None else [arguments.conditions]
    for conflict in _conflicts(arguments):
        raise UsageError(conflict)
    return arguments


def flag(option: str) -> str:
    """Return the flag that sets an attribute of the `Namespace`."""
    return f"--{option.replace('_', '-')}"


def named_columns(arguments: Namespace) -> list[tuple[str, str]]:
    """Return each name that has to be in the table, after the flag that gave it."""
    options = ("target", "blanket_member", "covariate", "batch", "log")
    pairs = ((flag(option), name) for option in options for name in getattr(arguments, option))
    labelling = ("--conditions", arguments.conditions)
    return [(option, name) for option, name in (*pairs, labelling) if name is not None]


def _conflicts(arguments: Namespace) -> Iterator[str]:
    """Yield what is wrong with the flags as a whole."""
    given = [option for option, value in vars(arguments).items() if value]
    if arguments.demo and arguments.table:
        yield "--demo simulates its own table, so it takes no TABLE"
    if not (arguments.demo or arguments.table):
        yield f"give a TABLE to read{', before --log' * any(arguments.log)}, or try --demo"
    for option in given:
        if arguments.demo and option in (*READING_OPTIONS, "log", "conditions"):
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
