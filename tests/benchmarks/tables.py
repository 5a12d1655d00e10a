"""Records as Markdown, in which no failed fit goes unseen."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from isolation import FINISHED
from methods import ESTIMATED, TRUE
from runner import TIMEOUTS_TO_GIVE_UP

Summary = Callable[[pd.DataFrame], str]


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def figure(value: float) -> str:
    """Two significant digits, or all those before the point."""
    if value >= 10:
        return f"{value:,.0f}"
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def shd_and_seconds(fits: pd.DataFrame) -> str:
    return f"{fits['shd'].mean():.2f} ({figure(fits['seconds'].median())} s)"


def weight_error(fits: pd.DataFrame) -> str:
    return figure(fits["weight_error"].mean())


def cell(records: pd.DataFrame, summary: Summary) -> str:
    """Summarise the fits that finished, and count the others by what became of them."""
    is_finished = records["status"] == FINISHED
    if is_finished.all():
        return summary(records)
    counts = records.loc[~is_finished, "status"].value_counts(sort=False)
    failures = ", ".join(f"{count} {status}" for status, count in counts.items())
    if not is_finished.any():
        return failures
    return f"{summary(records[is_finished])} on {is_finished.sum()} of {len(records)}; {failures}"


def by_method(records: pd.DataFrame, summary: Summary) -> str:
    """A row for each method and a column for each setting."""
    settings = list(records["setting"].unique())
    rows = [
        [str(method), *(cell(group[group["setting"] == name], summary) for name in settings)]
        for method, group in records.groupby("method", sort=False)
    ]
    return markdown(["", *settings], rows)


def with_blanket(records: pd.DataFrame, blanket: str) -> pd.DataFrame:
    """Select one kind of blanket, along with the methods that cannot be given any."""
    return records[records["blanket"].isna() | (records["blanket"] == blanket)]


def for_each_blanket(records: pd.DataFrame, title: str, summary: Summary) -> str:
    return "\n\n".join(
        f"### {title}, {blanket} blanket\n\n{by_method(with_blanket(records, blanket), summary)}"
        for blanket in (ESTIMATED, TRUE)
    )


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
        lines.append(f"- {name}: {cell(group, shd_and_seconds)} ({'; '.join([*reasons, limit])})")
    return "\n".join(lines)
