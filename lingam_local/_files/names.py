"""From the names in a file to distinct names, checked against those that the user gave."""

from collections import Counter
from collections.abc import Collection, Iterable

from lingam_local._files.records import Request
from lingam_local._phrases import numbered, quoted, quoted_list, similar


def choose_names(
    names: dict[int, str], others: Iterable[str], request: Request, notes: list[str]
) -> dict[int, str]:
    """Number the repeated and blank names, and leave out the excluded ones.

    `others` are the names that may be excluded although they are not variables.
    """
    counts, told_apart = Counter(names.values()), numbered(list(names.values()))
    distinct = {at: name or "#1" for at, name in zip(names, told_apart, strict=True)}
    for name in counts:
        if counts[name] > 1 and request.needs(name):
            raise ValueError(
                f"More than one variable is named {quoted(name)}; choose one by its turn, "
                f"from {name + '#1'!r} to {f'{name}#{counts[name]}'!r}."
            )
    known, excluded = [*distinct.values(), *names.values(), *others], dict.fromkeys(request.exclude)
    for name in excluded:
        if name not in known:
            close = similar(name, known)
            hint = f"did you mean {quoted(known[close[0]])}?" if close else "check its spelling."
            raise ValueError(f"Cannot --exclude {quoted(name)}, which is not in the table; {hint}")
    if excluded:
        notes.append(f"Excluded {quoted_list(excluded)}.")
    kept = {at: name for at, name in distinct.items() if not {name, names[at]} & excluded.keys()}
    if renamed := quoted_list(name for at, name in kept.items() if name != names[at]):
        notes.append(f"Numbered the repeated or blank names to tell them apart: {renamed}.")
    return kept


def find_misplaced(
    wanted: Collection[str], variables: Iterable[str], elsewhere: Iterable[str]
) -> str | None:
    """Return a name from `elsewhere` that is wanted and is no variable, ignoring case."""
    absent = {name.casefold() for name in wanted} - {name.casefold() for name in variables}
    return next((name for name in elsewhere if name.casefold() in absent), None)
