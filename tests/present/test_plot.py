"""What the picture shows, measured on the artists that matplotlib renders."""

import re
from itertools import combinations
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from example_views import every_role, every_verdict, judged, link, view_of
from installed_command import main
from known_models import LOOP, family_table
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, FancyArrowPatch, FancyBboxPatch, PathPatch

from lingam_local import LocalISALiNG
from lingam_local._present.plot import plot
from lingam_local.simulate import local_structure, random_dag, random_intersecting_cycles, sample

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


def is_band(patch):
    """A loop's band lies beneath the lines and their labels."""
    return patch.get_zorder() <= 0.5


def lines_of(ax):
    return [patch for patch in patches(ax, PathPatch) if not is_band(patch)]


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
    assert len(patches(ax, FancyArrowPatch)) == len(view.arrows)
    assert_nothing_is_covered(ax, view)


def assert_nothing_is_covered(ax, view):
    texts = [text.get_window_extent() for text in ax.texts]
    boxes = [box.get_window_extent() for box in patches(ax, FancyBboxPatch)]
    legend = [ax.get_legend().get_window_extent()] if ax.get_legend() else []
    assert len(texts) == len(boxes) + len(view.arrows) > 0
    assert not any(a.overlaps(b) for a, b in combinations(texts + legend, 2))
    assert not any(a.overlaps(b) for a, b in combinations(boxes + legend, 2))
    for extent in texts + boxes + legend:
        assert all(ax.bbox.contains(*corner) for corner in extent.corners())
    obstacles = texts + [box.padded(-1) for box in boxes]
    for line in lines_of(ax):
        path = line.get_transform().transform_path(line.get_path())
        assert not any(path.intersects_bbox(obstacle, filled=False) for obstacle in obstacles)


def test_each_arrow_leads_from_its_cause_through_its_weight_to_its_effect():
    ax = draw(every_role())

    def node_at(point):
        at = ax.transData.transform(point)
        boxes = boxes_by_name(ax).items()
        return next(name for name, box in boxes if box.get_window_extent().padded(1).contains(*at))

    lines, found = patches(ax, PathPatch), set()
    for head, first, second in zip(
        patches(ax, FancyArrowPatch), lines[::2], lines[1::2], strict=True
    ):
        start, *_, end = first.get_path().vertices
        gap = (end + second.get_path().vertices[0]) / 2
        weight = next(t.get_text() for t in ax.texts if np.allclose(t.get_position(), gap))
        tip = max(head.get_path().vertices[:-1], key=lambda corner: abs(corner[0] - gap[0]))
        found.add((node_at(start), node_at(tip), weight, first.get_ls() == "solid"))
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
    assert boxes_by_name(ax).keys() == set(VIEWS["sparse graph"].names.values())
    assert ax.get_legend() is None


@pytest.mark.parametrize("figsize", [(3, 3), (12, 8)])
def test_names_are_literal_whole_and_inside_their_boxes(figsize):
    ax = draw(VIEWS["awkward names"], figsize)
    boxes = boxes_by_name(ax)
    assert sorted(map(str.split, boxes)) == sorted(map(str.split, AWKWARD_NAMES))
    for text in ax.texts[: len(boxes)]:
        box = boxes[text.get_text()].get_window_extent()
        assert all(box.contains(*corner) for corner in text.get_window_extent().corners())


def at_random(B, targets, seed):
    """Give the edges verdicts, most of them uncertain, and confound two pairs that have an edge."""
    rng = np.random.default_rng(seed)
    verdicts = ["supported", "uncertain", "uncertain"]
    edges = [link(a.cause, a.effect, rng.choice(verdicts), a.weight) for a in view_of(B).arrows]
    confounded = [link(a.cause, a.effect, "confounded") for a in edges[:2]]
    return judged(*edges, *confounded, targets=targets)


@pytest.mark.parametrize(
    "view",
    [every_verdict(), at_random(local_structure(TANGLE, HUB), [HUB], 0), at_random(TANGLE, [], 1)],
    ids=["every verdict", "hub", "whole graph"],
)
def test_with_verdicts_nothing_is_covered(view):
    assert_nothing_is_covered(draw(view), view)


