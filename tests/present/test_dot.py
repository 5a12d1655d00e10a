"""The DOT source, as an independent parser reads it."""

import html
import re
import warnings

import pandas as pd
import pydot
import pytest
from example_views import every_role, every_verdict, view_of
from known_models import draw

from lingam_local import LocalISALiNG
from lingam_local._present.view import to_dot


def parse(source):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pydot uses names that pyparsing has deprecated.
        (graph,) = pydot.graph_from_dot_data(source)
    return graph


def displayed(element):
    """Expand a quoted label by Graphviz's rules: backslash sequences and HTML entities."""
    sequences = {"n": "\n", "\\": "\\", '"': '"'}
    return html.unescape(re.sub(r"\\(.)", lambda m: sequences[m[1]], element.get("label")[1:-1]))


def test_edges_carry_weights_and_disputed_ones_are_dashed():
    graph = parse(to_dot(every_role()))
    name = {node.get_name(): displayed(node) for node in graph.get_nodes() if node.get("label")}
    edges = {
        (name[edge.get_source()], name[edge.get_destination()], displayed(edge), edge.get("style"))
        for edge in graph.get_edges()
    }
    assert graph.get_type() == "digraph"
    assert list(name.values()) == list(every_role().names.values())
    assert edges == {
        ("P", "T", "0.50", "dashed"),
        ("PC", "T", "-0.60", None),
        ("T", "PC", "0.70", None),
        ("T", "C", "1234", None),
        ("S", "C", "0.0021", None),
    }


def test_each_role_has_its_own_colour():
    graph = parse(to_dot(every_role()))
    assert len({graph.get_node(str(node))[0].get("fillcolor") for node in range(6)}) == 6


@pytest.mark.parametrize(
    "name",
    ['say "hi"', "end\\", '\\"', r"\N\l", "a:b", "<b>x</b>", "a\r\nb", "&lt;", "node", "", "größe"],
)
def test_names_stay_literal(name):
    table = pd.DataFrame(draw([[0, 0], [1, 0]], 200), columns=[name, "other"])
    graph = parse(LocalISALiNG().fit(table).to_dot())
    (edge,) = graph.get_edges()
    assert displayed(graph.get_node(edge.get_source())[0]) == name
    assert displayed(graph.get_node(edge.get_destination())[0]) == "other"


def test_without_verdicts_an_edge_has_only_its_weight_and_dashes():
    assert to_dot(view_of([[0, 0], [-1, 0]], [0], disputed=[(0, 1)])) == (
        "digraph {\n"
        "    rankdir=LR;\n"
        '    node [shape=box, style="rounded,filled"];\n'
        '    0 [label="x0", fillcolor="#E69F00"];\n'
        '    1 [label="x1", fillcolor="#F5EC82"];\n'
        '    0 -> 1 [label="-1.00", style=dashed];\n'
        "}\n"
    )


def test_verdicts_differ_in_their_ends_and_can_be_read_back():
    edges = parse(to_dot(every_verdict())).get_edges()
    keys = ["verdict", "dir", "arrowtail", "arrowhead", "style"]
    assert [tuple(map(edge.get, keys)) for edge in edges] == [
        ('"supported"', None, None, None, None),
        ('"uncertain"', "both", "odot", "odot", None),
        ('"confounded"', "both", "empty", "empty", "dotted"),
        ('"uncertain"', "both", "odot", "odot", "dashed"),
        ('"uncertain"', "both", "odot", "odot", "dotted"),
        ('"supported"', None, None, None, None),
    ]
    assert {edge.get("reason") for edge in edges} == {'"why"'}
