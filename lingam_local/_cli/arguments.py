"""Which flags go together, and whether the files that they name can be written."""

import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from lingam_local._cli.flags import UsageError, build_parser

# Each is also a field of the reader's Request.
READING_OPTIONS = (
    "transpose",
    "drop_missing",
    "missing_value",
    "exclude",
    "sheet",
    "header",
    "encoding",
    "delimiter",
    "decimal",
)
LOCAL_OPTIONS = ("target", "markov_blanket", "blanket_member", "acyclic", "solver")
OUTPUT_OPTIONS = ("csv", "evidence", "dot", "plot", "effects", "bootstrap_csv", "set_aside")
FITTED = ("target", "blanket_member")
ADJUSTED = ("covariate", "batch")
# A flag, and another without which it means nothing.
NEEDS = {"log_offset": "log", "bootstrap_csv": "bootstrap"}
RIVALS = {"markov_blanket": "blanket_member", "drop_missing": "drop_missing_locally"}


def parse_arguments(argv: Sequence[str] | None) -> Namespace:
    """Return the flags, or raise `UsageError`. After --help or --version, raise `SystemExit`."""
    arguments = build_parser().parse_args(argv)
    if arguments.demo:
        if arguments.table is not None:
            raise UsageError("--demo simulates its own table, so it takes no TABLE")
        _refuse(arguments, (*READING_OPTIONS, "log"), "--demo reads no table")
    elif arguments.table is None:
        place = ", before --log" if any(arguments.log) else ""
        raise UsageError(f"give a TABLE to read{place}, or try --demo")
    if arguments.method == "ica":
        _refuse(arguments, LOCAL_OPTIONS, "--method ica fits all columns and allows cycles")
    for option, other in RIVALS.items():
        if getattr(arguments, option) and getattr(arguments, other):
            raise UsageError(f"{flag(option)} is not allowed with {flag(other)}")
    for option, other in NEEDS.items():
        if getattr(arguments, option) and not getattr(arguments, other):
            raise UsageError(f"{flag(option)} needs {flag(other)}")
    if arguments.blanket_member:
        if len(set(arguments.target)) != 1:
            raise UsageError("--blanket-member needs exactly one --target")
        if arguments.target[0] in arguments.blanket_member:
            raise UsageError("the --target cannot be a --blanket-member too")
    for option, name in named_columns(arguments):
        if name in arguments.exclude:
            raise UsageError(f"{option} {name!r} is also given to --exclude")
    for option, name in named_columns(arguments, FITTED):
        if name in covariates(arguments):
            raise UsageError(f"{option} {name!r} is also a covariate, and those leave the graph")
    return arguments


def flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def named_columns(
    arguments: Namespace, options: Sequence[str] = (*FITTED, *ADJUSTED, "log")
) -> list[tuple[str, str]]:
    """Return each name that has to be in the table, after the flag that gave it."""
    return [
        (flag(option), name)
        for option in options
        for name in getattr(arguments, option)
        if name is not None
    ]


def covariates(arguments: Namespace) -> list[str]:
    return list(dict.fromkeys(name for _, name in named_columns(arguments, ADJUSTED)))


def requested_outputs(arguments: Namespace) -> dict[str, Path]:
    return {option: path for option in OUTPUT_OPTIONS if (path := getattr(arguments, option))}


def check_outputs(arguments: Namespace) -> None:
    """Refuse, before the fit, a file that cannot be written or would replace one in use."""
    inputs = {"the input table": arguments.table, "the --knowledge file": arguments.knowledge}
    taken = {use: path for use, path in inputs.items() if path}
    for option, path in requested_outputs(arguments).items():
        clashes = (f"it is also {use}" for use, other in taken.items() if _same_file(path, other))
        if obstacle := next(clashes, None) or _obstacle(path):
            raise ValueError(f"Cannot write {flag(option)} {path}: {obstacle}.")
        taken[f"the {flag(option)} file"] = path


def _refuse(arguments: Namespace, options: Sequence[str], reason: str) -> None:
    for option in options:
        if getattr(arguments, option):
            raise UsageError(f"{reason}, so it takes no {flag(option)}")


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def _obstacle(path: Path) -> str | None:
    if path.is_dir():
        return "it is a folder"
    if not path.parent.is_dir():
        return f"there is no folder {path.parent}"
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        return "permission denied"
    return None
