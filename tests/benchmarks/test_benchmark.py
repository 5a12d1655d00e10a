import multiprocessing
import os
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import paper
import pytest
import run
from budget import QUICK
from isolation import CRASHED, FINISHED, TIMED_OUT, run_isolated
from methods import EMPTY, ESTIMATED, ISA, TRUE, Estimate, Method, paper_blanket
from problems import CYCLES, Problem, hub_problem, paper_problem, sparse_problem, wide_problem
from runner import GIVEN_UP, SKIPPED, Runner
from scoring import score
from tables import cell, failures, shd_and_seconds, with_blanket

from lingam_local import LocalISALiNG, simulate

SMALL = replace(QUICK, n_variables=10, wide_columns=40, search_timeout=0.3)
CHAIN = np.array([[0, 0, 0], [0.5, 0, 0], [0, 0.8, 0]])


def estimate(*edges):
    return Estimate(pd.DataFrame(edges, columns=["cause", "effect", "weight", "std_error"]))


def cases(seeds):
    return [("cycles", paper_problem(CYCLES, seed, SMALL)) for seed in seeds]


def test_isolated_call_returns_its_value_and_time():
    outcome = run_isolated(lambda: time.sleep(0.05) or 7, timeout=30)
    assert (outcome.status, outcome.value) == (FINISHED, 7)
    assert outcome.seconds >= 0.05


def test_slow_call_is_killed():
    assert run_isolated(lambda: time.sleep(60), timeout=0.1).status == TIMED_OUT
    assert not multiprocessing.active_children()


@pytest.mark.parametrize(
    ("call", "detail"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: os._exit(3), "exit code 3")]
)
def test_crash_is_reported(call, detail):
    outcome = run_isolated(call, timeout=30)
    assert outcome.status == CRASHED
    assert detail in outcome.detail


def test_method_is_given_up_after_two_timeouts_in_a_row_and_the_table_says_so():
    def fit(problem):
        time.sleep(60 if problem.seed in (1, 3, 4) else 0)
        return EMPTY.fit(problem)

    records = Runner(SMALL).sweep(cases(range(1, 6)), [Method("slow", fit, short_timeout=True)])
    assert list(records["status"]) == [TIMED_OUT, FINISHED, TIMED_OUT, TIMED_OUT, GIVEN_UP]
    assert cell(records, shd_and_seconds).endswith("on 1 of 5; 3 timed out, 1 given up")


def test_unavailable_method_is_skipped_with_its_reason():
    records = Runner(SMALL).sweep(cases([0]), [replace(EMPTY, unavailable="not installed")])
    assert list(records["status"]) == [SKIPPED]
    assert "not installed" in failures(records)


def test_global_fit_serves_every_target_and_both_tables():
    ((_, problem),) = cases([0])
    records = Runner(SMALL).sweep(
        [("any", replace(problem, target=target)) for target in range(3)], [EMPTY, ISA]
    )
    assert records.groupby("method")["seconds"].nunique().to_dict() == {EMPTY.name: 1, ISA.name: 3}
    assert set(with_blanket(records, TRUE)["method"]) == {EMPTY.name}
    assert set(with_blanket(records, ESTIMATED)["method"]) == {EMPTY.name, ISA.name}


def test_score_counts_an_edge_from_outside_the_model():
    found = estimate((0, 1, 0.5, 0.1), (1, 2, 0.5, 0.1), (19_999, 1, 0.4, 0.1))
    scores = score(found, Problem("chain", 0, None, CHAIN, 1), weighted=True)
    expected = {"shd": 1, "weight_error": 0.5, "edges": 3, "covered": 1, "warned": 0}
    assert scores == pytest.approx(expected)


def test_score_reads_opposite_arrows_without_weights_as_undirected():
    found = estimate((0, 1, 1, 0), (1, 0, 1, 0), (1, 2, 1, 0))
    assert score(found, Problem("chain", 0, None, CHAIN, 1), weighted=False) == {"shd": 0.5}


def test_baselines_get_the_same_lasso_blanket_as_we_do():
    problem = paper_problem("degree 3", 0, QUICK)
    model = LocalISALiNG(target=problem.target, markov_blanket="lasso").fit(problem.X)
    assert sorted(paper_blanket(problem)) == sorted(model.markov_blanket_) != []


def test_each_estimator_has_a_row_for_each_solver(monkeypatch):
    monkeypatch.setattr(paper, "SOLVER_ROWS", 200)
    records = paper.solvers(Runner(replace(SMALL, seeds=range(1)))).records
    assert set(records["status"]) == {FINISHED}
    published = {name for name in records["method"] if name.endswith(", paper")}
    assert len(published) == 3
    assert {name.removesuffix(", paper") for name in published} < set(records["method"])


@pytest.mark.parametrize("seed", range(5))
def test_cyclic_target_lies_on_a_cycle(seed):
    problem = paper_problem(CYCLES, seed, QUICK)
    loops = sum(np.linalg.matrix_power(abs(problem.B), n) for n in range(1, len(problem.B) + 1))
    assert loops[problem.target, problem.target] > 0


def test_hub_has_every_other_column_in_its_blanket():
    assert hub_problem(0, QUICK).blanket == list(range(1, QUICK.hub_blanket + 1))


def test_sparse_table_is_the_wide_one_with_most_values_zeroed():
    dense, thinned = wide_problem(0, SMALL).X, sparse_problem(0, SMALL).X.toarray()
    assert dense.shape[1] == SMALL.wide_columns
    np.testing.assert_array_equal(thinned, dense * (thinned != 0))
    assert thinned[:, : SMALL.n_variables].all()
    assert (thinned[:, SMALL.n_variables :] == 0).mean() == pytest.approx(0.95)


def test_command_scores_a_real_table_and_names_no_path(tmp_path):
    table, edges = tmp_path / "cells.tsv", tmp_path / "edges.csv"
    cells = pd.DataFrame(simulate.sample(CHAIN, 500, random_state=0))
    cells.to_csv(table, sep="\t", index=False, header=["pip3", "pip2", "akt"])
    edges.write_text("cause,effect\npip3,pip2\npip2,akt\n")
    run.main(["--sachs", str(table), "--sachs-edges", str(edges), "--out", str(tmp_path), "sachs"])
    shd = pd.read_csv(tmp_path / "sachs.csv").set_index(["method", "setting"])["shd"]
    assert shd[EMPTY.name].to_dict() == {"pip3": 1, "pip2": 2, "akt": 1}
    assert shd[ISA.name].sum() == 0
    text = (tmp_path / "sachs.md").read_text()
    assert "| mean of all 3 |" in text
    assert str(tmp_path) not in text


@pytest.mark.parametrize(
    ("argv", "message"), [(["speed"], "no experiment 'speed'"), (["sachs"], "needs both")]
)
def test_bad_request_stops_before_any_work(capsys, argv, message):
    with pytest.raises(SystemExit):
        run.main(argv)
    assert message in capsys.readouterr().err
