import multiprocessing
import os
import time
from dataclasses import replace

import anndata
import clean
import numpy as np
import pandas as pd
import pytest
import run
from budget import QUICK
from flaws import FLAWS, flawed_problem
from genome import write_screen
from isolation import CRASHED, FINISHED, TIMED_OUT, run_isolated
from methods import (
    EMPTY,
    GIES,
    ISA,
    PC,
    POOLED_GIES,
    WITH_CONDITIONS,
    Estimate,
    Method,
    paper_blanket,
)
from problems import (
    CONTROL,
    CYCLES,
    Problem,
    hub_problem,
    paper_problem,
    sparse_problem,
    wide_problem,
)
from real import read_problem
from runner import GIVEN_UP, SKIPPED, Runner
from scoring import score
from screens import N_CONTROLS, Screen, screen_problem, screens
from tables import cell, failures, shd
from transcriptome import gene_network, seconds_and_added_bytes

from lingam_local import LocalISALiNG, metrics, simulate

SMALL = replace(QUICK, n_variables=10, wide_columns=40, search_timeout=0.3)
CHAIN = np.array([[0, 0, 0], [0.5, 0, 0], [0, 0.8, 0]])

needs_gies = pytest.mark.skipif(bool(GIES.unavailable), reason="needs gies")


def estimate(*rows):
    """Rows are cause, effect, weight and verdict. A link without a weight is not in the model."""
    evidence = pd.DataFrame(rows, columns=["cause", "effect", "weight", "verdict"])
    return Estimate(evidence.dropna().assign(std_error=0.1), evidence)


