"""The data behind each link, read back from the figure and compared with least squares."""

import io

import numpy as np
import pandas as pd
import pytest
from known_models import AWKWARD, FAMILY, LOOP, NAMES, draw, family_table
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.exceptions import NotFittedError

from lingam_local import LocalISALiNG, simulate


def panels(model, X, **options):
    """Return each panel by the link in its title."""
    axes = model.plot_checks(X, **options).axes
    return {" ".join(ax.get_title().splitlines()[:-1]): ax for ax in axes}


def points(ax):
    return np.asarray(ax.collections[0].get_offsets())


def marks(ax, start):
    """Return the points of the marks whose label starts in some way."""
    found = [line.get_xydata() for line in ax.lines if line.get_label().startswith(start)]
    return np.vstack([np.empty((0, 2)), *found])


def slope(ends):
    return np.polyfit(*ends.T, 1)[0]


def taken_out(table, pair, others):
    design = np.c_[np.ones(len(table)), table[others]]
    fitted = design @ np.linalg.lstsq(design, table[pair], None)[0]
    return (table[pair] - fitted + table[pair].mean()).to_numpy()


def assert_shows(ax, expected):
    """Every point is a row, and every row is within a hundredth of the frame of a point."""
    frame = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    distances = cdist(points(ax) / frame, expected / frame, "chebyshev")
    assert distances.min(axis=1).max() < 1e-6
    assert distances.min(axis=0).max() <= 0.01


@pytest.mark.parametrize("n_rows", [100, 1500])
def test_points_are_the_residuals_on_the_other_causes(make, n_rows):
    X = family_table(n_rows) * [1, 1e4, 1, 1e-4, 1, 1] + 50
    model = make("target", outliers="keep").fit(X)
    ax = panels(model, X)["target → child"]
    assert_shows(ax, taken_out(X, ["target", "child"], ["spouse"]))
    assert slope(marks(ax, "fitted line")) == pytest.approx(model.adjacency_matrix_[2, 1])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("target (adjusted)", "child (adjusted)")


def test_a_lone_cause_is_shown_as_it_was_measured():
    X = family_table(noise="exponential")
    ax = panels(LocalISALiNG(target="target").fit(X), X)["parent → target"]
    assert_shows(ax, X[["parent", "target"]].to_numpy())
    assert ax.get_xlabel() == "parent"


def test_covariates_are_taken_out():
    X = family_table(noise="exponential").assign(age=np.arange(1000) % 50)
    X[NAMES] += 0.1 * X[["age"]].to_numpy()
    ax = panels(LocalISALiNG(target="target", covariates="age").fit(X), X)["spouse → child"]
    assert_shows(ax, taken_out(X, ["spouse", "child"], ["target", "age"]))


def test_on_a_loop_the_points_follow_each_true_weight():
    X = draw(LOOP, 3000, noise="uniform")
    found = panels(LocalISALiNG(target=1).fit(X), X)
    for cause, effect in (1, 2), (2, 1):
        curve = marks(found[f"column {cause} → column {effect}"], "smooth curve")
        assert slope(curve) == pytest.approx(LOOP[effect, cause], abs=0.1)


def test_each_link_has_a_panel_with_its_verdict_the_strongest_first():
    X = family_table(noise="laplace") * [100, 1, 1, 0.01, 1, 1]
    X["loner"] += X["target"].clip(0)
    model = LocalISALiNG(target="target").fit(X)
    links, spread = model.evidence_, X.std()
    links["strength"] = links["weight"] * links["cause"].map(spread) / links["effect"].map(spread)
    expected = links.sort_values("strength", key=abs, ascending=False)
    titles = [ax.get_title().split() for ax in model.plot_checks(X).axes]
    assert links["verdict"].nunique() > 1
    assert np.array(titles)[:, [0, 2, 3]].tolist() == (
        expected[["cause", "effect", "verdict"]].to_numpy().tolist()
    )


def test_a_link_without_a_weight_shows_its_curve_and_no_line():
    X = family_table(2000, noise="uniform")
    X["loner"] = X["target"] ** 2 + 0.2 * X["loner"]
    ax = panels(LocalISALiNG(target="target").fit(X), X)["target — loner"]
    x, y = marks(ax, "smooth curve").T
    assert abs(y - x**2).max() < np.ptp(x**2) / 10
    assert not len(marks(ax, "fitted line"))


def test_errors_are_marked_on_the_frame_and_gaps_are_left_out():
    X = family_table(noise="uniform")
    X.loc[:2, "target"], X.loc[2:9, "parent"] = -999, np.nan
    X.loc[:1, "parent"] = -1, 1
    before = X.copy()
    ax = panels(LocalISALiNG(target="target", missing="drop").fit(X), X)["parent → target"]
    bottom = ax.get_ylim()[0]
    assert bottom > -5
    np.testing.assert_allclose(marks(ax, "set aside"), [[-1, bottom], [1, bottom]])
    assert_shows(ax, X.loc[10:, ["parent", "target"]].to_numpy())
    pd.testing.assert_frame_equal(X, before)


