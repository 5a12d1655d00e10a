"""On data without effects, each test of a shift rejects about as often as its level says."""

import numpy as np
import pandas as pd
import pytest
from known_screens import fit, messages
from scipy import stats

from lingam_local import LocalISALiNG
from lingam_local._estimators.arguments import check_recipe
from lingam_local._pipeline import measure_shifts, prepare

N_GENES, N_GUIDES = 150, 40
GENES = [f"g{at}" for at in range(N_GENES)]


def null_screen(kind, seed, n=40, n_controls=400):
    """Return a table and the arguments that go with it. No label has an effect."""
    rng = np.random.default_rng(seed)
    labels = np.r_[["NT"] * n_controls, np.repeat(GENES[:N_GUIDES], n)].astype(str)
    shape, codes = (len(labels), N_GENES), pd.factorize(labels)[0]
    depths = rng.lognormal(0, 0.5, (len(labels), 1))
    extra, options = {}, {"counts": True}
    rates = depths * rng.lognormal(0.5, 1, N_GENES) * rng.gamma(4, 1 / 4, shape)
    if kind == "rare":
        rates /= 30
    elif kind == "bursty":
        rates *= 1 + 30 * (rng.random(shape) < 0.01)
    elif kind == "batches":
        extra["lane"] = np.where(rng.random(len(labels)) < 0.05 + 0.85 * (codes % 2), "a", "b")
        rates *= np.exp(np.outer(extra["lane"] == "a", rng.normal(0, 0.7, N_GENES)))
    elif kind == "a number":
        extra["cycle"] = rng.uniform(-2, 2, len(labels)) + codes % 3
        rates *= np.exp(np.outer(extra["cycle"], rng.normal(0, 0.5, N_GENES)))
    values = rng.poisson(rates)
    if kind in ("logarithms", "heavy tails"):
        values = np.log1p(values / depths / 5) if kind == "logarithms" else rng.standard_t(3, shape)
        options = {"hidden_factors": 0, "outliers": "keep"}
    else:
        extra_depth = {} if kind == "row sums" else {"total_counts": depths[:, 0]}
        options |= {"covariates": list(extra)}
        extra |= extra_depth
    return pd.DataFrame(values, columns=GENES).assign(guide=labels, **extra), options


def measured(table, options):
    prepared = prepare(table, check_recipe(LocalISALiNG(conditions="guide", **options)))
    return measure_shifts(prepared.columns, None, 0.01)


def assert_calibrated(shifts, least=0.015):
    z = shifts.z[np.isfinite(shifts.std_error)]
    p_values = 2 * stats.norm.sf(abs(z))
    assert len(z) > 1000
    assert least < np.mean(p_values < 0.05) < 0.065
    assert np.sum(p_values < 0.001) <= stats.poisson.isf(0.001, 0.001 * len(z))


KINDS = ["plain", "rare", "bursty", "batches", "a number", "row sums", "logarithms", "heavy tails"]


@pytest.mark.parametrize("n_controls", [400, 0])
@pytest.mark.parametrize("kind", KINDS)
def test_a_condition_against_the_baseline(kind, n_controls):
    screen = measured(*null_screen(kind, 0, n_controls=n_controls))
    assert_calibrated(screen.shifts, least=0.005 if kind in ("bursty", "batches") else 0.015)


@pytest.mark.parametrize("kind", ["plain", "logarithms"])
def test_conditions_of_five_rows(kind):
    assert_calibrated(measured(*null_screen(kind, 1, n=5)).shifts, least=0.01)


