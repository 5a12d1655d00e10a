"""What the labels of real experiments add, against the graphs published with them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from methods import EMPTY, ISA, WITH_CONDITIONS, Estimate, from_model
from problems import Problem
from real import CONDITION, read_folder, totals
from report import Report
from runner import Runner
from tables import by_method

from lingam_local import LocalISALiNG
from lingam_local._files.perturbed import read_perturbed


class LabelledTable(NamedTuple):
    problem: Problem
    """The rows without their labels."""
    table: pd.DataFrame
    perturbed: dict[str, list[str] | None]


def read_screen(folder: Path, logarithm: bool) -> LabelledTable:
    """Read a folder of the real experiment, with its conditions and any perturbed.csv."""
    table, conditions, B = read_folder(folder, logarithm)
    if conditions is None:
        raise ValueError(f"{folder / 'table.csv'} needs the column {CONDITION}.")
    declared = folder / "perturbed.csv"
    return LabelledTable(
        Problem(None, table.to_numpy(float), B, None),
        table.assign(**{CONDITION: conditions}),
        read_perturbed(declared) if declared.exists() else {},
    )


def laboratory(runner: Runner, screens: Mapping[str, LabelledTable]) -> Report:
    records = pd.concat(
        runner.sweep(
            [(f"{name}, {len(screen.table):,} x {len(screen.problem.B)}", screen.problem)],
            (replace(WITH_CONDITIONS, fit=partial(_fit_with_labels, screen)), ISA, EMPTY),
        )
        for name, screen in screens.items()
    )
    sections = [
        f"SHD of the whole graph. Plain {ISA.name} gets the same rows without their labels.",
        by_method(records, totals("shd")),
        "Supported arrows: right / reversed / absent.",
        by_method(records[records["method"] != EMPTY.name], totals("right", "reversed", "absent")),
    ]
    return Report("Real experiments", sections, records.drop(columns="covered", errors="ignore"))


def _fit_with_labels(screen: LabelledTable, _: Problem) -> Estimate:
    """Fit the labelled table, and name the columns of the answer by position, as scoring needs."""
    model = LocalISALiNG(conditions=CONDITION, perturbed=screen.perturbed).fit(screen.table)
    estimate = from_model(model)
    for links in estimate.edges, estimate.evidence:
        for end in "cause", "effect":
            links[end] = screen.table.columns.get_indexer(links[end])
    return estimate
