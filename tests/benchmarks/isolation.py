"""Run one call in a process of its own, within a limit on its CPU time."""

import io
import multiprocessing
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

FINISHED = "finished"
TIMED_OUT = "timed out"
CRASHED = "crashed"


class Outcome(NamedTuple):
    """Only a finished call has a value and a time. A crashed one has a detail."""

    status: str
    value: Any = None
    seconds: float = float("nan")
    detail: str = ""


def run_isolated(call: Callable[[], object], timeout: float) -> Outcome:
    """Time `call` in a fork, which inherits the imports and the data at no cost.

    Times are CPU seconds, on which the other work of a machine has little effect.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_report, args=(call, timeout, sender))
    process.start()
    sender.close()  # With no other writer left, the child's death ends the wait at once.
    try:
        return receiver.recv()
    except EOFError:
        process.join()
        if process.exitcode == -signal.SIGPROF:
            return Outcome(TIMED_OUT)
        return Outcome(CRASHED, detail=f"exit code {process.exitcode}")
    finally:
        process.kill()
        process.join()
        receiver.close()


@contextmanager
def silenced() -> Iterator[None]:
    with warnings.catch_warnings(), redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        yield


def _report(call: Callable[[], object], timeout: float, sender: Connection) -> None:
    signal.setitimer(signal.ITIMER_PROF, timeout)  # Unhandled, its signal ends the process.
    try:
        with silenced():
            start = time.process_time()
            outcome = Outcome(FINISHED, call(), time.process_time() - start)
    except Exception as error:
        outcome = Outcome(CRASHED, detail=f"{type(error).__name__}: {error}")
    sender.send(outcome)
