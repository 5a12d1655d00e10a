"""Prior knowledge in lingam's, causal-learn's or Tetrad's form, each with its own meaning."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from os import PathLike
from os.path import exists
from typing import Any

import numpy as np
import pandas as pd
from causallearn.utils.PCUtils.BackgroundKnowledge import BackgroundKnowledge
from scipy import sparse

from lingam_local._core.rules import Knowledge
from lingam_local._core.stats.graphs import reachability
from lingam_local._files.knowledge import KnowledgeFile, Rule, read_knowledge
from lingam_local._input.labels import Labels
from lingam_local._input.table import Table

# Every edge from one of the first columns to one of the second.
Rectangle = tuple[list[int], list[int]]


def check_knowledge(prior: Any, table: Table, acyclic: bool) -> Knowledge | None:
    """Translate lingam's matrix of paths or the others' rules about edges."""
    if prior is None:
        return None
    labels, size = table.labels, len(table.labels)
    if isinstance(prior, str | PathLike) and not exists(prior):
        raise ValueError(
            "prior_knowledge must be a matrix, a BackgroundKnowledge or the path of a file. "
            f"{prior}: No such file."
        )
    if isinstance(prior, BackgroundKnowledge | str | PathLike):
        forbidden, demanded = (
            _rectangles(prior, labels)
            if isinstance(prior, BackgroundKnowledge)
            else _file_rectangles(read_knowledge(prior), labels)
        )
        causes, effects = _incidence(demanded, size)
        required = _off_diagonal(effects.T @ causes)
        no_path, path = sparse.csr_array((size, size), dtype=bool), reachability(required)
    else:
        matrix = _check_matrix(prior, labels)
        forbidden, required = [], sparse.csr_array((size, size), dtype=bool)
        no_path, path = _off_diagonal(matrix == 0), reachability(_off_diagonal(matrix == 1))

    _refuse(path.multiply(no_path), labels, "both implies and rules out a path from {} to {}")
    causes, effects = _incidence(forbidden, size)
    heads, tails = required.nonzero()
    clashing = effects[:, heads].multiply(causes[:, tails]).sum(axis=0) > 0
    clashes = sparse.coo_array((clashing, (heads, tails)), shape=(size, size))
    _refuse(clashes, labels, "both requires and forbids the edge from {} to {}")
    constant = table.columns.scale == 0
    idle = path.multiply(constant[None, :]) + path.multiply(constant[:, None])
    _refuse(idle, labels, "requires a link from {} to {}, one of which is constant")
    if acyclic:
        loops = _off_diagonal(path.multiply(path.T))
        _refuse(loops, labels, "puts {} and {} on a cycle, and this fit is acyclic")
        no_path = no_path + path.T
    # A path that would join known paths into a forbidden one is forbidden too.
    backwards = (path + sparse.csr_array(sparse.identity(size, dtype=bool))).T
    no_path = _off_diagonal(backwards @ no_path @ backwards)
    return Knowledge(causes, effects, required, no_path, _off_diagonal(path))


def _check_matrix(prior: Any, labels: Labels) -> np.ndarray:
    if isinstance(prior, pd.DataFrame) and not isinstance(prior.columns, pd.RangeIndex):
        rows, columns = (
            [labels.position(key, "prior_knowledge label") for key in axis] for axis in prior.axes
        )
        matrix: np.ndarray = np.full((len(labels), len(labels)), -1.0)
        matrix[np.ix_(rows, columns)] = prior.to_numpy(float)
    else:
        matrix = np.asarray(prior)
    if matrix.shape != (len(labels), len(labels)):
        raise ValueError(
            "prior_knowledge must be a path, a BackgroundKnowledge or a matrix of shape "
            f"{(len(labels), len(labels))}, got {type(prior).__name__} of shape {matrix.shape}."
        )
    if not np.isin(matrix, (-1, 0, 1)).all():
        raise ValueError(
            "prior_knowledge[to, from] may hold only 1 (a path), 0 (no path) and -1 (unknown)."
        )
    return matrix


def _rectangles(
    prior: BackgroundKnowledge, labels: Labels
) -> tuple[list[Rectangle], list[Rectangle]]:
    """Return the forbidden and the required edges."""
    positions = {name: at for at, name in enumerate(labels.names)}

    def find(nodes: Iterable[Any]) -> list[int]:
        names = [node.get_name() for node in nodes]
        for name in names:
            if name not in positions:
                raise _no_such_column(name, labels)
        return [positions[name] for name in names]

    def match(pattern: str) -> list[int]:
        try:
            matches = [at for name, at in positions.items() if re.match(pattern, name)]
        except re.error as error:
            raise ValueError(
                f"The prior_knowledge pattern {pattern!r} is not a regular expression: {error}."
            ) from None
        if not matches:
            raise ValueError(f"The prior_knowledge pattern {pattern!r} matches no column.")
        return matches

    def expand(pairs: Iterable[Any], patterns: Iterable[Any]) -> list[Rectangle]:
        by_name = [(find([cause]), find([effect])) for cause, effect in pairs]
        return by_name + [(match(cause), match(effect)) for cause, effect in patterns]

    forbidden = expand(prior.forbidden_rules_specs, prior.forbidden_pattern_rules_specs)
    # Older releases of causal-learn cannot close a tier.
    closed = getattr(prior, "forbidden_within_tiers", ())
    earlier: list[int] = []
    for tier in sorted(set(prior.tier_value_map.values())):
        members = find(node for node, at in prior.tier_value_map.items() if at == tier)
        forbidden.append((members, earlier + members if tier in closed else earlier))
        earlier = earlier + members
    return forbidden, expand(prior.required_rules_specs, prior.required_pattern_rules_specs)


def _file_rectangles(
    prior: KnowledgeFile, labels: Labels
) -> tuple[list[Rectangle], list[Rectangle]]:
    """Return the forbidden and the required edges."""
    positions = {name: at for at, name in enumerate(labels.names)}

    def match(word: str) -> list[int]:
        if word in positions:
            return [positions[word]]
        pattern = re.compile(".*".join(map(re.escape, word.split("*"))))
        if matches := [at for name, at in positions.items() if pattern.fullmatch(name)]:
            return matches
        raise _no_such_column(word, labels)

    def expand(rules: list[Rule]) -> list[Rectangle]:
        return [(find(causes), find(effects)) for causes, effects in rules]

    def find(words: list[str]) -> list[int]:
        return sorted({at for word in words for at in match(word)})

    tiers = [prior.tiers[number] for number in sorted(prior.tiers)]
    # A wildcard leaves out the columns that some tier names, so that * can mean "the rest".
    named = [{positions[word] for word in tier.members if word in positions} for tier in tiers]
    all_named = set().union(*named)
    members = [
        sorted(own | (set(find(tier.members)) - all_named))
        for tier, own in zip(tiers, named, strict=True)
    ]
    if twice := [at for at, count in Counter(chain(*members)).items() if count > 1]:
        raise ValueError(f"prior_knowledge puts {labels.describe(twice)} in two tiers. Choose one.")
    forbidden = expand(prior.forbidden)
    for turn, tier in enumerate(tiers):
        barred = members[: turn + ("*" in tier.marks)]
        barred += members[turn + 2 :] if "-" in tier.marks else []
        forbidden.append((members[turn], list(chain(*barred))))
    return forbidden, expand(prior.required)


def _no_such_column(name: str, labels: Labels) -> ValueError:
    hint = labels.suggest(name) if labels.from_frame else "An array's are X1, X2, ..."
    return ValueError(f"prior_knowledge names {name!r}, which is not a column. {hint}")


def _incidence(rectangles: Sequence[Rectangle], size: int) -> list[sparse.csc_array]:
    """Return the causes and the effects of the rectangles, each as rules x columns."""
    sides = [sparse.lil_array((len(rectangles), size), dtype=bool) for _ in range(2)]
    for rule, rectangle in enumerate(rectangles):
        for side, columns in zip(sides, rectangle, strict=True):
            side[rule, columns] = True
    return [sparse.csc_array(side) for side in sides]


def _off_diagonal(mask: Any) -> sparse.csr_array:
    mask = sparse.csr_array(mask, dtype=bool)
    return sparse.csr_array(sparse.triu(mask, 1) + sparse.tril(mask, -1))


def _refuse(pairs: Any, labels: Labels, problem: str) -> None:
    for effect, cause in zip(*pairs.nonzero(), strict=True):
        problem = problem.format(labels.describe([cause]), labels.describe([effect]))
        raise ValueError(f"Contradiction: prior_knowledge {problem}. Remove one of those rules.")
