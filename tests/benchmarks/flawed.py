"""What a flaw in the data does to the model, and to the verdicts."""

import pandas as pd
from budget import PAPER_ROWS
from flaws import FLAWS, flawed_problem
from methods import EMPTY, ISA
from report import Report
from runner import Runner
from tables import Summary, cell, fits_of, markdown, share, shd

MEASURES: dict[str, Summary] = {
    "SHD": shd,
    "False supported arrows a fit": lambda f: f"{(f['reversed'] + f['absent']).mean():.2f}",
    "True edges supported": lambda f: share(f["right"].sum(), f["true"].sum()),
    "Fits that warn": lambda f: share(f["warned"].sum(), len(f)),
}


def flawed(runner: Runner) -> Report:
    budget = runner.budget
    records = pd.concat(
        runner.sweep(
            ((name, flawed_problem(flaw, s, budget)) for s in budget.many_seeds), (ISA, EMPTY)
        )
        for name, flaw in FLAWS.items()
    )
    rows = [
        [str(name), *(cell(fits, measure) for measure in MEASURES.values())]
        for name, fits in fits_of(records, ISA).groupby("setting", sort=False)
    ]
    sections = [
        f"{ISA.name} at one target, on {budget.n_variables} variables and {PAPER_ROWS:,} rows. "
        f"Half the models have cycles. No edges has an SHD of {shd(fits_of(records, EMPTY))}.",
        markdown(["Flaw", *MEASURES], rows),
    ]
    return Report("Flawed data", sections, records)
