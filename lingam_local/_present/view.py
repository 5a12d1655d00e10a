"""One fitted model as a graph to show, and its plain exports: NetworkX and Graphviz's DOT.

The nodes of a ``GraphView`` are columns, by their positions in the table. It also chooses the
colours and line widths that the picture and the DOT text share. Graphviz need not be installed.
"""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import networkx as nx
import numpy as np
from pandas.api.types import is_integer

from lingam_local._model.records import Link, Model, Result
from lingam_local._present.text import format_weight, spelled_out
from lingam_local._table.labels import Labels
from lingam_local._table.state import State

SUPPORTED, UNCERTAIN, CONFOUNDED = "supported", "uncertain", "confounded"

# Even inside quotes, Graphviz expands backslash sequences and HTML entities.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n", "\r": "&#13;"})
_ENDS = {UNCERTAIN: "odot", CONFOUNDED: "empty"}


class Role(Enum):
    """What a node is to the targets, and its colour.

    These are Okabe and Ito's colour-blind-safe hues, lightened where black text needs it.
    """

    PARENT = "#8CCBEF"
    TARGET = "#E69F00"
    PARENT_AND_CHILD = "#CC79A7"
    CHILD = "#F5EC82"
    LINKED_TO_TARGET = "#D3EEE0"
    SPOUSE = "#E4E4E4"
    OTHER = "#FFFFFF"


INK = "#404040"
# Negative links are red. Uncertain ones are paler, by enough to show in greyscale.
POSITIVE_COLOUR, NEGATIVE_COLOUR = "#1A1A1A", "#B2182B"
PALE_POSITIVE_COLOUR, PALE_NEGATIVE_COLOUR = "#A0A0A0", "#E0949A"
# In points: without a strength, and at standardised weights of 0 and of 1 or more.
PLAIN_WIDTH = 0.9
WIDTH_RANGE = (0.6, 2.8)


class Arrow(NamedTuple):
    """The fields of a ``Link``, and its place in the models.

    Either every arrow of a view has a ``verdict``, or none has. ``in_model`` is false for a
    confounded pair and for a clear link that the model leaves out.
    """

    cause: int
    effect: int
    weight: float
    std_error: float
    strength: float | None = None
    verdict: str | None = None
    reason: str = ""
    in_model: bool = True
    in_all_models: bool = True

    @property
    def is_directed(self) -> bool:
        """Whether the link is shown as pointing from its cause to its effect."""
        return self.verdict in (None, SUPPORTED)

    @property
    def is_disputed(self) -> bool:
        """Whether this is an edge of the model that some equivalent model lacks."""
        return self.in_model and not self.in_all_models

    def colour(self) -> str:
        """Return the colour for the link's sign and verdict."""
        if self.verdict is None:
            return INK
        if self.verdict == UNCERTAIN:
            return PALE_NEGATIVE_COLOUR if self.weight < 0 else PALE_POSITIVE_COLOUR
        return NEGATIVE_COLOUR if self.weight < 0 else POSITIVE_COLOUR

    def width(self) -> float:
        """Return the width for the link's strength, on a scale that all drawings share."""
        if self.strength is None or np.isnan(self.strength):
            return PLAIN_WIDTH
        return float(np.interp(abs(self.strength), (0, 1), WIDTH_RANGE))


class GraphView(NamedTuple):
    """Each node's name, the arrows, and the targets. A whole graph has no targets."""

    names: dict[int, str]
    arrows: list[Arrow]
    targets: set[int]

    def roles(self) -> dict[int, Role]:
        """Return each node's closest relation to any target; ``OTHER`` throughout a whole graph.

        Only a link with a direction makes a parent, a child or a spouse.
        """
        directed = [arrow for arrow in self.arrows if arrow.is_directed]
        parents = {arrow.cause for arrow in directed if arrow.effect in self.targets}
        children = {arrow.effect for arrow in directed if arrow.cause in self.targets}
        pairs = [{arrow.cause, arrow.effect} for arrow in self.arrows]
        # A node that is in several groups gets the last of its roles.
        groups = {
            Role.OTHER: set(self.names),
            Role.SPOUSE: {arrow.cause for arrow in directed if arrow.effect in children},
            Role.LINKED_TO_TARGET: {node for pair in pairs if pair & self.targets for node in pair},
            Role.CHILD: children,
            Role.PARENT: parents,
            Role.PARENT_AND_CHILD: parents & children,
            Role.TARGET: self.targets,
        }
        return {node: role for role, members in groups.items() for node in members}

    def loops(self) -> dict[Arrow, str]:
        """Map each edge on a loop to the kind of that loop, if the edges have verdicts."""
        in_model = [arrow for arrow in self.arrows if arrow.verdict and arrow.in_model]
        supported = [arrow for arrow in in_model if arrow.is_directed]
        kinds: dict[Arrow, str] = {}
        for kind, edges in [("possible loop", in_model), ("feedback loop", supported)]:
            graph = nx.DiGraph([(edge.cause, edge.effect) for edge in edges])
            kinds |= {edge: kind for edge in edges if nx.has_path(graph, edge.effect, edge.cause)}
        return kinds