@pytest.mark.parametrize("kind", ["plain", "heavy tails"])
def test_pooled_guides(kind):
    table, options = null_screen(kind, 2)
    pools = {guide: GENES[at // 4] for at, guide in enumerate(GENES[:N_GUIDES])}
    screen = measured(table, options | {"perturbed": pools})
    assert len(screen.experiments.causes) == N_GUIDES // 4
    assert_calibrated(screen.experiments.shifts)


@pytest.mark.parametrize("kind", ["plain", "heavy tails"])
def test_contrasts_of_double_perturbations(kind):
    table, options = null_screen(kind, 3)
    pairs = {GENES[at]: GENES[at - 1 : at + 1] for at in range(1, N_GUIDES, 2)}
    shifts, *_, causes = measured(table, options | {"perturbed": pairs}).experiments
    assert sorted(causes[causes >= 0]) == list(range(N_GUIDES))
    assert_calibrated(shifts.among(range(N_GUIDES, len(causes)), range(N_GENES)))


def test_guides_that_are_clones_are_judged_by_the_spread_of_the_controls():
    rng = np.random.default_rng(4)
    names = [*(f"NT-{at}" for at in range(8)), *GENES[:N_GUIDES]]
    codes = np.repeat(np.arange(len(names)), 100)
    counts = rng.poisson(20 * np.exp(rng.normal(0, 0.06, (len(names), N_GENES))[codes]))
    table = pd.DataFrame(counts, columns=GENES).assign(guide=np.take(names, codes))
    assert_calibrated(measured(table, {"counts": True}).shifts)
    one_label = table.replace({"guide": dict.fromkeys(names[:8], "NT")})
    assert np.mean(measured(one_label, {"counts": True}).shifts.z ** 2 > 4) > 0.3


def test_q_values_are_those_of_benjamini_and_hochberg():
    table, options = null_screen("plain", 5)
    table.loc[table["guide"] == "g0", GENES[1:30]] *= 3
    screen = measured(table, options)
    family = ~screen.conditions.declared & np.isfinite(screen.shifts.std_error)
    expected = stats.false_discovery_control(2 * stats.norm.sf(abs(screen.shifts.z[family])))
    found, is_clear = screen.q_values[family], expected < 0.01
    assert is_clear.sum() > 15
    assert found[is_clear] == pytest.approx(expected[is_clear])
    assert found[~is_clear].min() >= 0.01


def test_working_guides_without_effects_give_no_arrow_and_no_warning():
    n_claims = 0
    for seed in range(10):
        table, options = null_screen("plain", seed, n=80)
        targets = {guide: GENES[at // 4] for at, guide in enumerate(GENES[:N_GUIDES])}
        for guide, gene in targets.items():
            own = table["guide"] == guide
            table.loc[own, gene] = np.random.default_rng(seed).binomial(table.loc[own, gene], 0.3)
        table.loc[:399, "guide"] = np.repeat(["NT-1", "NT-2", "NT-3", "NT-4"], 100)
        model = fit(table, perturbed=targets, **options)
        n_claims += len(model.evidence_) + len(messages(model).keys() - {"failed_perturbation"})
    assert n_claims <= 1


def test_five_deeply_sequenced_samples_against_five():
    rng, genes = np.random.default_rng(0), [f"g{at}" for at in range(4000)]
    table = pd.DataFrame(rng.poisson(rng.gamma(10, 20, (10, len(genes)))), columns=genes)
    table = table.assign(guide=["NT", "g0"] * 5, total_counts=1.0)
    assert_calibrated(measured(table, {"counts": True}).shifts, least=0.01)


@pytest.mark.parametrize("is_shallow", [False, True])
def test_a_batch_whose_few_controls_have_few_counts(is_shallow):
    rng, genes = np.random.default_rng(0), [f"g{at}" for at in range(1500)]
    labels, lane = np.repeat(["NT", "g0"], [500, 200]), np.arange(700) >= 480
    depths = np.where(is_shallow & lane & (labels == "NT"), 0.1, 1)
    rates = depths * np.where(lane & (not is_shallow), 0.3, 5)
    table = pd.DataFrame(rng.poisson(rates[:, None], (700, len(genes))), columns=genes)
    table = table.assign(guide=labels, lane=np.where(lane, "a", "b"), total_counts=depths)
    z = measured(table, {"counts": True, "covariates": ["lane"]}).shifts.z[1]
    assert 0.7 < z.std() < 1.2


@pytest.mark.parametrize("n_controls", [400, 0])
@pytest.mark.parametrize("kind", ["plain", "rare", "logarithms"])
def test_labels_that_are_alike_are_not_said_to_differ(kind, n_controls):
    n_alarms = 0
    for seed in range(10):
        table, options = null_screen(kind, seed, n_controls=n_controls)
        table.loc[: n_controls - 1, "guide"] = [f"NT-{at % 10}" for at in range(n_controls)]
        n_alarms += measured(table, options).discord.any()
    assert n_alarms <= 1
