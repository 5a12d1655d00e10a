"""Effects of interventions, against the solved model."""

import numpy as np
import pytest
from known_models import FAMILY, LOOP, NAMES, draw, family_table, intervention_effects, matrix_of

from lingam_local import AssumptionWarning, ICALiNG, LocalISALiNG

# A cycle of four, so that part of it lies outside any blanket, with a way in and a way out.
RING = matrix_of(6, {(0, 1): 0.8, (1, 2): 0.8, (2, 3): 0.9, (3, 0): -0.8, (4, 0): 0.7, (2, 5): 0.6})


def test_every_pair_in_a_dag(make):
    X = draw(FAMILY, 3000, noise="exponential")
    model = make(1).fit(X)
    before = model.summary()
    for source in range(6):
        effects = model.estimate_intervention_effects(X, source)["effect"]
        np.testing.assert_allclose(effects, intervention_effects(FAMILY, source), atol=0.08)
        assert model.estimate_total_effect(X, source, 4) == effects[4]
    assert model.summary() == before


@pytest.mark.parametrize("B", [LOOP, RING], ids=["loop", "ring"])
@pytest.mark.parametrize("model", [LocalISALiNG(target=1), LocalISALiNG(), ICALiNG()], ids=repr)
def test_every_pair_under_feedback(model, B):
    X = draw(B, 5000, noise="exponential")
    model.fit(X)
    for source in range(len(B)):
        effects = model.estimate_intervention_effects(X, source)["effect"]
        np.testing.assert_allclose(effects, intervention_effects(B, source), atol=0.07)


@pytest.mark.parametrize(
    ("B", "source"),
    [(FAMILY, 1), (LOOP, 1), (LOOP, 0), (RING, 1), (RING, 3)],
    ids=["dag", "loop", "unknown source", "ring", "unknown source on a ring"],
)
def test_standard_errors_cover(B, source):
    scores = []
    for seed in range(30):
        X = draw(B, 1500, seed, "exponential")
        table = LocalISALiNG(target=1).fit(X).estimate_intervention_effects(X, source)
        table["error"] = table["effect"] - intervention_effects(B, source)
        estimated = table[table["std_error"] > 0]
        assert (table["error"].drop(estimated.index).abs() < 1e-12).all()
        scores.extend(estimated["error"] / estimated["std_error"])
    assert np.mean(np.abs(scores) < 1.96) > 0.87
    assert np.std(scores) > 0.7


def test_effects_follow_the_units_and_columns_are_found_by_name(make):
    table = family_table()
    plain = make("target").fit(table).estimate_intervention_effects(table, "target")
    units = np.array([1e-6, 1e3, 1e6, 1, 1e-4, 1])
    table = table * units
    shuffled = table[NAMES[::-1]].assign(note="text")
    scaled = make("target").fit(table).estimate_intervention_effects(shuffled, "target")
    np.testing.assert_allclose(scaled.div(units / units[1], axis=0), plain, atol=1e-7)


def test_source_defaults_to_the_single_target(local_estimator):
    table = family_table()
    effects = local_estimator(target="child").fit(table).estimate_intervention_effects(table)
    assert effects.loc["child"].tolist() == [1, 0]
    with pytest.raises(ValueError, match="Pass the column to set as source"):
        local_estimator(target=[1, 2]).fit(table).estimate_intervention_effects(table)


def test_unknown_source_does_not_inherit_a_given_blanket(local_estimator):
    X = draw(FAMILY)
    model = local_estimator(target=5, markov_blanket=[]).fit(X)
    assert model.estimate_total_effect(X, 1, 0) == 0


def test_fit_of_an_unknown_source_warns_of_its_own_problems(local_estimator):
    X = np.c_[draw(FAMILY[:2, :2], noise="gaussian"), draw([[0]], seed=1)]
    model = local_estimator(target=2).fit(X)
    with pytest.warns(AssumptionWarning, match="Gaussian") as caught:
        model.estimate_total_effect(X, 0, 1)
    assert [warning.filename for warning in caught] == [__file__]


def test_mistakes(make):
    table = family_table().assign(flat=1)
    model = make("target").fit(table)
    assert model.estimate_total_effect(table, "target", "flat") == 0
    for arguments, message in [
        ((table, "flat", "child"), "'flat' is constant"),
        ((table, "traget", "child"), "from_index 'traget'.*Did you mean"),
        ((table, "target", 9), "to_index 9"),
        ((table.drop(columns="spouse"), 1, 2), "lacks columns that were fitted: 'spouse'"),
        ((table.to_numpy()[:, :3], 1, 2), "fitted on 7"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.estimate_total_effect(*arguments)
