"""An equation is tested only in the rows that have its columns and leave its effect alone."""

import numpy as np
import pandas as pd
import pytest

from lingam_local import LocalISALiNG, simulate


def chain(seed, n_rows=3000):
    rng, table = np.random.default_rng(seed), {}
    for before, name in zip([None, *"abc"], "abcd", strict=True):
        table[name] = rng.uniform(-1, 1, n_rows) + 0.9 * table.get(before, 0)
    return pd.DataFrame(table)


def knocked_out_mediator(seed):
    B = [[0, 0, 0], [0.8, 0, 0], [0, 0.7, 0]]
    X = simulate.sample_experiments(
        B, [1], 1000, knock_out=True, noise="uniform", random_state=seed
    )
    return X.assign(condition=X["condition"].replace("x1", "drug"))


def with_gaps(X, column, share):
    return X.assign(**{column: X[column].mask(np.random.default_rng(9).random(len(X)) < share)})


def links_of(X, **arguments):
    evidence = LocalISALiNG(missing="drop", **arguments).fit(X).evidence_
    return {"".join(sorted(pair)) for pair in zip(evidence.cause, evidence.effect, strict=True)}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("share", [0.25, 0.6])
def test_gaps_in_a_mediator_leave_no_link_across_it(seed, share):
    X = with_gaps(chain(seed), "b", share)
    assert links_of(X, target="c") == {"bc", "cd"}
    assert links_of(X) == {"ab", "bc", "cd"}


@pytest.mark.parametrize("seed", range(3))
def test_a_mediator_with_gaps_explains_its_cause_from_outside_the_blanket(seed):
    X = with_gaps(chain(seed), "b", 0.4)
    assert links_of(X, target="c", markov_blanket=["d"]) == {"bc", "cd"}


def test_a_nearly_empty_column_hides_no_link():
    X = chain(0)
    X = with_gaps(X.assign(e=X["c"] + X["a"].to_numpy()[::-1]), "e", 0.995)
    assert "bc" in links_of(X, target="c", markov_blanket=["d"])


@pytest.mark.parametrize("seed", range(3))
def test_a_drug_that_is_found_to_knock_out_a_mediator_counts_as_if_declared(seed):
    X = knocked_out_mediator(seed)
    found, declared = (
        LocalISALiNG(target="x1", conditions="condition", perturbed={"drug": targets}).fit(X)
        for targets in (None, ["x1"])
    )
    assert found.estimate_total_effect(X, "x0", "x2") == pytest.approx(0.8 * 0.7, abs=0.15)
    p_values = (model.get_error_independence_p_values(X) for model in (found, declared))
    np.testing.assert_allclose(*p_values, atol=0.05)
    assert found.evidence_["verdict"].tolist() == ["supported"] * 2


def test_resamples_leave_out_that_drug_too():
    model = LocalISALiNG(target="x0", conditions="condition", perturbed={"drug": None})
    effects = model.bootstrap(knocked_out_mediator(0), 5).total_effects_[:, 2, 0]
    assert np.median(effects) == pytest.approx(0.8 * 0.7, abs=0.15)