def view_of(state: State, model: int = 0, local: bool = True, evidence: bool = True) -> GraphView:
    """Return one of the equivalent models, for export.

    The arguments are those of ``Display.to_general_graph``. The defaults give what ``plot`` draws.
    """
    result, last = state.result, len(state.result.models) - 1
    if not is_integer(model) or not 0 <= model <= last:
        raise ValueError(
            f"model must be a position in adjacency_matrices_, from 0 to {last}, got {model!r}."
        )
    shown = result.models[model]
    # A link that the chosen model leaves out may be an edge of another one.
    rest = [k for k in result.left_out if k.verdict == CONFOUNDED or k.edge not in shown.edges]
    links = result.links_of(shown) + (rest if evidence else [])
    arrows = arrows_of(links, result, shown)
    if not evidence:
        arrows = [arrow._replace(strength=None, verdict=None) for arrow in arrows]
    ends = {end for link in links for end in link.edge}
    columns = sorted(ends.union(result.chosen.variables())) if local else range(len(state.labels))
    names = {column: state.labels.names[column] for column in columns}
    return GraphView(names, arrows, set(state.task.targets or ()))


def arrows_of(links: list[Link], result: Result, model: Model) -> list[Arrow]:
    """Add to each link whether it is an edge of one model, and whether of all."""
    edges = {link for link in links if link.edge in model.edges and link.verdict != CONFOUNDED}
    return [Arrow(*link, link in edges, link.edge in result.settled) for link in links]


def to_networkx(view: GraphView, labels: Labels) -> nx.DiGraph:
    """Return a graph on the columns' labels, with ``weight``, ``std_error`` and ``in_all_models``.

    With verdicts, edges also carry ``verdict``, ``reason`` and ``in_model``. A link without a
    direction is still one edge, the way round that its weight was fitted: a second edge would
    read as a feedback loop. A confounded link that falls on another edge marks it
    ``also_confounded``.
    """
    graph = nx.empty_graph(labels.of(view.names), nx.DiGraph)
    for arrow in sorted(view.arrows, key=lambda arrow: arrow.verdict == CONFOUNDED):
        ends = labels.values[arrow.cause], labels.values[arrow.effect]
        if graph.has_edge(*ends):
            graph.edges[ends]["also_confounded"] = True
            continue
        # NetworkX's GML and JSON writers refuse some NumPy scalars.
        weight, std_error = float(arrow.weight), float(arrow.std_error)
        graph.add_edge(*ends, weight=weight, std_error=std_error, in_all_models=arrow.in_all_models)
        if arrow.verdict:
            verdict, reason = str(arrow.verdict), str(arrow.reason)
            graph.add_edge(*ends, verdict=verdict, reason=reason, in_model=arrow.in_model)
    return graph


def to_dot(view: GraphView) -> str:
    """Return DOT source, with nodes coloured by role and edges labelled by weight.

    An edge that some equivalent model lacks is dashed, and a link outside the model is dotted.
    An uncertain link ends in two circles and a confounded one in two hollow heads. Nodes are
    identified by position and only labelled by name, because not every string can be a DOT
    identifier.
    """
    lines = ["rankdir=LR", 'node [shape=box, style="rounded,filled"]']
    ids, roles = {node: at for at, node in enumerate(view.names)}, view.roles()
    for node, name in view.names.items():
        label = spelled_out(name).translate(_ESCAPES)
        lines.append(f'{ids[node]} [label="{label}", fillcolor="{roles[node].value}"]')
    for arrow in view.arrows:
        lines.append(f"{ids[arrow.cause]} -> {ids[arrow.effect]} [{', '.join(_attributes(arrow))}]")
    return "digraph {\n" + "".join(f"    {line};\n" for line in lines) + "}\n"


def _attributes(arrow: Arrow) -> Iterator[str]:
    yield f'label="{format_weight(arrow.weight)}"'
    if arrow.is_disputed or not arrow.in_model:
        yield "style=dashed" if arrow.in_model else "style=dotted"
    if arrow.verdict in _ENDS:
        yield f"dir=both, arrowtail={_ENDS[arrow.verdict]}, arrowhead={_ENDS[arrow.verdict]}"
    if arrow.verdict:
        yield f'color="{arrow.colour()}", penwidth={arrow.width():.1f}'
        yield f'verdict="{arrow.verdict}", reason="{arrow.reason}"'
