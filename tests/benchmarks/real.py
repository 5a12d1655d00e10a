"""Whole graphs of outside tables, against the graphs published with them."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from isolation import FINISHED
from methods import DIRECT_LINGAM, EMPTY, ISA, PC
from problems import Problem
from report import Report
from runner import Runner
from tables import Summary, cell, cells, figure, fits_of, markdown

from lingam_local._stats.arrays import Floats

CONDITION = "condition"
TIMED = (ISA, DIRECT_LINGAM, PC)


def read_folder(folder: Path, logarithm: bool) -> tuple[pd.DataFrame, pd.Series | None, Floats]:
    """Return the numbers of table.csv, its conditions if it has any, and the graph of edges.csv."""
    table, edges = pd.read_csv(folder / "table.csv"), pd.read_csv(folder / "edges.csv", dtype=str)
    conditions = table.pop(CONDITION) if CONDITION in table else None
    if not {"cause", "effect"} <= set(edges):
        raise ValueError(f"{folder / 'edges.csv'} needs the columns cause and effect.")
    if unknown := {*edges["cause"], *edges["effect"]} - set(table):
        raise ValueError(f"{folder / 'table.csv'} lacks {', '.join(sorted(map(str, unknown)))}.")
    for name, values in table.apply(pd.to_numeric, errors="coerce").items():
        if not np.isfinite(values).all() or (logarithm and values.min() <= 0):
            kind = "positive numbers" if logarithm else "numbers"
            raise ValueError(f"Column {name} of {folder / 'table.csv'} must be all {kind}.")
    if logarithm:
        table = table.apply(np.log)
    B = np.zeros((table.shape[1], table.shape[1]))
    B[table.columns.get_indexer(edges["effect"]), table.columns.get_indexer(edges["cause"])] = 1
    return table, conditions, B


def read_problem(folder: Path, logarithm: bool = False) -> Problem:
    """Read a folder as observational data, by centring each condition."""
    table, conditions, B = read_folder(folder, logarithm)
    if conditions is not None:
        table = table - table.groupby(conditions, dropna=False).transform("mean")
    return Problem(None, table.to_numpy(float), B, None)


def real(runner: Runner, problems: Mapping[str, Problem]) -> Report:
    # A sweep for each, since one table's time says nothing about the next one's.
    records = pd.concat(runner.sweep([case], (*TIMED, EMPTY)) for case in problems.items())
    groups = {
        f"{name}, {group['rows'].max():,} x {group['columns'].max()}": group
        for name, group in records.groupby("setting", sort=False)
    }
    complete = [group for group in groups.values() if (group["status"] == FINISHED).all()]
    if 0 < len(complete) < len(groups):
        groups[f"The {len(complete)} that every method fits"] = pd.concat(complete)
    rows = [
        [
            name,
            *cells(group, TIMED, _shd_and_seconds),
            *cells(group, [EMPTY], totals("shd")),
            cell(fits_of(group, ISA), totals("right", "reversed", "absent")),
            cell(fits_of(group, ISA), totals("true_links", "links")),
        ]
        for name, group in (groups | {"All": records}).items()
    ]
    header = ["Table, rows x columns", *(method.name for method in (*TIMED, EMPTY))]
    header += ["Supported: right / reversed / absent", "Links: published / shown"]
    sections = [
        f"SHD of the whole graph (CPU seconds). The last two columns are {ISA.name}'s.",
        markdown(header, rows),
    ]
    # A published graph has no weights for an interval to cover.
    return Report("Real data", sections, records.drop(columns="covered", errors="ignore"))


def totals(*scores: str) -> Summary:
    return lambda fits: " / ".join(f"{fits[name].sum():g}" for name in scores)


def _shd_and_seconds(fits: pd.DataFrame) -> str:
    return f"{fits['shd'].sum():g} ({figure(fits['seconds'].sum())} s)"