def test_the_rows_of_the_causes_experiment_stand_out():
    X = simulate.sample_experiments(FAMILY, [0, 1, 3], 150, noise="laplace", random_state=0)
    ax = panels(LocalISALiNG(target="x1", conditions="condition").fit(X), X)["x0 → x1"]
    pair = X.set_index("condition")[["x0", "x1"]]
    assert_shows(ax, pair.loc[["control", "x3"]].to_numpy())
    pushed = marks(ax, "rows that perturb")
    assert len(pushed) > 130
    assert cdist(pushed, pair.loc["x0"]).min(axis=1).max() < 1e-9
    np.testing.assert_allclose(marks(ax, "their mean"), [pair.loc["x0"].mean()])
    np.testing.assert_allclose(marks(ax, "mean of controls"), [pair.loc["control"].mean()])


def test_rows_that_break_the_effects_equation_are_not_shown():
    X = family_table(2000, noise="laplace").assign(run=np.repeat(["control", "heat"], 1000))
    X.loc[1000:, ["parent", "target", "child", "grandchild"]] += [3, -2.6, -1.82, -1.09]
    X.loc[1500, "target"] = -999
    model = LocalISALiNG(target="target", conditions="run", perturbed={"heat": None}).fit(X)
    ax = panels(model, X)["parent → target"]
    assert_shows(ax, X.loc[:999, ["parent", "target"]].to_numpy())
    assert len(model.set_aside_) == 1
    assert not len(marks(ax, "set aside"))
    assert "†</span>" in model.to_html(X).replace("†,", "†")


def test_the_targets_own_links_are_kept_before_stronger_ones():
    B = FAMILY.copy()
    B[2, 3] = 20
    X = pd.DataFrame(draw(B), columns=NAMES)
    model = LocalISALiNG(target="target").fit(X)
    assert next(iter(panels(model, X))) == "spouse → child"
    assert list(panels(model, X, max_links=2)) == ["parent → target", "target → child"]


def test_long_names_that_differ_in_the_middle_stay_apart():
    X = family_table().rename(columns="normalised_expression_of_{}_in_liver".format)
    figure = LocalISALiNG(target=1).fit(X).plot_checks(X)
    titles = [ax.get_title().replace("\n", "") for ax in figure.axes]
    assert sum(X.columns[1] in title for title in titles) == 2


def test_many_rows_make_few_points_and_keep_a_lone_one():
    model = LocalISALiNG(target="target", outliers="keep", hidden_factors=0).fit(family_table())
    X = family_table(100_000, seed=1, noise="laplace")
    X.loc[54_321, ["parent", "target"]] = 9, -9
    shown = points(panels(model, X, max_links=3)["parent → target"])
    assert len(shown) < 5000
    assert cdist(shown, [[9, -9]]).min() < 1e-9


def test_with_forty_links_it_says_how_many_it_left_out():
    X = np.random.default_rng(0).laplace(size=(1000, 41))
    X[:, 1:] += X[:, [0]]
    model = LocalISALiNG(target=0, hidden_factors=0).fit(X)
    for options, n_panels in ({}, 20), ({"max_links": 3}, 3):
        figure = model.plot_checks(X, **options)
        assert len(figure.axes) == n_panels
        assert f"leave out {40 - n_panels} of the 40 links" in figure.texts[0].get_text()


def test_a_fit_without_links_says_so():
    figure = LocalISALiNG(target="loner").fit(X := family_table()).plot_checks(X)
    figure.savefig(io.BytesIO())
    assert figure.texts[0].get_text().startswith("No edges found")
    assert not figure.axes


def test_a_pair_without_a_complete_row_says_so():
    model = LocalISALiNG(target="target", missing="drop").fit(X := family_table())
    X.loc[:499, "parent"] = X.loc[500:, "target"] = np.nan
    assert panels(model, X)["parent → target"].texts[0].get_text().startswith("No row")


def test_a_sparse_table_gives_the_same_points():
    X = draw(FAMILY)
    model = LocalISALiNG(target=1).fit(X)
    dense, packed = (model.plot_checks(table).axes[0] for table in (X, sparse.csr_array(X)))
    np.testing.assert_allclose(points(dense), points(packed), atol=1e-9)


def test_awkward_names_are_no_markup():
    X = family_table().set_axis(AWKWARD, axis=1)
    figure = LocalISALiNG(target=AWKWARD[1]).fit(X).plot_checks(X)
    figure.savefig(io.BytesIO())
    assert f"{AWKWARD[3]} (adjusted)" in {ax.get_xlabel() for ax in figure.axes}


@pytest.mark.parametrize("method", ["plot_checks", "to_html"])
def test_it_needs_a_fit_and_its_columns(method):
    model, X = LocalISALiNG(target="loner"), family_table()
    with pytest.raises(NotFittedError):
        getattr(model, method)(X)
    with pytest.raises(ValueError, match="'spouse'"):
        getattr(model.fit(X), method)(X.drop(columns="spouse"))


@pytest.mark.parametrize("number", [0, -1, 2.5, None])
def test_max_links_is_a_count(number):
    with pytest.raises(ValueError, match="max_links must be an integer"):
        LocalISALiNG(target=1).fit(X := draw(FAMILY)).plot_checks(X, max_links=number)
