"""Fit methods to problems, and keep a record of every attempt."""

import sys
from collections import Counter
from collections.abc import Iterable, MutableMapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import joblib
import pandas as pd
from budget import Budget
from isolation import FINISHED, TIMED_OUT, Outcome, run_isolated, silenced
from methods import Method
from problems import CYCLES, Problem, paper_problem
from scoring import score

GIVEN_UP = "given up"
SKIPPED = "skipped"
# One timeout may be an unlucky graph. More in a row would only use up the run's time.
TIMEOUTS_TO_GIVE_UP = 2
WARM_UP_VARIABLES = 4
WARM_UP_ROWS = 300


class Runner:
    """Remembers its fits, so that tables and experiments that share one pay for it once."""

    def __init__(self, budget: Budget, kept: MutableMapping[str, Outcome] | None = None) -> None:
        """`kept` holds the baselines' fits, and may have some from an earlier run."""
        self.budget = budget
        self._kept = {} if kept is None else kept
        self._ours: dict[str, Outcome] = {}
        self._warm: set[Method] = set()

    def sweep(
        self,
        cases: Iterable[tuple[str, Problem]],
        methods: Sequence[Method],
        timeout: float | None = None,
    ) -> pd.DataFrame:
        """Return a row for each (setting, problem) and method. Put the easiest cases first."""
        records = []
        timeouts_in_a_row: Counter[Method] = Counter()
        for setting, problem in cases:
            print(f"  {setting}, seed {problem.seed}", file=sys.stderr)
            table = joblib.hash(problem.X)
            for method in methods:
                limit = timeout or self._timeout(method)
                if method.unavailable:
                    outcome = Outcome(SKIPPED, detail=method.unavailable)
                elif timeouts_in_a_row[method] >= TIMEOUTS_TO_GIVE_UP:
                    outcome = Outcome(GIVEN_UP)
                else:
                    outcome = self._fit(method, problem, table, limit)
                    streak = timeouts_in_a_row[method] + 1
                    timeouts_in_a_row[method] = streak if outcome.status == TIMED_OUT else 0
                records.append(
                    {"setting": setting, "timeout": limit} | _record(method, problem, outcome)
                )
        return pd.DataFrame(records)

    def _timeout(self, method: Method) -> float:
        return self.budget.search_timeout if method.is_search else self.budget.timeout

    def _fit(self, method: Method, problem: Problem, table: str, limit: float) -> Outcome:
        request = None if method.is_global else (problem.target, problem.gives_blanket)
        key = repr((method.name, table, request, limit))
        outcomes = self._kept if method.is_baseline else self._ours
        if key not in outcomes:
            self._warm_up(method)
            outcomes[key] = run_isolated(partial(method.fit, problem), limit)
        return outcomes[key]

    def _warm_up(self, method: Method) -> None:
        """Pay for lazy imports and caches here, or every fork would count them in its time."""
        if method not in self._warm:
            self._warm.add(method)
            small = replace(self.budget, n_variables=WARM_UP_VARIABLES)
            tiny = paper_problem(CYCLES, 0, small, n_rows=WARM_UP_ROWS)
            with silenced(), suppress(Exception):  # The timed fits record any failure.
                method.fit(tiny)


def _record(method: Method, problem: Problem, outcome: Outcome) -> dict[str, object]:
    is_finished = outcome.status == FINISHED
    return {
        "method": method.name,
        "seed": problem.seed,
        "rows": problem.X.shape[0],
        "columns": problem.X.shape[1],
        "status": outcome.status,
        "seconds": outcome.seconds,
        "detail": outcome.detail,
        **(score(outcome.value, problem, method.is_search) if is_finished else {}),
    }
