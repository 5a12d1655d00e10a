"""Read a table, fit it and report. A user's mistake ends in one line, not a traceback."""

import signal
from collections.abc import Sequence

from lingam_local._cli.arguments import check_outputs, parse_arguments
from lingam_local._cli.console import PROGRAM, complain, say
from lingam_local._cli.flags import UsageError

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
        complain(str(error))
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
    """Each step imports its own libraries, so that no mistake has to wait for a later step's."""
    try:
        arguments = parse_arguments(argv)
    except SystemExit:
        say("", end="")  # Flush the help or the version while a closed pipe can still be caught.
        return
    check_outputs(arguments)
    if arguments.demo:
        from lingam_local._cli.demo import run_demo

        run_demo(arguments)
        return

    from lingam_local._cli.inputs import load_table

    table = load_table(arguments)

    from lingam_local._cli.analysis import analyse

    analyse(table, arguments)
