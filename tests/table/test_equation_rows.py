"""A gap must never pass for a value, wherever an equation is tested."""

import numpy as np
import pandas as pd
import pytest

from lingam_local import LocalISALiNG


def chain(seed, n_rows=3000):
    rng, table = np.random.default_rng(seed), {}
    for before, name in zip([None, *"abc"], "abcd", strict=True):
        table[name] = rng.uniform(-1, 1, n_rows) + 0.9 * table.get(before, 0)
    return pd.DataFrame(table)


def with_gaps(X, column, share):
    return X.assign(**{column: X[column].mask(np.random.default_rng(9).random(len(X)) < share)})


def links_of(X, **arguments):
    evidence = LocalISALiNG(missing="drop", **arguments).fit(X).evidence_
    return {"".join(sorted(pair)) for pair in zip(evidence.cause, evidence.effect, strict=True)}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("share", [0.25, 0.6])
def test_gaps_in_a_mediator_leave_no_link_across_it(seed, share):
    X = with_gaps(chain(seed), "b", share)
    assert links_of(X, target="c") == {"bc", "cd"}
    assert links_of(X) == {"ab", "bc", "cd"}


@pytest.mark.parametrize("seed", range(3))
def test_a_mediator_with_gaps_explains_its_cause_from_outside_the_blanket(seed):
    X = with_gaps(chain(seed), "b", 0.4)
    assert links_of(X, target="c", markov_blanket=["d"]) == {"bc", "cd"}


def test_a_nearly_empty_column_hides_no_link():
    X = chain(0)
    X = with_gaps(X.assign(e=X["c"] + X["a"].to_numpy()[::-1]), "e", 0.995)
    assert "bc" in links_of(X, target="c", markov_blanket=["d"])
