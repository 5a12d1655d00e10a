"""The paper's Examples 1 to 5, and its remark on three variables.

The graphs are built from the text's descriptions. Each is written in the paper's numbering,
from which ``target_first`` moves the target to position 0.
"""

from itertools import permutations

import numpy as np
import pytest
from exact_models import (
    ExactISA,
    assert_same_models,
    cycles_of,
    equivalence_class,
    from_edges,
    local_class,
    local_part,
    radius,
)

from lingam_local._model.equivalence import admissible_assignments

a, b, c, d = 0.8, -0.6, 0.7, 0.5


def target_first(edges, target):
    """Return the model of edges among X1, X2, ... with the target first and the rest in order."""
    order = sorted({v for edge in edges for v in edge}, key=lambda v: (v != target, v))
    return from_edges({(order.index(i), order.index(j)): w for (i, j), w in edges.items()})


def scrambled(truth):
    return ExactISA.of(truth).scrambled(np.random.default_rng(0))


def solve(isa):
    found, complete = admissible_assignments(isa.demixing, isa.identified, None)
    assert complete
    return [isa.model(one.variables) for one in found], [one.stable for one in found]


def test_example_1_confounded_parents_form_a_subspace_and_keep_their_weights():
    truth = target_first({(1, 2): a, (1, 3): b, (2, 4): c, (3, 4): d}, target=4)
    isa = scrambled(truth)
    assert sorted(np.bincount(isa.labels)) == [1, 2]
    assert_same_models(solve(isa)[0], [local_part(truth)])


def test_example_2_a_hidden_path_between_parents_is_not_reported_as_an_edge():
    truth = target_first({(1, 2): a, (2, 3): c, (1, 4): b, (3, 4): d}, target=4)
    # Rows and columns are X4, X1, X3.
    np.testing.assert_allclose(
        ExactISA.of(truth).demixing, [[1, -b, -d], [0, 1, 0], [0, -a * c, 1]]
    )
    assert_same_models(solve(scrambled(truth))[0], [local_part(truth)])


def test_example_3_a_hidden_cycle_rescales_a_parent_and_changes_nothing():
    truth = target_first({(1, 2): a, (2, 1): b, (2, 3): c}, target=3)
    # Rows and columns are X3, X2.
    np.testing.assert_allclose(ExactISA.of(truth).demixing, [[1, -c], [0, 1 - a * b]])
    found, stable = solve(scrambled(truth))
    assert_same_models(found, [local_part(truth)])
    assert stable == [True]


def test_example_4_a_nonzero_diagonal_alone_admits_a_wrong_model():
    chain = {(1, 3): a, (3, 4): b, (4, 2): c, (2, 5): d, (3, 5): 0.9}
    truth = target_first({**chain, (6, 1): 0.4, (6, 2): -1.1}, target=3)
    isa = scrambled(truth)
    by_diagonal = {
        tuple(np.array(columns)[isa.identified])
        for columns in permutations(range(5))
        if isa.demixing[range(5), columns].all()
    }
    # The true edge is X1 -> X3, at positions 1 and 0.
    assert any(isa.model(variables)[1, 0] != 0 for variables in by_diagonal)
    assert_same_models(solve(isa)[0], [local_part(truth)])


def test_example_5_a_cycle_through_hidden_variables_gives_two_acyclic_local_models():
    loop = {(1, 3): a, (3, 4): b, (4, 6): c, (6, 1): d}
    truth = target_first({**loop, (3, 5): 0.9, (2, 5): -0.4, (7, 1): 1.2, (7, 2): 0.3}, target=3)
    found, stable = solve(scrambled(truth))
    assert_same_models(found, local_class(truth))
    assert stable == [True, False]
    assert not any(cycles_of(model) for model in found)
    # The children are X4 and X5, or else X1 and X5.
    assert [np.flatnonzero(model[:, 0]).tolist() for model in found] == [[3, 4], [1, 4]]


@pytest.mark.parametrize(("back", "n_stable"), [(0.8, 0), (-2.0, 2)])
def test_intersecting_cycles_can_have_no_stable_model_or_several(back, n_stable):
    truth = target_first({(1, 2): 0.8, (2, 1): 0.8, (2, 3): 0.8, (3, 2): back}, target=2)
    found, stable = solve(scrambled(truth))
    assert_same_models(found, equivalence_class(truth))
    assert stable == [True] * n_stable + [False] * (3 - n_stable)
    assert stable == [radius(model) < 1 for model in found]
