"""What the report says, read from its HTML."""

import html
import pickle
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from causallearn.utils.PCUtils.BackgroundKnowledge import BackgroundKnowledge
from known_models import FAMILY, LOOP, draw, family_table
from scipy import stats

from lingam_local import ICALiNG, LocalISALiNG, __version__, simulate
from lingam_local._present.page import estimate, interval

REASONS = {
    "asymmetry": "What the line leaves unexplained is independent of the cause.",
    "misfit": "A linear model with independent noise fits poorly here.",
}


def text_of(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def sections(page):
    return dict(re.findall(r'<section id="(.*?)">(.*?)</section>', page, re.DOTALL))


def rows(markup):
    found = (re.findall("<td>(.*?)</td>", row, re.DOTALL) for row in markup.split("<tr>"))
    return [list(map(text_of, cells)) for cells in found if cells]


def numbers(text):
    return [float(x) for x in re.findall(r"-?\d+\.\d+", text.replace("\N{MINUS SIGN}", "-"))]


@pytest.fixture(scope="module")
def flawed():
    """A loop with a bend in one effect, and a code for missing values."""
    X = pd.DataFrame(draw(LOOP, 2000, noise="exponential"), columns=list("abcd"))
    X["e"] = X["b"].clip(0) + np.random.default_rng(0).laplace(size=2000) / 2
    X.loc[5:7, "a"] = -999
    with pytest.warns(UserWarning, match="set aside"):
        model = LocalISALiNG(target="b").fit(X)
    return model, X, model.to_html(X)


def test_the_sections_come_in_order(flawed):
    order = "answer graph links warnings set-aside models experiments settings"
    assert list(sections(flawed[2])) == order.split()


def test_the_answer_gives_each_supported_direction_and_sign(local_estimator):
    page = local_estimator(target="child").fit(X := family_table()).to_html(X)
    assert text_of(sections(page)["answer"]) == (
        "The evidence supports 2 direct causes of child: it is raised by target; it is lowered "
        "by spouse. The evidence supports 1 direct effect of child: it raises grandchild."
    )


def test_the_answer_for_a_whole_graph_names_its_arrows():
    answer = text_of(sections(ICALiNG().fit(X := family_table()).to_html(X))["answer"])
    assert answer.startswith("The evidence supports 4 arrows")
    assert all(claim in answer for claim in ("parent raises target", "spouse lowers child"))


def test_the_answer_mentions_doubts_and_feedback(flawed):
    answer = text_of(sections(flawed[2])["answer"])
    assert all(text in answer for text in ("uncertain", "b → e", "feedback, so 2 models"))


def test_another_table_is_refused():
    model = LocalISALiNG(target="target").fit(X := family_table())
    assert model.to_html(X[X.columns[::-1]].astype("float32"))
    with pytest.raises(ValueError, match="X has 200 rows, and the fit had 1000"):
        model.to_html(X.head(200))
    for child in 2 * X["child"], -X["child"], X["child"].to_numpy()[::-1]:
        with pytest.raises(ValueError, match="other values in 'child'"):
            model.to_html(X.assign(child=child))


def test_each_link_has_its_interval_its_reason_and_its_plot(flawed):
    model, _, page = flawed
    shown = {tuple(row[0].split()[:3:2]): row for row in rows(sections(page)["links"])}
    assert len(shown) == len(model.evidence_)
    for link in model.evidence_.itertuples():
        name, figures, why = shown[link.cause, link.effect]
        expected = link.weight, *stats.norm.interval(0.95, link.weight, link.std_error)
        assert numbers(figures) == pytest.approx(expected, abs=link.std_error / 8)
        assert why.startswith(REASONS[link.reason])
        plot = re.search(f'<figure id="plot-{name.split()[4]}">(.*?)<svg', page, re.DOTALL)[1]
        assert text_of(plot).split()[1:] == [*name.split()[:3], link.verdict]


def test_it_has_the_summarys_warnings_and_models(flawed):
    model, _, page = flawed
    parts = {name: text_of(markup) for name, markup in sections(page).items()}
    serious = [found.message for found in model.diagnostics_ if found.serious]
    assert f"Read the {len(serious)} warnings" in parts["answer"]
    assert all(message in parts["warnings"] for message in serious)
    models = parts["models"].removeprefix("Equivalent models ").replace("→", "->")
    assert models in " ".join(model.summary().split())


def test_it_lists_what_was_set_aside(flawed):
    found = rows(sections(flawed[2])["set-aside"])
    assert found == [["Extreme values of a", "3", "row 5, row 6, row 7"]]


def test_no_note_is_lost():
    X = family_table().assign(flat=1.0)
    X = pd.concat([X, X.head(4)], ignore_index=True)
    X.loc[9, "parent"] = np.nan
    model = LocalISALiNG(missing="drop").fit(X)
    page = model.to_html(X)
    assert len(model.diagnostics_) >= 3
    assert all(text_of(page).count(found.message) == 1 for found in model.diagnostics_)
    assert rows(sections(page)["set-aside"])[0][:2] == ["Copies of earlier rows", "4"]


def test_it_says_what_each_experiment_did():
    X = simulate.sample_experiments(FAMILY, [0, 2], 300, noise="laplace", random_state=0)
    X.loc[:199, "condition"] = "x3"
    model = LocalISALiNG(target="x1", conditions="condition").fit(X)
    found = {row[0]: row[1:] for row in rows(sections(model.to_html(X))["experiments"])}
    means = X.groupby("condition").mean()
    shifts = means.loc["x0"] - means.loc["control"]
    assert numbers(found["x0"][0])[0] == pytest.approx(shifts["x0"], abs=0.01)
    assert numbers(found["x0"][1]) == pytest.approx(shifts[["x1", "x2"]].tolist(), abs=0.01)
    assert [label for label in found if "no clear shift" in found[label][0]] == ["x3"]


def test_without_controls_it_says_what_a_shift_is_from():
    X = simulate.sample_experiments(FAMILY, [0, 2, 3], 300, noise="laplace", random_state=0)
    X = X.query("condition != 'control'")
    page = text_of(LocalISALiNG(target="x1", conditions="condition").fit(X).to_html(X))
    assert "there are no controls" in page
    assert "mean of controls" not in page


def test_the_settings_repeat_the_fit_even_after_they_were_changed():
    X = family_table().assign(site=list("ab") * 500)
    model = LocalISALiNG(target=np.array(["target", "child"]), covariates="site", alpha=0.02)
    model = pickle.loads(pickle.dumps(model.fit(X).set_params(alpha=0.3, covariates=None)))
    software, size, code = (row[0] for row in rows(sections(model.to_html(X))["settings"]))
    assert (software, size) == (f"lingam_local {__version__}", "1000 rows and 7 columns")
    again = eval(code).fit(X)
    assert again.alpha == 0.02
    pd.testing.assert_frame_equal(again.evidence_, model.evidence_)


def test_a_fit_without_links_has_no_pictures():
    page = LocalISALiNG(target="loner").fit(X := family_table()).to_html(X)
    assert list(sections(page)) == ["answer", "warnings", "set-aside", "experiments", "settings"]
    assert text_of(sections(page)["answer"]).startswith("No edges found")


def test_a_large_graph_is_cut_down_and_says_so(monkeypatch):
    monkeypatch.setattr("lingam_local._present.page.MOST_DRAWN", 3)
    monkeypatch.setattr("lingam_local._present.account.MOST_LINKS", 5)
    X = draw(np.kron(np.eye(3), FAMILY))
    parts = sections(LocalISALiNG().fit(X).to_html(X))
    assert "leave out 9 of the 12 links" in text_of(parts["graph"])
    assert text_of(parts["graph"]).count("column ") <= 6
    assert (len(rows(parts["links"])), parts["links"].count('id="plot-')) == (5, 3)
    assert "and 7 more links" in parts["links"]


def test_the_page_is_the_same_under_any_plot_style(flawed):
    model, X, page = flawed
    with plt.style.context(["dark_background", {"svg.image_inline": False, "text.usetex": True}]):
        assert model.to_html(X) == page
    assert not plt.get_fignums()


def test_names_that_no_file_can_hold_are_spelled_out():
    X = family_table().rename(columns={"parent": "a\x00b", "child": "c\ufffe"})
    page = LocalISALiNG(target="target").fit(X).to_html(X).encode()
    assert rb"a\x00b" in page
    assert b"\x00" not in page
    assert "\ufffe".encode() not in page


@pytest.mark.parametrize(
    ("value", "std_error", "written"),
    [
        (0.84321, 0.026, "0.843 (0.792 to 0.894)"),
        (2893.4, 270, "2890 (2360 to 3420)"),
        (3.21e-9, 1e-10, "3.21e-09 (3.01e-09 to 3.41e-09)"),
        (-0.0001, 0.1, "0.00 (-0.20 to 0.20)"),
        (-3, 0, "-3"),
        (0.5, np.nan, "0.5"),
        (np.nan, np.nan, "unknown"),
    ],
)
def test_figures_have_the_digits_that_their_error_allows(value, std_error, written):
    text = f"{estimate(value, std_error)} {interval(value, std_error)}"
    assert text.strip() == written.replace("-", "\N{MINUS SIGN}")


@pytest.mark.parametrize(
    ("name", "value", "width", "written"),
    [
        ("prior_knowledge", Path("tiers.txt"), 2, "'tiers.txt'"),
        ("threshold", np.float64(0.5), 2, "0.5"),
        ("prior_knowledge", np.eye(2, dtype=int), 2, "[[1, 0], [0, 1]]"),
        ("prior_knowledge", np.zeros((200, 200)), 200, "(ndarray, not shown here)"),
        ("prior_knowledge", BackgroundKnowledge(), 2, "(BackgroundKnowledge, not shown here)"),
    ],
)
def test_an_argument_is_written_out_or_named(name, value, width, written, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tiers.txt").write_text("addtemporal\n1 X1\n2 X2\n")
    X = np.random.default_rng(0).laplace(size=(300, width))
    page = LocalISALiNG(target=0, **{name: value}).fit(X).to_html(X)
    (code,) = rows(sections(page)["settings"])[-1]
    assert re.search(rf"\b{name}={re.escape(written)}[,)]", code)
