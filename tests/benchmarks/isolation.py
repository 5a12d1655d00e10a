"""Run one call in a process that can be killed."""

import io
import multiprocessing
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
    """Time `call` in a fork, which inherits the imports and the data at no cost."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_report, args=(call, sender))
    process.start()
    sender.close()  # With no other writer left, the child's death ends the wait at once.
    try:
        return receiver.recv() if receiver.poll(timeout) else Outcome(TIMED_OUT)
    except EOFError:
        process.join()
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


def _report(call: Callable[[], object], sender: Connection) -> None:
    try:
        with silenced():
            start = time.perf_counter()
            outcome = Outcome(FINISHED, call(), time.perf_counter() - start)
    except Exception as error:
        outcome = Outcome(CRASHED, detail=f"{type(error).__name__}: {error}")
    sender.send(outcome)
