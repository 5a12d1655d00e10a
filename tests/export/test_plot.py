"""What the picture shows, measured on the artists that matplotlib renders."""

import sys
from itertools import combinations
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from example_views import every_role, view_of
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon

from lingam_local._export.plot import plot, save, to_svg
from lingam_local.simulate import local_structure, random_dag, random_intersecting_cycles

TANGLE = random_intersecting_cycles(25, degree=5, random_state=0)
HUB = int((TANGLE != 0).sum(axis=0).argmax())
AWKWARD_NAMES = ["$a^$ and $b$", "a very long name, with its unit (mmol/L)", "two\nlines"]
VIEWS = {
    "every role": every_role(),
    "hub": view_of(local_structure(TANGLE, HUB), [HUB]),
    "two targets": view_of(
        np.where(local_structure(TANGLE, 0), TANGLE, local_structure(TANGLE, 1)), [0, 1]
    ),
    "whole graph": view_of(random_intersecting_cycles(30, degree=2.5, random_state=0)),
    "sparse graph": view_of(random_dag(14, degree=1, random_state=1)),
    "no edges": view_of(np.zeros((10, 10))),
    "lone target": view_of(np.zeros((1, 1)), [0]),
    "target without edges": view_of([[0, 1, 0], [0, 0, 0], [0, 0, 0]], [0, 2]),
    "awkward names": view_of([[0, 1, 0], [0.5, 0, 0], [1, 0, 0]], [0], AWKWARD_NAMES),
}


def draw(view, figsize=(12, 8)):
    figure = Figure(figsize=figsize)
    ax = plot(view, figure.subplots())
    FigureCanvasAgg(figure).draw()
    return ax


def patches(ax, kind):
    return [patch for patch in ax.patches if type(patch) is kind]


def boxes_by_name(ax):
    return {
        text.get_text(): box
        for box in patches(ax, FancyBboxPatch)
        for text in ax.texts
        if box.get_window_extent().overlaps(text.get_window_extent())
    }


def legend_of(ax):
    legend = ax.get_legend()
    return dict(zip((t.get_text() for t in legend.get_texts()), legend.legend_handles, strict=True))


@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
def test_everything_is_drawn_and_nothing_is_covered(view):
    ax = draw(view)
    texts = [text.get_window_extent() for text in ax.texts]
    boxes = [box.get_window_extent() for box in patches(ax, FancyBboxPatch)]
    legend = [ax.get_legend().get_window_extent()] if ax.get_legend() else []
    assert len(patches(ax, Polygon)) == len(view.arrows)
    assert len(texts) == len(boxes) + len(view.arrows) > 0
    assert not any(a.overlaps(b) for a, b in combinations(texts + legend, 2))
    assert not any(a.overlaps(b) for a, b in combinations(boxes + legend, 2))
    for extent in texts + boxes + legend:
        assert all(ax.bbox.contains(*corner) for corner in extent.corners())
    obstacles = texts + [box.padded(-1) for box in boxes]
    for line in patches(ax, PathPatch):
        path = line.get_transform().transform_path(line.get_path())
        assert not any(path.intersects_bbox(obstacle, filled=False) for obstacle in obstacles)


def test_each_arrow_leads_from_its_cause_through_its_weight_to_its_effect():
    ax = draw(every_role())

    def node_at(point):
        at = ax.transData.transform(point)
        boxes = boxes_by_name(ax).items()
        return next(name for name, box in boxes if box.get_window_extent().padded(1).contains(*at))

    lines, found = patches(ax, PathPatch), set()
    for head, first, second in zip(patches(ax, Polygon), lines[::2], lines[1::2], strict=True):
        start, *_, end = first.get_path().vertices
        gap = (end + second.get_path().vertices[0]) / 2
        weight = next(t.get_text() for t in ax.texts if np.allclose(t.get_position(), gap))
        found.add((node_at(start), node_at(head.get_xy()[0]), weight, first.get_ls() == "solid"))
    assert found == {
        ("P", "T", "0.50", False),
        ("PC", "T", "\N{MINUS SIGN}0.60", True),
        ("T", "PC", "0.70", True),
        ("T", "C", "1234", True),
        ("S", "C", "0.0021", True),
    }


def test_roles_decide_position_and_colour():
    ax = draw(every_role())
    boxes, legend = boxes_by_name(ax), legend_of(ax)
    roles = {"P": "parent", "T": "target", "PC": "parent and child", "C": "child", "S": "spouse"}
    assert boxes.keys() == roles.keys()
    assert list(legend) == [*roles.values(), "not in every equivalent model"]
    assert all(boxes[name].get_facecolor() == legend[roles[name]].get_facecolor() for name in roles)
    x = {name: box.get_x() + box.get_width() / 2 for name, box in boxes.items()}
    assert x["P"] < x["T"] < x["PC"] == pytest.approx(x["C"])
    assert x["C"] < x["S"]


def test_a_whole_graph_shows_every_node_and_no_roles():
    ax = draw(VIEWS["sparse graph"])
    assert boxes_by_name(ax).keys() == set(VIEWS["sparse graph"].names)
    assert ax.get_legend() is None


@pytest.mark.parametrize("figsize", [(3, 3), (12, 8)])
def test_names_are_literal_whole_and_inside_their_boxes(figsize):
    ax = draw(VIEWS["awkward names"], figsize)
    boxes = boxes_by_name(ax)
    assert sorted(map(str.split, boxes)) == sorted(map(str.split, AWKWARD_NAMES))
    for text in ax.texts[: len(boxes)]:
        box = boxes[text.get_text()].get_window_extent()
        assert all(box.contains(*corner) for corner in text.get_window_extent().corners())


def test_without_axes_a_pyplot_figure_is_sized_to_the_graph():
    plt.switch_backend("agg")
    small, large = plot(every_role()), plot(VIEWS["hub"])
    try:
        assert plt.gcf() is large.figure
        assert large.figure.get_figheight() > small.figure.get_figheight()
        assert large.texts[0].get_fontsize() == pytest.approx(small.texts[0].get_fontsize())
    finally:
        plt.close(small.figure)
        plt.close(large.figure)


def test_svg_is_well_formed_and_repeatable():
    view = view_of([[0, 1], [1, 0]], [0], ["<a> & --", "$"])
    settings = dict(plt.rcParams.copy())
    svg = to_svg(view)
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert svg == to_svg(view)
    assert dict(plt.rcParams.copy()) == settings


@pytest.mark.parametrize(
    ("name", "magic"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_save_follows_the_suffix(tmp_path, name, magic):
    save(every_role(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


@pytest.mark.parametrize("name", ["picture", "picture.docx"])
def test_save_names_the_formats_it_knows(tmp_path, name):
    with pytest.raises(ValueError, match=r"\.pdf.*\.png.*\.svg"):
        save(every_role(), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_svg_and_files_need_no_pyplot(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    monkeypatch.delattr("matplotlib.pyplot")
    save(every_role(), tmp_path / "a.png")
    assert (tmp_path / "a.png").exists()
    assert "<svg" in to_svg(every_role())
