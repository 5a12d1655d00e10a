"""What the labels of a perturbation screen add, beside a search that is made for them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from budget import Budget
from flawed import MEASURES
from methods import EMPTY, GIES, ISA, POOLED_GIES, WITH_CONDITIONS
from problems import CONTROL, CYCLES, NOISE, Problem, paper_problem
from report import Report
from runner import Runner
from tables import by_method, shd_and_seconds

from lingam_local import simulate

N_CONTROLS = 1000
ROWS_PER_EXPERIMENT = 100
VERDICTS = ("True edges supported", "False supported arrows a fit")


class Screen(NamedTuple):
    graph: str
    noise: str = NOISE
    knock_out: bool = False
    only_target: bool = False


SETTINGS = {
    "DAG": Screen("degree 3"),
    "Cycles": Screen(CYCLES),
    "DAG, Gaussian": Screen("degree 3", "gaussian"),
    "Cycles, Gaussian": Screen(CYCLES, "gaussian"),
    "DAG, knock-outs": Screen("degree 3", knock_out=True),
    "DAG, Gaussian, knock-outs": Screen("degree 3", "gaussian", knock_out=True),
    "DAG, Gaussian, target only": Screen("degree 3", "gaussian", only_target=True),
}


def screen_problem(screen: Screen, seed: int, budget: Budget) -> Problem:
    """The paper's model and target, with controls and an experiment on each perturbed column."""
    small = replace(budget, n_variables=budget.screen_variables)
    problem = paper_problem(screen.graph, seed, small)
    columns = [problem.target] if screen.only_target else range(len(problem.B))
    table = simulate.sample_experiments(
        problem.B,
        columns,
        ROWS_PER_EXPERIMENT,
        n_controls=N_CONTROLS,
        knock_out=screen.knock_out,
        noise=screen.noise,
        random_state=np.random.default_rng([seed, 1]),
    )
    positions = {"control": CONTROL} | {f"x{at}": at for at in columns}
    perturbed = table.pop("condition").map(positions).to_numpy(int)
    return replace(problem, X=table.to_numpy(), perturbed=perturbed)


def screens(runner: Runner) -> Report:
    budget = runner.budget
    records = pd.concat(
        runner.sweep(
            ((name, screen_problem(screen, s, budget)) for s in budget.seeds),
            (WITH_CONDITIONS, ISA, GIES, POOLED_GIES, EMPTY),
        )
        for name, screen in SETTINGS.items()
    )
    sections = [
        f"Mean local SHD (median CPU seconds) on {budget.screen_variables} variables, with "
        f"{N_CONTROLS:,} controls and {ROWS_PER_EXPERIMENT} rows an experiment. Unless stated, "
        f"each column is knocked down in turn and the noise is Laplace. Plain {ISA.name} gets "
        "the same rows without their labels.",
        by_method(records, shd_and_seconds),
    ]
    ours = records[records["method"].isin([WITH_CONDITIONS.name, ISA.name])]
    for name in VERDICTS:
        sections += [f"{name}:", by_method(ours, MEASURES[name])]
    return Report("Experiments", sections, records)
