"""Two columns alone: the Tübingen cause-effect pairs."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from methods import ISA
from problems import Problem
from report import Report
from runner import Runner
from tables import markdown

FIRST_CAUSES_SECOND = np.array([[0.0, 0.0], [1.0, 0.0]])


def read_pairs(path: Path) -> dict[str, Problem]:
    """Read cdt's form: a line for each pair, with the cause's values in A and the effect's in B."""
    lines = pd.read_csv(path, usecols=["SampleID", "A", "B"], dtype=str)
    return {
        name: Problem(None, np.array([a.split(), b.split()], float).T, FIRST_CAUSES_SECOND, None)
        for name, a, b in lines.itertuples(index=False)
    }


def pairs(runner: Runner, problems: Mapping[str, Problem]) -> Report:
    records = runner.sweep(problems.items(), [ISA]).drop(columns="covered", errors="ignore")
    counts = [len(records), records["right"].sum(), records["reversed"].sum()]
    header = ["Pairs", "Supported and right", "Supported and reversed"]
    return Report("Pairs", [markdown(header, [[f"{count:g}" for count in counts]])], records)