def work(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def write_folder(folder, table, edges="cause,effect\na,b\nb,c\n"):
    folder.mkdir(exist_ok=True)
    table.to_csv(folder / "table.csv", index=False)
    (folder / "edges.csv").write_text(edges)
    return folder


def cases(seeds):
    return [("cycles", paper_problem(CYCLES, seed, SMALL)) for seed in seeds]


def test_isolated_call_returns_its_value_and_cpu_time():
    outcome = run_isolated(lambda: work(0.05) or time.sleep(0.6) or 7, timeout=0.5)
    assert (outcome.status, outcome.value) == (FINISHED, 7)
    assert outcome.seconds >= 0.05


def test_slow_call_is_killed():
    assert run_isolated(lambda: work(60), timeout=0.1).status == TIMED_OUT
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
        work(60 if problem.seed in (1, 3, 4) else 0)
        return EMPTY.fit(problem)

    records = Runner(SMALL).sweep(cases(range(1, 6)), [Method("slow", fit, is_search=True)])
    assert list(records["status"]) == [TIMED_OUT, FINISHED, TIMED_OUT, TIMED_OUT, GIVEN_UP]
    assert cell(records, shd).endswith("on 1 of 5")
    assert cell(records[2:], shd) == "over 0.3 s"
    assert "3 timed out, 1 given up" in failures(records)


def test_unavailable_method_is_skipped_with_its_reason():
    records = Runner(SMALL).sweep(cases([0]), [replace(EMPTY, unavailable="not installed")])
    assert list(records["status"]) == [SKIPPED]
    assert "not installed" in failures(records)


def test_global_fit_serves_every_target():
    ((_, problem),) = cases([0])
    records = Runner(SMALL).sweep(
        [("any", replace(problem, target=target)) for target in range(3)], [EMPTY, ISA]
    )
    assert records.groupby("method")["seconds"].nunique().to_dict() == {EMPTY.name: 1, ISA.name: 3}


def test_only_baselines_are_reused_and_only_on_the_same_table():
    kept = {}
    first = Runner(SMALL, kept).sweep(cases([0]), [PC, ISA])
    again = Runner(SMALL, kept).sweep(cases([0, 1]), [PC, ISA])
    assert again["seconds"].isin(first["seconds"]).tolist() == [True, False, False, False]


def test_score_counts_verdicts_and_an_edge_from_outside_the_model():
    found = estimate(
        (0, 1, 0.5, "supported"),
        (2, 1, 0.5, "supported"),
        (19_999, 1, 0.4, "supported"),
        (0, 2, None, "uncertain"),
    )
    assert score(found, Problem(0, None, CHAIN, 1)) == {
        **{"shd": 2, "edges": 3, "covered": 1, "warned": 0},
        **{"true": 2, "right": 1, "reversed": 1, "absent": 1, "links": 4, "true_links": 2},
    }


def test_score_reads_opposite_arrows_of_a_search_as_undirected():
    found = estimate((0, 1, 1, ""), (1, 0, 1, ""), (1, 2, 1, ""))
    assert score(found, Problem(0, None, CHAIN, 1), is_search=True) == {"shd": 0.5}


def test_pc_pays_half_for_each_edge_of_a_chain():
    problem = Problem(0, simulate.sample(CHAIN, 2000, random_state=0), CHAIN, None)
    assert score(PC.fit(problem), problem) == {"shd": 1}


@needs_gies
@pytest.mark.parametrize(("method", "knock_out"), [(GIES, True), (POOLED_GIES, False)])
def test_gies_directs_a_chain_only_with_an_experiment(method, knock_out):
    table = simulate.sample_experiments(CHAIN, [1], 1000, knock_out=knock_out, random_state=0)
    X, perturbed = table.drop(columns="condition").to_numpy(), np.repeat([CONTROL, 1], 1000)
    found = method.fit(Problem(0, X, CHAIN, None, perturbed=perturbed))
    np.testing.assert_array_equal(metrics.from_general_graph(found), CHAIN != 0)
    controls = Problem(0, X[:1000], CHAIN, None)
    assert score(method.fit(controls), controls) == {"shd": 1}


@pytest.mark.parametrize("only_target", [False, True])
def test_screen_names_the_column_that_each_row_holds_fixed(only_target):
    problem = screen_problem(Screen(CYCLES, knock_out=True, only_target=only_target), 0, QUICK)
    spread = pd.DataFrame(problem.X).groupby(problem.perturbed).std()
    fixed = [(spread.index[row], column) for row, column in np.argwhere(spread < 1e-9)]
    columns = [problem.target] if only_target else range(QUICK.screen_variables)
    assert fixed == [(column, column) for column in columns]
    assert (problem.perturbed == CONTROL).sum() == N_CONTROLS


def test_screens_run_without_gies(monkeypatch):
    for name in ("screens.GIES", "screens.POOLED_GIES"):
        monkeypatch.setattr(name, replace(GIES, unavailable="not installed"))
    records = screens(Runner(QUICK)).records.set_index("method")
    assert set(records.loc[GIES.name, "status"]) == {SKIPPED}
    assert set(records.drop(GIES.name)["status"]) == {FINISHED}
    assert records.loc[WITH_CONDITIONS.name, "right"].sum() > 0


def test_each_flaw_changes_the_table_and_nothing_else():
    problems = [flawed_problem(flaw, 0, QUICK) for flaw in FLAWS.values()]
    assert len({problem.X.tobytes() for problem in problems}) == len(FLAWS)
    assert len({(p.B.tobytes(), p.target, p.X.shape) for p in problems}) == 1


def test_gene_network_follows_its_edges():
    X, edges = gene_network(200, seed=0)
    assert len(edges) == pytest.approx(300, rel=0.2)
    noises = X.copy()
    for effect in {effect for _, effect in edges}:
        causes = X[:, [cause for cause, to in edges if to == effect]]
        noises[:, effect] -= causes @ np.linalg.lstsq(causes, X[:, effect], rcond=None)[0]
    # Chance leaves correlations of about 0.1 among so many pairs; an edge would leave far more.
    assert abs(np.corrcoef(noises.T) - np.eye(200)).max() < 0.15


def test_added_memory_is_that_of_a_passing_array():
    def hold():
        array = np.ones(10_000_000)
        time.sleep(1)
        return array.sum()

    assert seconds_and_added_bytes(hold)[1] == pytest.approx(80e6, rel=0.2)


def test_baselines_get_the_same_lasso_blanket_as_we_do():
    problem = paper_problem("degree 3", 0, QUICK)
    model = LocalISALiNG(target=problem.target, markov_blanket="lasso").fit(problem.X)
    assert sorted(paper_blanket(problem)) == sorted(model.markov_blanket_) != []


def test_each_estimator_has_a_row_for_each_solver(monkeypatch):
    monkeypatch.setattr(clean, "SOLVER_ROWS", 200)
    records = clean.solvers(Runner(SMALL)).records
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
    dense, thinned = wide_problem(0, SMALL, 40).X, sparse_problem(0, SMALL).X.toarray()
    assert dense.shape[1] == SMALL.wide_columns
    np.testing.assert_array_equal(thinned, dense * (thinned != 0))
    assert thinned[:, : SMALL.n_variables].all()
    assert (thinned[:, SMALL.n_variables :] == 0).mean() == pytest.approx(0.95)


def test_command_scores_a_real_table_and_names_no_path(tmp_path):
    table = pd.DataFrame(simulate.sample(CHAIN, 500, random_state=0), columns=list("abc"))
    folder = write_folder(tmp_path / "chain", table)
    run.main(["real", "--tables", str(folder), "--out", str(tmp_path)])
    found = pd.read_csv(tmp_path / "real.csv").set_index("method")["shd"]
    assert (found[ISA.name], found[EMPTY.name]) == (0, 2)
    text = (tmp_path / "real.md").read_text()
    assert "| chain, 500 x 3 |" in text
    assert "| 2 / 0 / 0 | 2 / 2 |" in text
    assert str(tmp_path) not in text


def test_command_scores_a_screen_with_and_without_its_labels(tmp_path):
    table = simulate.sample_experiments(CHAIN, [0, 1], 300, noise="gaussian", random_state=0)
    table.columns = [*"abc", "condition"]
    table["condition"] = table["condition"].map({"control": "NT", "x0": "drug", "x1": "b"})
    folder = write_folder(tmp_path / "chain", table)
    (folder / "perturbed.csv").write_text("condition,column\ndrug,a\n")
    run.main(["laboratory", "--screens", str(folder), "--out", str(tmp_path)])
    found = pd.read_csv(tmp_path / "laboratory.csv").set_index("method")
    assert found.loc[WITH_CONDITIONS.name, ["shd", "right"]].tolist() == [0, 2]
    assert found.loc[ISA.name, "right"] < 2


def test_command_counts_a_pair_as_right_only_if_its_first_column_is_the_cause(tmp_path):
    cause, effect, _ = (
        " ".join(map(str, values)) for values in simulate.sample(CHAIN, 2000, random_state=0).T
    )
    pd.DataFrame({"A": [cause, cause, effect], "B": [effect, effect, cause]}).to_csv(
        tmp_path / "three.csv", index_label="SampleID"
    )
    run.main(["pairs", "--pairs", str(tmp_path / "three.csv"), "--out", str(tmp_path)])
    assert "| 3 | 2 | 1 |" in (tmp_path / "pairs.md").read_text()


def test_logarithms_are_centred_in_each_condition(tmp_path):
    table = pd.DataFrame({name: np.exp([1, 3, 10, 14]) for name in "abc"})
    folder = write_folder(tmp_path, table.assign(condition=list("xxyy")))
    np.testing.assert_allclose(read_problem(folder, logarithm=True).X.T, [[-1, 1, -2, 2]] * 3)


@pytest.mark.parametrize(
    ("columns", "message"),
    [({}, "lacks c"), ({"c": ["x", 1]}, "Column c"), ({"c": [0, 1]}, "c .* all positive")],
)
def test_unusable_table_is_refused_by_column(tmp_path, columns, message):
    folder = write_folder(tmp_path, pd.DataFrame({"a": [1, 2], "b": [2, 1]} | columns))
    with pytest.raises(ValueError, match=message):
        read_problem(folder, logarithm=True)


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["fast"], "no experiment 'fast'"),
        (["real"], "needs --tables"),
        (["laboratory"], "needs --screens"),
        (["--log", "x"], "no folder"),
    ],
)
def test_bad_request_stops_before_any_work(capsys, argv, message):
    with pytest.raises(SystemExit):
        run.main(argv)
    assert message in capsys.readouterr().err


def test_the_written_screen_has_its_shifts(tmp_path):
    true = write_screen(tmp_path / "screen.h5ad", 6000, 6, seed=0)
    assert true == {("G0", "G1"), ("G1", "G2"), ("G3", "G4"), ("G4", "G5")}
    cells = anndata.read_h5ad(tmp_path / "screen.h5ad")
    means = cells.to_df().groupby(cells.obs["guide"].str[:2]).mean()
    shifts = np.log(means.loc["G0"] / means.loc["NT"])
    assert shifts.tolist() == pytest.approx([-1.5, -1.05, -0.735, 0, 0, 0], abs=0.35)
