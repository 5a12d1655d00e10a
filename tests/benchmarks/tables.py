"""Records as Markdown, in which no failed fit goes unseen."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from isolation import FINISHED, TIMED_OUT
from methods import Method
from runner import GIVEN_UP, TIMEOUTS_TO_GIVE_UP

Summary = Callable[[pd.DataFrame], str]


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def figure(value: float) -> str:
    """Two significant digits, or all those before the point."""
    if value >= 10:
        return f"{value:,.0f}"
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def shd(fits: pd.DataFrame) -> str:
    return f"{fits['shd'].mean():.1f}"


def seconds(fits: pd.DataFrame) -> str:
    return figure(fits["seconds"].median())


def shd_and_seconds(fits: pd.DataFrame) -> str:
    return f"{shd(fits)} ({seconds(fits)} s)"


def share(count: float, total: float) -> str:
    return f"{count / total:.0%}" if total else "-"


def cell(records: pd.DataFrame, summary: Summary) -> str:
    """Summarise the fits that finished, and say how many they are unless they are all."""
    is_finished = records["status"] == FINISHED
    if records.empty:
        return "not run"
    if is_finished.all():
        return summary(records)
    if is_finished.any():
        return f"{summary(records[is_finished])} on {is_finished.sum()} of {len(records)}"
    if records["status"].isin([TIMED_OUT, GIVEN_UP]).all():
        return f"over {records['timeout'].max():g} s"
    return ", ".join(records["status"].unique())


def cells(records: pd.DataFrame, methods: Iterable[Method], summary: Summary) -> list[str]:
    return [cell(fits_of(records, method), summary) for method in methods]


def fits_of(records: pd.DataFrame, method: Method) -> pd.DataFrame:
    return records[records["method"] == method.name]


def by_method(records: pd.DataFrame, summary: Summary) -> str:
    """A row for each method and a column for each setting."""
    settings = list(records["setting"].unique())
    rows = [
        [str(method), *(cell(group[group["setting"] == name], summary) for name in settings)]
        for method, group in records.groupby("method", sort=False)
    ]
    return markdown(["", *settings], rows)


def failures(records: pd.DataFrame) -> str:
    """Say for each method which fits did not finish, and why."""
    failed = records[records["status"] != FINISHED]
    if failed.empty:
        return "Every fit finished."
    lines = [
        f'Not every fit finished. "Given up" means not tried after {TIMEOUTS_TO_GIVE_UP} timeouts '
        "in a row. A figure on only some fits favours the method, since the others are the hard "
        "ones.\n"
    ]
    for name, group in failed.groupby("method", sort=False):
        reasons = [" ".join(detail.split()) for detail in group["detail"].unique() if detail]
        limit = f"limit {group['timeout'].max():g} s"
        counts = ", ".join(f"{n} {status}" for status, n in group["status"].value_counts().items())
        lines.append(f"- {name}: {counts} ({'; '.join([*reasons, limit])})")
    return "\n".join(lines)
