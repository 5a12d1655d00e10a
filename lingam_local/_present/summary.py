"""A result as text.

In goes its ``Account``; out comes what ``summary()`` returns.
"""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from lingam_local._model.records import Link, Perturbation
from lingam_local._present.account import ALL_PASSED, NO_LINKS, Account, and_more
from lingam_local._present.experiments import ScreenAccount
from lingam_local._table.phrases import counted, listed, worded

WIDTH = 88
MOST_TARGETS = 8
MOST_SHIFTS = 25


def summarise(account: Account) -> str:
    sections = [
        _headline(account),
        *_shifts(account),
        *(_table(account, *group) for group in account.by_verdict(account.result.links)),
        map(_wrapped, account.next_experiment()),
        _roles(account),
        ("\n  ".join([_wrapped(title), *edges]) for title, edges in account.other_models()),
        _diagnostics(account),
    ]
    return "\n\n".join(text for section in sections if (text := "\n".join(section)))


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )


def _named(title: str, columns: Iterable[int], names: list[str]) -> str:
    return _wrapped(f"{title} {', '.join(names[v] for v in columns) or '(none)'}")


def _headline(account: Account) -> Iterator[str]:
    targets, links, names = account.result.targets, account.result.links, account.names
    if len(targets) > 1:
        yield _wrapped(f"Targets: {listed([names[v] for v in targets], MOST_TARGETS)}")
    else:
        (target,), sure = targets, [link.edge for link in links if link.verdict == "supported"]
        yield f"Target:   {names[target]}"
        yield _named("Supported causes: ", (a for a, b in sure if b == target), names)
        yield _named("Supported effects:", (b for a, b in sure if a == target), names)
    if not links:
        yield NO_LINKS


def _shifts(account: Account) -> Iterator[Iterable[str]]:
    """Say of each target which conditions move it, and what its own perturbation moves."""
    if (screen := account.screen) is None:
        return
    if len(account.result.targets) > MOST_TARGETS:
        clear = [p.condition for p in screen.screening.perturbations if not p.declared]
        counts = counted(len(set(clear)), "condition"), counted(len(clear), "clear shift")
        yield [_wrapped(worded("Beyond their targets, {} gave {}. See {perturbations}.", *counts))]
        return
    for target in account.result.targets:
        name = account.names[target]
        for shifts, title, otherwise in (
            (
                screen.moving(target),
                "Conditions that move {}:",
                "No condition on another target clearly moves {}.",
            ),
            (screen.moved_by(target), "What perturbing {} moves:", "No condition perturbs {}."),
        ):
            heading = _wrapped((title if shifts else otherwise).format(name))
            yield [heading, *(_shift_table(screen, shifts, account.names) if shifts else ())]


def _shift_table(
    screen: ScreenAccount, shifts: Sequence[Perturbation], names: list[str]
) -> Iterator[str]:
    rows = [("condition", "column", screen.measure, "95% interval", "route")]
    for shift in shifts[:MOST_SHIFTS]:
        value, lower, upper = (f"{each:.3g}".replace("nan", "?") for each in screen.figures(shift))
        ends = screen.name_of(shift.condition), names[shift.column]
        rows.append((*ends, value, f"{lower} to {upper}", screen.route(shift, names)))
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    yield from ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    if more := and_more(len(shifts) - MOST_SHIFTS, "shift"):
        yield worded("  {}, in {perturbations}", more)


def _table(account: Account, heading: str, links: list[Link], more: str) -> Iterator[str]:
    width = max(len(account.name_of(link)) for link in links)
    yield heading
    yield f"  {'':<{width}}  {'weight':>10}  {'std error':>10}  reason"
    for link in links:
        figures = f"{link.weight:>10.4g}  {link.std_error:>10.2g}".replace("    nan", "unknown")
        star = " *" * account.is_unsettled(link)
        yield f"  {account.name_of(link):<{width}}  {figures}  {link.reason}{star}"
    if more:
        yield f"  {more}"
    for code in dict.fromkeys(link.reason for link in links):
        yield _wrapped(f"{code}: {account.reason(code)}", "  ")
    yield from (f"  {footnote}" for footnote in account.footnotes(links))


def _roles(account: Account) -> Iterator[str]:
    if len(targets := account.result.targets) == 1 and (model := account.result.chosen).edges:
        yield "In the fitted model, whatever the verdict:"
        yield _named("Parents: ", model.parents(*targets), account.names)
        yield _named("Children:", model.children(*targets), account.names)
        yield _named("Spouses: ", model.spouses(*targets), account.names)


def _diagnostics(account: Account) -> Iterator[str]:
    yield _wrapped(
        " ".join([*account.usage(), *(account.screen.basis() if account.screen else ())])
    )
    if not any(diagnostic.serious for diagnostic in account.diagnostics):
        yield ALL_PASSED
    for diagnostic in account.diagnostics:
        yield _wrapped(f"{'Warning' if diagnostic.serious else 'Note'}: {diagnostic.message}")
