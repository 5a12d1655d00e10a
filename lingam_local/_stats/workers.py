"""Work on one table, spread through joblib.

In go a function and its items, such as targets; out come its results in order. Each call runs on
one BLAS thread, so that no result depends on the number of workers.
"""

import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

Outcome = TypeVar("Outcome")

# A worker process maps the table afresh for each batch, which can cost half as much as a target.
# Batches stay small enough for the bar to move and for the workers to finish together.
FEWEST_BATCHES = 100
LARGEST_BATCH = 20


@dataclass(frozen=True)
class Workers:
    n_jobs: int | None = None
    verbose: int = 0

    def map(
        self,
        work: Callable[..., Outcome],
        table: object,
        items: Sequence[Any],
        *shared: Any,
        unit: str = "target",
    ) -> list[Outcome]:
        """Call ``work(table, item, *shared)`` for each item. ``unit`` names one on the bar."""
        if len(items) == 1:
            return [_in_fit_settings(work, table, items[0], *shared)]
        calls = (delayed(_in_fit_settings)(work, table, item, *shared) for item in items)
        # Items differ much in cost, so the time left comes from the mean rate, unsmoothed.
        options: Any = {"total": len(items), "smoothing": 0, "disable": not self.verbose}
        with tqdm(desc="Done", unit=unit, **options) as bar:
            return _in_fit_settings(_ParallelWithBar(bar, self.n_jobs), calls)


class _ParallelWithBar(Parallel):
    """Unlike a generator of results, this works on every backend."""

    def __init__(self, bar: tqdm, n_jobs: int | None) -> None:
        batch_size = min(bar.total // FEWEST_BATCHES, LARGEST_BATCH)
        super().__init__(n_jobs=n_jobs, batch_size=batch_size if batch_size > 1 else "auto")
        self._bar, self._bar_lock = bar, threading.Lock()

    def dispatch_one_batch(self, calls: Any) -> bool:
        """Start any new workers deaf to Ctrl-C. This process ends them, and they print nothing."""
        if not hasattr(signal, "pthread_sigmask"):
            return super().dispatch_one_batch(calls)
        resource_tracker.ensure_running()  # Starting it would lift the mask.
        with _interrupt_held():
            return super().dispatch_one_batch(calls)

    def print_progress(self) -> None:
        with self._bar_lock:
            self._bar.update(self.n_completed_tasks - self._bar.n)


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """New processes inherit the mask. It does not stop another thread from taking the signal."""
    held: list[int] = []
    with ExitStack() as undo:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and callable(handler := signal.getsignal(signal.SIGINT)):
            signal.signal(signal.SIGINT, lambda number, _: held.append(number))
            undo.callback(signal.signal, signal.SIGINT, handler)
        yield
    if held:
        signal.raise_signal(signal.SIGINT)


class _SharedFilters:
    """The warnings filters of a fit, which the first thread in sets and the last one out undoes.

    If each thread restored what it had found, it would restore another thread's changes.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(warnings.catch_warnings())
                # scikit-learn's solvers only give starts, and the fit judges its own convergence.
                warnings.simplefilter("ignore", ConvergenceWarning)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


_FILTERS = _SharedFilters()
_BLAS_LOCK = threading.Lock()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _one_thread() -> AbstractContextManager[Any]:
    """Small matrices are faster on one thread, and then round alike on every backend."""
    # Some libraries have one limit for the process. If another thread has set it, it is left to
    # that thread, since this one would restore it to 1.
    with _BLAS_LOCK:
        unlimited = [pool.filepath for pool in _blas().lib_controllers if pool.num_threads != 1]
        return _blas().select(filepath=unlimited).limit(limits=1) if unlimited else nullcontext()


def _in_fit_settings(work: Callable[..., Outcome], *arguments: Any) -> Outcome:
    with _FILTERS, _one_thread():
        return work(*arguments)
