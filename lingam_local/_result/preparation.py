"""What preparation did, in plain words.

In goes its ``Report``; out come diagnostics, a sentence for the summary, and ``set_aside_``.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lingam_local._core.data.preparation.report import Factors, Reading, Report
from lingam_local._core.records import Finding
from lingam_local._input.labels import Labels
from lingam_local._phrases import counted, listed, printable, worded
from lingam_local._result.diagnostics import Diagnostic, diagnose


class Usage(NamedTuple):
    """The columns that were fitted, and the fewest and the most rows that one fit had.

    A logarithm of the ``logged`` columns removes the misfit.
    """

    members: tuple[int, ...]
    fewest_rows: int
    most_rows: int
    logged: tuple[int, ...] = ()


def usage_sentence(report: Report, usage: Usage, labels: Labels, unused: Sequence[int]) -> str:
    """Say how many rows and columns were used."""
    covariates = listed([repr(key) for key in report.recipe.covariates])
    adjusted = f", adjusted for {covariates}" if covariates else ""
    conditions = report.recipe.conditions
    labelled = "" if conditions is None else f" The conditions were read from {conditions!r}."
    columns = f"{len(labels) - len(unused)} of {len(labels)} columns"
    return f"Used {_rows(report, usage)} and {columns}{adjusted}.{_reading(report)}{labelled}"


def _reading(report: Report) -> str:
    if (reading := report.reading) is None:
        return ""
    layer = report.recipe.layer
    values = " The values" if layer is None else f" The values of the layer {layer!r}"
    if not reading.are_counts:
        return f"{values} were taken as they are, and not as counts."
    depth = f"Each row's depth is {reading.depth}" if reading.depth else "All rows have one depth"
    return f"{values} were read as counts, so weights relate the logarithms of rates. {depth}."


def diagnose_preparation(report: Report, usage: Usage, labels: Labels) -> Iterator[Diagnostic]:
    """Yield a diagnostic for each thing that preparation did."""
    n_columns, labels = len(labels), labels.plus(report.recipe.covariates)
    used = {*usage.members, *report.covariates, *range(n_columns, len(labels))}
    flaws = Finding("uneven_covariate", report.uneven), Finding("needs_logarithm", usage.logged)
    yield from diagnose(flaws, labels)
    if report.factors.number:
        yield Diagnostic("hidden_factors", [], report.factors.rough, _factors(report.factors))
    if len(report.errors.rows) or len(report.wild):
        columns = np.unique(report.errors.columns).tolist()
        serious = len(report.wild) > 0 or not used.isdisjoint(columns)
        yield Diagnostic("outliers", labels.of(columns), serious, _outliers(report, labels))
    if len(report.repeated):
        outcome = "only weigh them, as in a resample" if report.is_resample else "were left out"
        message = (
            f"Exact copies of earlier rows ({len(report.repeated)} of {report.n_rows}) are no new "
            f"evidence, and {outcome}."
        )
        yield Diagnostic("repeated_rows", [], False, message)
    if report.reading:
        yield from _diagnose_reading(report.reading, labels)
    for covariate, columns in (report.filled or {}).items():
        message = (
            f"Zeros that fill a whole level of {labels.describe([covariate])} were taken to mean "
            f"that nothing was measured there: {labels.describe(columns)}. Those rows were left "
            f"out of the fits that need them. If the zeros are real, {worded('{keep_outliers}')}."
        )
        yield Diagnostic("not_measured", labels.of(columns), False, message)
    if report.lone:
        message = (
            f"Rows that are alone in their level of a covariate ({len(report.lone)} of "
            f"{report.n_rows}) have nothing to be compared with, and were left out."
        )
        yield Diagnostic("lone_rows", [], False, message)
    if report.gappy or len(report.unadjustable):
        gappy = sorted(set(report.gappy) & used)
        message = (
            "A row was left out wherever it has a gap in a covariate or in the columns being "
            f"fitted{f' ({labels.describe(gappy)})' if gappy else ''}: {_rows(report, usage)} "
            "were used."
        )
        empty = f"Nearly empty columns were set aside: {labels.describe(report.empty)}."
        parts = [message] * report.recipe.drop_missing + [empty] * bool(report.empty)
        yield Diagnostic(
            "missing_values", labels.of([*gappy, *report.empty]), False, " ".join(parts)
        )


def _diagnose_reading(reading: Reading, labels: Labels) -> Iterator[Diagnostic]:
    if reading.pointer:
        yield Diagnostic("counts_elsewhere", [], False, reading.pointer)
    if reading.labelling.note:
        yield Diagnostic("labels", [], False, reading.labelling.note)
    if others := reading.non_genes:
        lists = (
            f"{printable(kind)} ({labels.describe(at for at in others if others[at] == kind)})"
            for kind in dict.fromkeys(others.values())
        )
        message = (
            f"Set aside for being no genes: {'; '.join(lists)}. A type of feature is kept if one "
            "of its columns is a target."
        )
        yield Diagnostic("not_genes", labels.of(others), False, message)
    if len(reading.blank) or reading.silent:
        genes = f"{counted(len(reading.silent), 'column')} ({labels.describe(reading.silent)})"
        parts = {counted(len(reading.blank), "row"): len(reading.blank), genes: reading.silent}
        message = f"Set aside for having no counts: {' and '.join(filter(parts.get, parts))}."
        yield Diagnostic("no_counts", labels.of(reading.silent), False, message)


def set_aside_table(report: Report, labels: Labels) -> pd.DataFrame:
    names = labels.plus(report.recipe.covariates).values
    cells = zip(*(part.tolist() for part in report.errors), strict=True)
    records = [(row, names[column], value, "outlier") for row, column, value in cells]
    whole: dict[str, Iterable[int]] = {
        "outlier": report.wild,
        "repeated": [] if report.is_resample else report.repeated,
        "no_covariate": [*report.unadjustable, *report.lone],
        **(report.reading.left_out if report.reading else {}),
    }
    records += [(row, None, np.nan, why) for why, rows in whole.items() for row in rows]
    table = pd.DataFrame(records, columns=["row", "column", "value", "reason"], dtype=object)
    table = table.astype({"row": int, "value": float})
    return table.sort_values("row", kind="stable", ignore_index=True)


def _rows(report: Report, usage: Usage) -> str:
    span = " to ".join(map(str, sorted({usage.fewest_rows, usage.most_rows})))
    return f"{span} of {report.n_rows} rows"


def _factors(factors: Factors) -> str:
    number = counted(factors.number, "hidden factor")
    explain, were = ("explains", "was") if factors.number == 1 else ("explain", "were")
    found = f"{number}, such as a batch or a drift, {explain} {factors.share:.0%} of the variance"
    if not factors.rough:
        return f"{found} and {were} removed."
    outcome = "removed, but only roughly" if factors.removed else "not removed"
    return (
        f"{found} and {were} {outcome}, since the columns or rows are few. Edges may be false or "
        f"missing. Name the source as a covariate{worded('{with_covariate}')} if it was recorded, "
        "or add rows and columns."
    )


def _outliers(report: Report, labels: Labels) -> str:
    errors = report.errors
    columns, counts = np.unique(errors.columns, return_counts=True)
    parts = [
        f"{counted(count, 'row')} of {labels.describe([column])} "
        f"({_values(errors.values[errors.columns == column].tolist())})"
        for count, column in sorted(zip(counts, columns, strict=True), key=lambda p: -p[0])
    ]
    if len(report.wild):
        are_counts = report.reading and report.reading.are_counts
        where = "in depth or in many columns at once" if are_counts else "in many columns at once"
        parts.insert(0, f"{counted(len(report.wild), 'row')} far off {where}")
    return (
        f"Extreme values that look like gross errors or codes for missing values were set aside: "
        f"{listed(parts)}. The answer does not rest on them. If they are real, "
        f"{worded('{keep_outliers}')}."
    )


def _values(values: Sequence[float]) -> str:
    return listed([f"{value:.7g}" for value in sorted(set(values), key=abs, reverse=True)], 3)
