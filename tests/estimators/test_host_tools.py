"""What docs/from-directlingam.md says of other libraries' tools."""

import warnings

import lingam
import numpy as np
import pandas as pd
import pytest
from causallearn.search.FCMBased import lingam as causal_learn_lingam
from causallearn.utils.GraphUtils import GraphUtils
from causallearn.utils.TXT2GeneralGraph import txt2generalgraph
from known_models import (
    DIAMOND,
    LOOP,
    assert_same_graph,
    draw,
    edge_set,
    intervention_effects,
    matrix_of,
    reachable,
)
from lingam import utils
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression

from lingam_local import AssumptionWarning, LocalISALiNG, metrics


@pytest.fixture(autouse=True)
def _hosts_may_warn(_no_leaks):
    warnings.simplefilter("ignore")


@pytest.fixture(scope="module")
def diamond():
    X = pd.DataFrame(draw(DIAMOND, 2000, noise="uniform"), columns=list("abcd"))
    return X, LocalISALiNG().fit(X)


@pytest.fixture(scope="module")
def loop():
    X = draw(LOOP, 600)
    return X, LocalISALiNG().fit(X)


def series_of(B, n_rows=1500):
    return lfilter([1], [1, -0.5], draw(B, n_rows, noise="uniform"), axis=0)


def test_tools_that_take_a_matrix(diamond):
    B = diamond[1].adjacency_matrix_
    paths, effects = utils.find_all_paths(B, 2, 1)
    expected = {(2, 0, 1): 0.56, (2, 3, 1): 0.3}
    assert dict(zip(map(tuple, paths), effects, strict=True)) == pytest.approx(expected, abs=0.05)
    assert utils.calculate_total_effect(B, 2, 1) == pytest.approx(0.86, abs=0.05)
    assert utils.get_exo_variables(B) == [2]


def test_simulator(diamond):
    X, model = diamond
    simulator = lingam.CausalBasedSimulator().train(X, model.adjacency_matrix_)
    shift = simulator.run(changing_exog={"c": X["c"].to_numpy() + 1}) - X
    np.testing.assert_allclose(shift.mean(), intervention_effects(DIAMOND, 2), atol=0.1)


def test_optimal_intervention(diamond):
    X, model = diamond[0].to_numpy(), diamond[1]
    predictor = LinearRegression().fit(X[:, [0, 2, 3]], X[:, 1])
    value = lingam.CausalEffect(model).estimate_optimal_intervention(X, 1, predictor, 2, 0.86)
    assert value == pytest.approx(1, abs=0.1)


def test_drawing_printing_and_p_values_on_a_loop(loop, capsys):
    X, model = loop
    drawing = utils.make_dot(model.adjacency_matrix_).source
    assert all(f"x{cause} -> x{effect}" in drawing for cause, effect in edge_set(LOOP))
    assert model.get_error_independence_p_values(X)[np.triu_indices(4, 1)].min() > 1e-3
    result = model.bootstrap(X, 2)
    for show, counts in [
        (utils.print_causal_directions, result.get_causal_direction_counts()),
        (utils.print_dagc, result.get_directed_acyclic_graph_counts()),
    ]:
        show(counts, 2)
        assert {"x1 <--- x2", "x2 <--- x1"} <= {
            line.strip()[:10] for line in capsys.readouterr().out.splitlines()
        }


@pytest.mark.parametrize("host", [lingam, causal_learn_lingam], ids=lambda host: host.__name__)
def test_var_lingam_prunes_and_gives_effects_and_resamples_of_a_dag(host):
    series = series_of(DIAMOND, 800)
    var = host.VARLiNGAM(criterion=None, prune=True, lingam_model=LocalISALiNG(acyclic=True))
    np.testing.assert_allclose(var.fit(series).adjacency_matrices_[0], DIAMOND, atol=0.12)
    assert var.estimate_total_effect(series, 2, 1) == pytest.approx(0.86, abs=0.15)
    for matrix in var.bootstrap(series, 2).adjacency_matrices_:
        np.testing.assert_allclose(matrix[:, :4], DIAMOND, atol=0.25)


def test_var_lingam_on_a_loop_gives_only_its_matrices():
    series = series_of(LOOP)
    var = lingam.VARLiNGAM(criterion=None, prune=False, lingam_model=LocalISALiNG())
    with pytest.warns(AssumptionWarning, match="has cycles"):
        var.fit(series)
    assert_same_graph(var.adjacency_matrices_[0], LOOP)
    assert abs(var.estimate_total_effect(series, 1, 2) - 0.7) > 0.5
    with pytest.raises(ValueError, match="cyclic graph"):
        var.bootstrap(series, 1)


@pytest.mark.parametrize("B", [DIAMOND, LOOP])
def test_varma_lingam_without_pruning(B):
    known = {"ar_coefs": 0.5 * np.eye(4)[None], "ma_coefs": np.zeros((1, 4, 4))}
    varma = lingam.VARMALiNGAM(criterion=None, prune=False, lingam_model=LocalISALiNG(), **known)
    assert_same_graph(varma.fit(series_of(B)).adjacency_matrices_[0][0], B)


def test_causal_learn_finds_paths_and_separators_in_a_dag(diamond):
    graph = diamond[1].to_general_graph()
    nodes = graph.get_nodes()
    for effect, cause in np.argwhere(~np.eye(4, dtype=bool)):
        found = GraphUtils().exists_directed_path_from_to_breadth_first(
            nodes[cause], nodes[effect], graph
        )
        assert bool(found) == reachable(DIAMOND)[effect, cause]
    assert graph.get_sepset(nodes[0], nodes[3]) == [nodes[2]]


def test_causal_learn_reads_its_text_back_if_names_have_no_spaces(diamond, loop, tmp_path):
    def read_back(model):
        (tmp_path / "graph.txt").write_text(str(model.to_general_graph()))
        return edge_set(metrics.from_general_graph(txt2generalgraph(tmp_path / "graph.txt")))

    assert read_back(diamond[1]) == edge_set(DIAMOND)
    assert len(read_back(loop[1]) & {(1, 2), (2, 1)}) == 1
    with pytest.raises((NotImplementedError, KeyError)):
        read_back(LocalISALiNG().fit(diamond[0].rename(columns={"a": "heart rate"})))


@pytest.mark.parametrize("cause", ["t", "m"])
def test_dowhy_gets_the_effect_from_the_whole_graph_or_the_causes_parents(cause):
    dowhy = pytest.importorskip("dowhy")
    B = matrix_of(4, {(0, 1): 1, (1, 2): 1, (2, 3): 1, (0, 3): 2})
    X = pd.DataFrame(draw(B, 4000, noise="laplace"), columns=list("ztmy"))
    for route in [
        {"graph": LocalISALiNG().fit(X).to_networkx()},
        {"common_causes": LocalISALiNG(target=cause).fit(X).parents_},
    ]:
        study = dowhy.CausalModel(X, cause, "y", **route)
        effect = study.estimate_effect(study.identify_effect(), "backdoor.linear_regression")
        assert effect.value == pytest.approx(1, abs=0.1)
