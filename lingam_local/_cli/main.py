"""Read a table, fit it and report. A user's mistake ends in one line, not a traceback."""

import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context

from lingam_local._cli.flags import PROGRAM, UsageError, parse_arguments
from lingam_local._cli.outputs import check_outputs, complain, say
from lingam_local._table.phrases import COMMAND_WORDING, WORDING

# As argparse and the shells have them.
EXIT_USAGE = 2
EXIT_INTERRUPTED = 128 + signal.SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on `argv`, by default the process's own, and return its exit code."""
    try:
        copy_context().run(_run, argv)  # So that the command's wording ends with it.
    except UsageError as error:
        return complain(f"{error}; see {PROGRAM} --help.", EXIT_USAGE)
    except OSError as error:
        return complain(f"{error.filename}: {error.strerror}." if error.filename else str(error))
    except ValueError as error:
        return complain(str(error))
    except MemoryError:
        return complain("Out of memory. Use fewer rows, columns or --jobs.")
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
    WORDING.set(COMMAND_WORDING)
    check_outputs(arguments)
    with _exiting_on_interrupt():
        from lingam_local._cli.inputs import load_table

        table = None if arguments.demo else load_table(arguments)

        from lingam_local._cli.analysis import analyse
        from lingam_local._cli.demo import run_demo
    if table is None:
        run_demo(arguments)
    else:
        analyse(*table, arguments)


@contextmanager
def _exiting_on_interrupt() -> Iterator[None]:
    """Let Ctrl-C end the process on the spot. Some imports swallow a ``KeyboardInterrupt``."""
    with ExitStack() as undo:
        with suppress(ValueError):  # Only the main thread may set a handler.
            if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                before = signal.signal(signal.SIGINT, lambda *_: os._exit(EXIT_INTERRUPTED))
                undo.callback(signal.signal, signal.SIGINT, before)
        yield
