"""The variables' names: made distinct, and checked against those that the user gave."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches

from lingam_local._files.records import Request
from lingam_local._phrases import listed, quoted


def default_names(count: int) -> list[str]:
    """Name variables by position, as lingam's plots do."""
    return [f"x{i}" for i in range(count)]


def choose_names(
    names: Sequence[str], others: Iterable[str], request: Request, notes: list[str]
) -> dict[int, str]:
    """Return a distinct name for each position that is not excluded.

    `others` are the names that may be excluded although they are not variables.
    """
    counts, seen = Counter(names), Counter[str]()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(f"{name}#{seen[name]}" if counts[name] > 1 or not name else name)
    _check_excluded(request.exclude, [*distinct, *names, *others], notes)

    for name in (*request.wanted, *request.covariates):
        if counts[name] > 1:
            raise ValueError(
                f"More than one variable is named {quoted(name)}; choose one by its turn, "
                f"from {name + '#1'!r} to {f'{name}#{counts[name]}'!r}."
            )
    excluded = set(request.exclude)
    kept = {i: name for i, name in enumerate(distinct) if not {name, names[i]} & excluded}
    if renamed := [quoted(name) for i, name in kept.items() if name != names[i]]:
        notes.append(f"Numbered the repeated or blank names to tell them apart: {listed(renamed)}.")
    return kept


def find_misplaced(
    wanted: Collection[str], variables: Iterable[str], elsewhere: Iterable[str]
) -> str | None:
    """Return a name from `elsewhere` that is wanted and is no variable, ignoring case."""
    absent = {name.casefold() for name in wanted} - {name.casefold() for name in variables}
    return next((name for name in elsewhere if name.casefold() in absent), None) if absent else None


def _check_excluded(exclude: Collection[str], names: Sequence[str], notes: list[str]) -> None:
    for name in exclude:
        if name not in names:
            folded = {other.casefold(): other for other in names}
            close = get_close_matches(name.casefold(), folded, n=1)
            hint = f"did you mean {quoted(folded[close[0]])}?" if close else "check its spelling."
            raise ValueError(f"Cannot --exclude {quoted(name)}, which is not in the table; {hint}")
    if exclude:
        notes.append(f"Excluded {listed([quoted(name) for name in dict.fromkeys(exclude)])}.")
