"""From prior knowledge in lingam's, causal-learn's or Tetrad's form to `Knowledge`.

lingam's matrix speaks of paths. The other two speak of edges, and both become `EdgeRules` first.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from causallearn.utils.PCUtils.BackgroundKnowledge import BackgroundKnowledge
from scipy import sparse

from lingam_local._model.knowledge import Knowledge
from lingam_local._stats.graphs import reachability
from lingam_local._table.labels import Labels
from lingam_local._table.phrases import worded
from lingam_local._table.table import Table

# Each is a name, in which * may stand for any characters, or a regular expression.
Names = list[str | re.Pattern[str]]

# Every edge from one of the first columns to one of the second.
Rectangle = tuple[list[int], list[int]]


@dataclass
class Tier:
    members: Names = field(default_factory=list)
    marks: str = ""
    """With *, the members do not cause each other. With -, they cause only the next tier."""


@dataclass
class EdgeRules:
    """Knowledge of direct edges. A rule is a pair of causes and effects."""

    forbidden: list[tuple[Names, Names]] = field(default_factory=list)
    required: list[tuple[Names, Names]] = field(default_factory=list)
    orders: dict[str, dict[int, Tier]] = field(default_factory=dict)
    """Numbered tiers, under the name of their structure. Each structure holds by itself."""


def check_knowledge(prior: Any, table: Table, acyclic: bool) -> Knowledge | None:
    """Translate the knowledge, and refuse it if it contradicts itself or the table."""
    if prior is None:
        return None
    labels, size = table.labels, len(table.labels)
    rules, paths = EdgeRules(), None
    if isinstance(prior, BackgroundKnowledge):
        rules = _as_edge_rules(prior)
    elif isinstance(prior, EdgeRules):
        rules = prior
    else:
        paths = _check_matrix(prior, labels)
    forbidden, demanded = _rectangles(rules, labels)
    causes, effects = _incidence(demanded, size)
    required = _off_diagonal(effects.T @ causes)
    no_path = _off_diagonal((size, size) if paths is None else paths == 0)
    path = reachability(required if paths is None else _off_diagonal(paths == 1))

    _refuse(path.multiply(no_path), labels, "both implies and rules out a path from {} to {}")
    causes, effects = _incidence(forbidden, size)
    heads, tails = required.nonzero()
    clashing = effects[:, heads].multiply(causes[:, tails]).sum(axis=0) > 0
    clashes = sparse.coo_array((clashing, (heads, tails)), shape=(size, size))
    _refuse(clashes, labels, "both requires and forbids the edge from {} to {}")
    for is_idle, reason in (
        (np.isin(range(size), table.covariates.positions), "a covariate and has no edges"),
        (table.columns.scale == 0, "constant"),
    ):
        idle = path.multiply(is_idle[None, :]) + path.multiply(is_idle[:, None])
        _refuse(idle, labels, "requires a link from {} to {}, one of which is " + reason)
    if acyclic:
        loops = _off_diagonal(path.multiply(path.T))
        _refuse(loops, labels, "puts {} and {} on a cycle, and this fit is acyclic")
        no_path = no_path + path.T
    # A path that would join known paths into a forbidden one is forbidden too.
    backwards = (path + sparse.csr_array(sparse.identity(size, dtype=bool))).T
    no_path = _off_diagonal(backwards @ no_path @ backwards)
    return Knowledge(causes, effects, required, no_path, _off_diagonal(path))


def _check_matrix(prior: Any, labels: Labels) -> np.ndarray:
    """Return lingam's matrix with its rows and columns in the table's order."""
    matrix, axes = np.asarray(prior), prior.axes if isinstance(prior, pd.DataFrame) else []
    if labelled := [axis for axis in axes if not isinstance(axis, pd.RangeIndex)]:
        # A square matrix that is labelled on one axis has the same order on the other.
        axes = [labelled[0], labelled[-1]] if len(axes[0]) == len(axes[1]) else axes
        places = [[labels.position(key, "prior_knowledge label") for key in axis] for axis in axes]
        matrix = np.full((len(labels), len(labels)), -1.0)
        matrix[np.ix_(*places)] = prior.to_numpy(float)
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


def _as_edge_rules(prior: BackgroundKnowledge) -> EdgeRules:
    """Restate causal-learn's rules, whose patterns are regular expressions."""

    def restate(nodes: Iterable[Any], patterns: Iterable[Any]) -> list[tuple[Names, Names]]:
        try:
            compiled = [([re.compile(a)], [re.compile(b)]) for a, b in patterns]
        except re.error as error:
            problem = f"{error.pattern!r} is not a regular expression: {error}"
            raise ValueError(f"The prior_knowledge pattern {problem}.") from None
        return [*(([a.get_name()], [b.get_name()]) for a, b in nodes), *compiled]

    tiers = {number: Tier(marks="*") for number in prior.forbidden_within_tiers}
    for node, number in prior.tier_value_map.items():
        tiers.setdefault(number, Tier()).members.append(node.get_name())
    forbidden = restate(prior.forbidden_rules_specs, prior.forbidden_pattern_rules_specs)
    required = restate(prior.required_rules_specs, prior.required_pattern_rules_specs)
    return EdgeRules(forbidden, required, {"": tiers})


def _rectangles(rules: EdgeRules, labels: Labels) -> tuple[list[Rectangle], list[Rectangle]]:
    """Return the forbidden and the required edges, by the positions of their columns."""

    def match(word: str | re.Pattern[str]) -> list[int]:
        if isinstance(word, str) and len(places := labels.matching(word)) == 1:
            return places
        pattern = re.escape(word).replace(r"\*", ".*") + r"\Z" if isinstance(word, str) else word
        if matches := [at for at, name in enumerate(labels.names) if re.match(pattern, name)]:
            return matches
        if not isinstance(word, str):
            raise ValueError(f"The prior_knowledge pattern {word.pattern!r} matches no column.")
        hint = labels.suggest(word) if labels.from_frame else "An array's are X1, X2, ..."
        raise ValueError(worded("{knowledge} names {!r}, which is not a column. {}", word, hint))

    def find(words: Names) -> list[int]:
        return sorted({at for word in words for at in match(word)})

    forbidden = [(find(causes), find(effects)) for causes, effects in rules.forbidden]
    for order in rules.orders.values():
        tiers = [order[number] for number in sorted(order)]
        # A wildcard leaves out the columns that some tier names, so that * can mean "the rest".
        named = [
            find([word for word in tier.members if isinstance(word, str) and labels.matching(word)])
            for tier in tiers
        ]
        members = [
            own + sorted(set(find(tier.members)).difference(*named))
            for tier, own in zip(tiers, named, strict=True)
        ]
        if twice := [at for at, count in Counter(chain(*members)).items() if count > 1]:
            message = "{knowledge} puts {} in two tiers. Choose one."
            raise ValueError(worded(message, labels.describe(twice)))
        for turn, tier in enumerate(tiers):
            barred = members[: turn + ("*" in tier.marks)]
            barred += members[turn + 2 :] if "-" in tier.marks else []
            forbidden.append((members[turn], list(chain(*barred))))
    return forbidden, [(find(causes), find(effects)) for causes, effects in rules.required]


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
    """Raise for the first ``[effect, cause]`` pair, if any. The two fill the `problem`'s slots."""
    for effect, cause in zip(*pairs.nonzero(), strict=True):
        message = "Contradiction: {knowledge} " + problem + ". Remove one of those rules."
        raise ValueError(worded(message, labels.describe([cause]), labels.describe([effect])))
