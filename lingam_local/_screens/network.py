"""The equations around some targets, as the experiments have them.

In go a screen and any result that the rows propose. Each column is explained by itself. The
*amendments* then look at the explanations together. Each forces or bars some arrows, and yields the
columns that have to be explained again. That only adds rules, so the rounds end.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import chain

import networkx as nx
import numpy as np

from lingam_local._model.records import OF_DEPENDENCE, Edge, Result
from lingam_local._model.task import Settings
from lingam_local._screens.equation import Explanation, explain
from lingam_local._screens.routes import entries, routes_of
from lingam_local._screens.screen import Screen
from lingam_local._screens.terms import HINT, Proposal, stand_in
from lingam_local._screens.verdicts import has_followed, is_side_effect, proxies_of, reason_for
from lingam_local._stats.arrays import Bools

# A shift with this multiple of ``Screen.critical`` is not left to a mediator that is barely seen.
OVERWHELMING = 3


class Network:
    """The ``explanations`` of all the columns that bear on the targets.

    Attributes
    ----------
    proposals, links, misfit
        What the rows say: some equations, the links that are no edge, and where checks failed.
    stand_ins
        The columns whose proposal is no equation.
    forced, barred
        The causes that each column must have, and those that it may not.
    cut, side_effects
        The arrows that were barred for closing a loop, and for having no other witness.
    required, denied
        The arrows that the prior knowledge asks for, and those that it forbids although an
        overwhelming shift asks for them.
    """

    def __init__(self, screen: Screen, targets: Collection[int], settings: Settings) -> None:
        self.screen, self.targets, self.settings = screen, set(targets), settings
        self.explanations, self.proposals = dict[int, Explanation](), dict[int, Proposal]()
        self.links, self.misfit, self.stand_ins = nx.Graph(), set[int](), set[int]()
        self.forced, self.barred = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
        self.cut, self.side_effects, self.denied = list[Edge](), list[Edge](), set[Edge]()
        self.required = set[Edge]()
        if settings.knowledge is not None:
            for effect, cause in np.transpose(settings.knowledge.required.nonzero()).tolist():
                self.required.add((cause, effect))
                self.forced[effect].add(cause)

    def explain(self, proposed: Result | None) -> None:
        """Explain the columns around the targets, and amend that until nothing changes."""
        pending = self.targets | self._possible_children()
        if proposed is not None:
            self._take_over(proposed, pending)
            pending |= self.proposals.keys()
        amendments = (
            self._explain_ancestors,
            self._promote_children,
            self._cut_loops,
            self._drop_reversed,
            self._drop_proxies,
            self._drop_side_effects,
            self._add_missing_paths,
        )
        while pending:
            self.explanations |= {effect: self._explain(effect) for effect in sorted(pending)}
            pending = next(filter(None, (set(amend()) for amend in amendments)), set())

    @property
    def equations(self) -> list[Explanation]:
        """The explanations of the targets and of their children."""
        found = (self.explanations[effect] for effect in sorted(self.explanations))
        return [e for e in found if not self.targets.isdisjoint((e.effect, *e.parents))]

    @property
    def overruled(self) -> list[Edge]:
        """The arrows on which the prior knowledge goes against an experiment that worked."""
        tested = (edge for edge in sorted(self.required) if self.screen.is_pushed(edge[0]))
        return [*self.denied, *(e for e in tested if self.screen.clearness(*e) ** 2 < HINT)]

    def _possible_children(self) -> set[int]:
        own = self.screen.experiments.touched[:, sorted(self.targets)].any(axis=1)
        required = {effect for cause, effect in self.required if cause in self.targets}
        return required.union(np.flatnonzero(self.screen.moved[own].any(axis=0)).tolist())

    def _take_over(self, proposed: Result, wanted: set[int]) -> None:
        model = proposed.chosen
        self.proposals = {e.effect: Proposal(e.causes, e.weights) for e in model.equations}
        self.links.add_edges_from(link.edge for link in proposed.left_out)
        self.misfit = {column for code in OF_DEPENDENCE for column in proposed.flagged()[code]}
        self.stand_ins = wanted - self.proposals.keys()
        members = [v for v in model.variables() if v not in self.targets]
        self.proposals |= {v: stand_in(self.screen, v, members) for v in self.stand_ins}
        # Where the rows have seen the way round a loop to a column, it needs no direct arrow.
        looped = (np.compress(e.feedback.values != 0, e.causes) for e in model.equations)
        for column in self.stand_ins.intersection(chain.from_iterable(looped)):
            self.barred[column] |= self.targets

    def _explain(self, effect: int) -> Explanation:
        proposal = self.proposals.get(effect, Proposal()).without(self.barred[effect], self.screen)
        proposal = proposal._replace(linked=frozenset(self.links.adj.get(effect, ())))
        return explain(self.screen, effect, proposal, self._allowed(effect), self.forced[effect])

    def _allowed(self, effect: int) -> Bools:
        """Return which columns may become causes of one."""
        knowledge, blanket = self.settings.knowledge, self.settings.blanket
        allowed = self.screen.table.scale > 0
        if knowledge is not None:
            allowed &= ~knowledge.forbidden_into(effect)
        if isinstance(blanket, tuple):
            members = np.isin(np.arange(len(allowed)), [*self.targets, *blanket])
            allowed &= members & members[effect]
        allowed[list(self.barred[effect])] = False
        return allowed

    def _arrows(self) -> list[Edge]:
        found = (e for effect, e in self.explanations.items() if effect not in self.stand_ins)
        return [(cause, e.effect) for e in found for cause in e.parents]

    def _explain_ancestors(self) -> Iterator[int]:
        """Paths are then traced as in the whole graph. The rows would have to be fitted again."""
        if self.screen.is_of_counts:
            yield from {cause for cause, _ in self._arrows()} - self.explanations.keys()

    def _promote_children(self) -> Iterator[int]:
        """A stand-in that needs a target makes way for an equation from the shifts alone."""
        for effect in sorted(self.stand_ins):
            if self.targets.intersection(self.explanations[effect].parents):
                self.stand_ins.remove(effect)
                del self.proposals[effect]
                yield effect

    def _cut_loops(self) -> Iterator[int]:
        """If no loops are allowed, the clearest arrows are kept for as long as they close none."""
        graph = nx.DiGraph(self._arrows() if self.settings.acyclic else [])
        for part in nx.strongly_connected_components(graph):
            kept = nx.empty_graph(part, nx.DiGraph)
            for cause, effect in sorted(graph.subgraph(part).edges, key=self._clearness)[::-1]:
                if nx.has_path(kept, effect, cause):
                    self.cut.append((cause, effect))
                    self.forced[effect].discard(cause)
                    self.barred[effect].add(cause)
                    yield effect
                else:
                    kept.add_edge(cause, effect)

    def _clearness(self, edge: Edge) -> tuple[bool, float, Edge]:
        return edge in self.required, self.screen.clearness(*edge), edge

    def _drop_reversed(self) -> Iterator[int]:
        """A proposed arrow gives way to a new one the other way, unless an experiment backs it."""
        arrows = set(self._arrows())
        for cause, effect in sorted(arrows):
            found, reverse = self.explanations[effect], self.proposals.get(cause, Proposal())
            is_turned = (effect, cause) in arrows and effect not in reverse.causes
            is_open = is_turned and cause in found.kept - self.forced[effect]
            if is_open and not has_followed(self.screen, found, cause):
                self.barred[effect].add(cause)
                yield effect

    def _drop_proxies(self) -> Iterator[int]:
        """Where the rows fail their checks, a cause may only stand in for the effect's own."""
        for effect in self.misfit & self.explanations.keys():
            for proxy in set(proxies_of(self.screen, self.explanations[effect])):
                if proxy not in self.forced[effect]:
                    self.barred[effect].add(proxy)
                    yield effect

    def _drop_side_effects(self) -> Iterator[int]:
        """Sound rows must be a second witness, since a gene may work on at half its counts."""
        for effect in self.proposals.keys() - self.misfit - self.stand_ins:
            found, known = self.explanations[effect], self.proposals[effect].causes
            for cause in set(found.parents).difference(known, self.forced[effect]):
                if is_side_effect(self.screen, found, cause):
                    self.side_effects.append((cause, effect))
                    self.barred[effect].add(cause)
                    yield effect

    def _add_missing_paths(self) -> Iterator[int]:
        """Every overwhelming shift gets a path of supported arrows from its experiment's cause."""
        screen, (shifts, touched, _, causes) = self.screen, self.screen.experiments
        knowledge = self.settings.knowledge
        unreached = screen.suggestive & screen.convincing & (causes >= 0)[:, None]
        unreached &= shifts.z**2 > OVERWHELMING * screen.critical
        graph = nx.DiGraph(
            (cause, found.effect)
            for found in self.explanations.values()
            for cause in found.parents
            if reason_for(screen, found, cause) in ("experiment", None)
        )
        graph.add_edges_from(self.required)
        for row in np.flatnonzero(unreached.any(axis=1)):
            # A column without an explanation may have been reached in any way.
            unexplained = set(np.flatnonzero(screen.moved[row]).tolist()) - self.explanations.keys()
            starts = [v for v in {int(causes[row]), *unexplained} if v in graph]
            unreached[row, list(chain.from_iterable(nx.bfs_layers(graph, starts)))] = False
        for row, routes in routes_of(screen, shifts, unreached, touched, self.explanations).items():
            cause = int(causes[row])
            for effect in entries({v: route for v, route in routes.items() if not route.is_shared}):
                if knowledge is not None and knowledge.forbids(cause, effect):
                    self.denied.add((cause, effect))
                elif self._allowed(effect)[cause] and cause not in self.forced[effect]:
                    self.forced[effect].add(cause)
                    yield effect
