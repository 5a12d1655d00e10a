"""Read a table, fit it and report. A user's mistake ends in one line, not a traceback."""

import signal
import warnings
from argparse import Namespace
from collections.abc import Sequence

import pandas as pd

from lingam_local import AssumptionWarning
from lingam_local._cli import demo
from lingam_local._cli.arguments import METHODS, READING_OPTIONS, UsageError, parse_arguments
from lingam_local._cli.console import PROGRAM, complain, say
from lingam_local._cli.outputs import check_outputs, write_outputs
from lingam_local._cli.reading import read_table
from lingam_local._cli.wording import reword
from lingam_local._estimators.base import BaseLiNG
from lingam_local._input.labels import Labels

EXIT_FAILURE = 1
# As argparse and the shells have them.
EXIT_USAGE = 2
EXIT_INTERRUPTED = 128 + signal.SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on `argv`, by default the process's own, and return its exit code."""
    try:
        _run(argv)
    except UsageError as error:
        complain(f"{error}; see {PROGRAM} --help.")
        return EXIT_USAGE
    except ValueError as error:
        complain(reword(str(error)))
        return EXIT_FAILURE
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}." if error.filename else str(error))
        return EXIT_FAILURE
    except MemoryError:
        complain("Out of memory. Use fewer rows, columns or --jobs.")
        return EXIT_FAILURE
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    return 0


def _run(argv: Sequence[str] | None) -> None:
    try:
        arguments = parse_arguments(argv)
    except SystemExit:
        say("", end="")  # Flush the help or the version while a closed pipe can still be caught.
        return
    check_outputs(arguments)
    if arguments.demo:
        _run_demo(arguments)
    else:
        model = _fit(_read(arguments), arguments)
        say(reword(model.summary()))
        write_outputs(model, arguments)


def _run_demo(arguments: Namespace) -> None:
    if not arguments.target and arguments.method != "ica":
        arguments.target = [demo.TARGET]
    say(f"{demo.INTRODUCTION}\n")
    model = _fit(demo.simulate_table(), arguments)
    say(f"{reword(model.summary())}\n\n{demo.beside_truth(model.edges_, arguments.target)}")
    write_outputs(model, arguments)


def _read(arguments: Namespace) -> pd.DataFrame:
    options = {option: getattr(arguments, option) for option in READING_OPTIONS}
    try:
        table = read_table(arguments.table, **options)
    except ValueError as error:
        raise ValueError(f"{arguments.table}: {error}") from error
    if table.notes:
        say("".join(f"Note: {note}\n" for note in table.notes))
    return table.frame


def _fit(frame: pd.DataFrame, arguments: Namespace) -> BaseLiNG:
    _check_names(frame, arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)  # The summary says the same.
        return _estimator(arguments).fit(frame)


def _check_names(frame: pd.DataFrame, arguments: Namespace) -> None:
    """Look the names up as the estimator will, so that a mistake is reported by its flag."""
    labels = Labels(tuple(frame.columns), from_frame=True)
    named = {"--target": arguments.target, "--blanket-member": arguments.blanket_member}
    for flag, names in named.items():
        for name in names:
            if name in arguments.exclude:
                raise UsageError(f"{flag} {name!r} is also given to --exclude")
            labels.position(name, flag)


def _estimator(arguments: Namespace) -> BaseLiNG:
    options = {"alpha": arguments.alpha, "threshold": arguments.threshold, "n_jobs": arguments.jobs}
    if arguments.method != "ica":
        targets = list(dict.fromkeys(arguments.target))
        options["target"] = targets[0] if len(targets) == 1 else targets or None
        options["markov_blanket"] = arguments.blanket_member or arguments.markov_blanket or "auto"
    if arguments.method == "isa":
        options["acyclic"] = arguments.acyclic
    return METHODS[arguments.method](**options)