@pytest.mark.parametrize(
    ("verdict", "heads", "rings", "ellipses", "meaning"),
    [
        ("supported", 1, 0, 0, "supported"),
        ("uncertain", 0, 2, 0, "uncertain"),
        ("confounded", 2, 0, 1, "confounded (hidden cause)"),
    ],
)
def test_each_verdict_has_its_own_shapes_and_key(verdict, heads, rings, ellipses, meaning):
    ax = draw(judged(link(0, 1, verdict)))
    counts = [len(patches(ax, kind)) for kind in (FancyArrowPatch, Circle, Ellipse)]
    assert counts == [heads, rings, ellipses]
    assert list(legend_of(ax)) == [meaning]


def test_only_a_supported_link_makes_a_parent_or_a_child():
    ax = draw(every_verdict())
    meaning = {key.get_facecolor(): text for text, key in list(legend_of(ax).items())[:4]}
    assert {name: meaning[box.get_facecolor()] for name, box in boxes_by_name(ax).items()} == {
        "T": "target",
        "cause": "parent",
        "effect": "child",
        **dict.fromkeys(["uncertain", "confounded", "disputed", "omitted"], "linked to target"),
    }


def test_lines_show_sign_strength_and_place_in_the_models():
    ax = draw(every_verdict())
    cause, uncertain, confounded, disputed, omitted, effect = lines = lines_of(ax)[::2]
    reds = [line for line in lines if line.get_edgecolor()[0] > line.get_edgecolor()[2]]
    assert reds == [uncertain, effect]
    widths = [line.get_linewidth() for line in (effect, disputed, uncertain, omitted, cause)]
    assert (np.diff(widths) > 0).all()
    assert [line for line in lines if line.get_ls() == "solid"] == [cause, uncertain, effect]
    assert confounded.get_ls() == omitted.get_ls() != disputed.get_ls()

    def grey(line):
        return np.dot(to_rgb(line.get_edgecolor()), [0.3, 0.59, 0.11])

    assert min(map(grey, [uncertain, disputed])) > max(map(grey, [cause, effect])) + 0.3


@pytest.mark.parametrize(
    ("closing", "n_bands", "keys"),
    [
        (link(2, 0, "supported"), 3, ["feedback loop"]),
        (link(2, 0, "uncertain"), 3, ["possible loop"]),
        (link(2, 0, "uncertain", in_model=False), 0, []),
        (link(2, 0, "confounded"), 0, []),
        (link(0, 2, "supported"), 0, []),
    ],
)
def test_only_loops_of_the_model_are_marked(closing, n_bands, keys):
    ax = draw(judged(*(link(node, node + 1, "supported") for node in range(3)), closing))
    assert sum(map(is_band, ax.patches)) == n_bands
    assert [meaning for meaning in legend_of(ax) if "loop" in meaning] == keys


def test_a_link_without_a_weight_is_still_drawn():
    ax = draw(judged(link(0, 1, "confounded", np.nan)))
    assert {text.get_text() for text in ax.texts} == {"x0", "x1", "?"}
    assert all(np.isfinite(patch.get_linewidth()) for patch in ax.patches)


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


def notebook_svg(model):
    return re.search("<svg.*</svg>", model._repr_html_(), re.DOTALL)[0]


def test_svg_is_well_formed_and_repeatable():
    table = pd.DataFrame(sample(LOOP, 1000, random_state=0), columns=["a", "<a> & --", "$", "b"])
    model = LocalISALiNG(target="<a> & --").fit(table)
    settings = dict(plt.rcParams.copy())
    svg = notebook_svg(model)
    assert ElementTree.fromstring(svg).tag.endswith("svg")
    assert svg == notebook_svg(model)
    assert dict(plt.rcParams.copy()) == settings


def saved(folder, kind):
    family_table().to_csv(table := folder / "table.csv", index=False)
    picture = folder / f"graph.{kind}"
    assert main([str(table), "--target", "target", "--plot", str(picture)]) == 0
    return picture.read_bytes()


@pytest.mark.parametrize(
    ("kind", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_a_file_has_the_format_asked_for(tmp_path, kind, magic):
    assert saved(tmp_path, kind).startswith(magic)


def test_svg_and_files_open_no_pyplot_figure(tmp_path):
    before = plt.get_fignums()
    saved(tmp_path, "png")
    assert notebook_svg(LocalISALiNG(target="target").fit(family_table()))
    assert plt.get_fignums() == before
