"""The one way from the user's table to the prepared one."""

from dataclasses import replace
from typing import Any

from lingam_local._core.data.preparation.report import Recipe, Report
from lingam_local._core.data.preparation.stage import prepare
from lingam_local._core.records import Result
from lingam_local._estimators.logarithm import columns_to_log
from lingam_local._estimators.task import Task, naming_columns
from lingam_local._input.labels import Labels
from lingam_local._input.table import Table, check_table
from lingam_local._result.preparation import Usage


def prepared_table(X: Any, recipe: Recipe, like: Labels | None = None) -> tuple[Table, Report]:
    table = check_table(X, recipe, like)
    with naming_columns(table.labels):
        columns, report = prepare(table.columns, table.covariates, recipe)
    return replace(table, columns=columns), report


def usage_of(table: Table, task: Task, result: Result) -> Usage:
    fits = [result] if result.members else result.parts or [result]
    counts = [int(table.columns.observed(fit.members).sum()) for fit in fits]
    members = tuple(sorted({column for fit in fits for column in fit.members}))
    return Usage(members, min(counts), max(counts), columns_to_log(table.columns, task, result))
