"""Fit methods to problems, and keep a record of every attempt."""

import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from budget import Budget
from isolation import FINISHED, TIMED_OUT, Outcome, run_isolated, silenced
from methods import Method
from problems import CYCLES, Problem, paper_problem
from scoring import SCORES, score

GIVEN_UP = "given up"
SKIPPED = "skipped"
# One timeout may be an unlucky graph. More in a row would only use up the run's time.
TIMEOUTS_TO_GIVE_UP = 2
WARM_UP_VARIABLES = 4


class Runner:
    """Remembers its fits, so that tables and experiments that share one pay for it once."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._outcomes: dict[Hashable, Outcome] = {}
        self._warm: set[Method] = set()

    def sweep(
        self, cases: Iterable[tuple[str, Problem]], methods: Sequence[Method]
    ) -> pd.DataFrame:
        """Return a row for each (setting, problem) and method. Put the easiest cases first."""
        records = []
        timeouts_in_a_row: Counter[Method] = Counter()
        for setting, problem in cases:
            print(f"  {setting}, seed {problem.seed}", file=sys.stderr)
            for method in methods:
                if method.unavailable:
                    outcome = Outcome(SKIPPED, detail=method.unavailable)
                elif timeouts_in_a_row[method] >= TIMEOUTS_TO_GIVE_UP:
                    outcome = Outcome(GIVEN_UP)
                else:
                    outcome = self._fit(method, problem)
                    streak = timeouts_in_a_row[method] + 1
                    timeouts_in_a_row[method] = streak if outcome.status == TIMED_OUT else 0
                records.append({"setting": setting} | self._record(method, problem, outcome))
        return pd.DataFrame(records)

    def _timeout(self, method: Method) -> float:
        return self.budget.search_timeout if method.short_timeout else self.budget.timeout

    def _fit(self, method: Method, problem: Problem) -> Outcome:
        key = (method, problem.name, problem.seed, None if method.is_global else problem.target)
        if key not in self._outcomes:
            self._warm_up(method)
            self._outcomes[key] = run_isolated(partial(method.fit, problem), self._timeout(method))
        return self._outcomes[key]

    def _warm_up(self, method: Method) -> None:
        """Pay for lazy imports and caches here, or every fork would count them in its time."""
        if method not in self._warm:
            self._warm.add(method)
            tiny = paper_problem(CYCLES, 0, replace(self.budget, n_variables=WARM_UP_VARIABLES))
            with silenced(), suppress(Exception):  # The timed fits record any failure.
                method.fit(tiny)

    def _record(self, method: Method, problem: Problem, outcome: Outcome) -> dict[str, object]:
        scores = dict.fromkeys(SCORES, np.nan)
        if outcome.status == FINISHED:
            scores |= score(outcome.value, problem, method.weighted)
        return {
            "method": method.name,
            "blanket": method.blanket,
            "seed": problem.seed,
            "rows": problem.X.shape[0],
            "columns": problem.X.shape[1],
            "target": problem.target,
            "blanket_size": len(problem.blanket),
            "status": outcome.status,
            "timeout": self._timeout(method),
            "seconds": outcome.seconds,
            **scores,
            "detail": outcome.detail,
        }
