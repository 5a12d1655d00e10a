from dataclasses import replace

import numpy as np
import pytest

from lingam_local import simulate
from lingam_local._rows.experiments import Interventions
from lingam_local._rows.interventional import expand
from lingam_local._rows.sample import Sample
from lingam_local._stats.arrays import standardise
from lingam_local._stats.groups import Groups

LOOP = np.array([[0, 0, 0], [0.8, 0, -0.6], [0, 0.7, 0]])


def screen(perturbed, n_rows, **options):
    """Return a sample of the loop, and its true demixing matrix."""
    table = simulate.sample_experiments(LOOP, perturbed, n_rows, n_controls=n_rows, **options)
    values = table.iloc[:, :-1].to_numpy().T
    groups = Groups(np.repeat(range(len(perturbed) + 1), n_rows), len(perturbed) + 1)
    declared = np.array([np.isin(range(3), targets) for targets in [[], *perturbed]]).T
    sample = Sample(standardise(values), len(table), 12.0, 0.0)
    sample = replace(
        sample,
        experiments=Interventions(
            sample.values, groups, declared, groups.counts == 0, sample.penalty
        ),
    )
    return sample, (np.eye(3) - LOOP) * values.std(axis=1)


def test_controls_alone_give_the_ordinary_likelihood():
    sample, truth = screen([], 500, noise="laplace", random_state=0)
    ours, plain = (expand(s, truth + 0.1) for s in (sample, replace(sample, experiments=None)))
    entries = np.nonzero(ours.demixing)
    assert type(ours) is not type(plain)
    assert ours.value == pytest.approx(plain.value)
    assert ours.gradient == pytest.approx(plain.gradient, abs=1e-6)
    assert ours.curvature(entries, entries) == pytest.approx(plain.curvature(entries, entries))
    assert ours.covariance() == pytest.approx(plain.covariance(), rel=1e-4)
    assert ours.robust_penalties == pytest.approx(plain.robust_penalties)
    assert ours.rotations().step == pytest.approx(plain.rotations().step, abs=1e-6)


@pytest.mark.parametrize("knock_out", [False, True])
@pytest.mark.parametrize("perturbed", [[1], [0, 1, 2], [[0, 1], 2]])
def test_the_true_model_is_the_optimum_whatever_the_experiments_do(perturbed, knock_out):
    sample, truth = screen(perturbed, 20_000, knock_out=knock_out, noise="laplace", random_state=0)
    here = expand(sample, truth)
    entries = np.nonzero(np.ones((3, 3)))
    z = here.gradient[entries] * np.sqrt(sample.size / here.own_curvature(entries))
    assert abs(z).max() < 4
    assert here.value > expand(sample, truth * [[1, 1, 1], [1, 1, 0.9], [1, 1, 1]]).value
