"""Work on one table, spread through joblib."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar
from warnings import catch_warnings

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from lingam_local._core.data.columns import Columns

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Workers:
    n_jobs: int | None = None
    verbose: int = 0

    def map(
        self, work: Callable[..., Outcome], columns: Columns, items: Sequence[Any], *shared: Any
    ) -> list[Outcome]:
        """Call ``work(columns, item, *shared)`` for each item."""
        # Threads would race to restore these process-wide settings, so they are held here too.
        with _one_thread(), catch_warnings():
            if len(items) == 1 and not self.verbose:
                return [work(columns, items[0], *shared)]
            # joblib reports little below level 10, and a user who asks for progress wants it.
            run = Parallel(n_jobs=self.n_jobs, verbose=9 + self.verbose if self.verbose else 0)
            return run(delayed(_on_one_thread)(work, columns, item, *shared) for item in items)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _one_thread() -> Any:
    """Small matrices are faster on one thread, and then round alike on every backend."""
    return _thread_pools().limit(limits=1, user_api="blas")


def _on_one_thread(work: Callable[..., Outcome], *arguments: Any) -> Outcome:
    with _one_thread():
        return work(*arguments)
