"""Which symbols the facts tie to which."""

import numpy as np
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import breadth_first_order

from derivation.terms.graphs import connected, reachable
from derivation.terms.names import Name, symbol

NODES = st.frozensets(st.integers(0, 7), max_size=2)


@given(st.lists(st.tuples(NODES, NODES), max_size=10))
def test_what_is_reachable_is_what_scipy_reaches(links):
    adjacency = np.zeros((8, 8))
    for sources, targets in links:
        adjacency[np.ix_(list(sources), list(targets))] = 1
    assert reachable([0], links) == set(breadth_first_order(adjacency, 0)[0])


def test_conditions_tie_symbols_through_one_another_and_through_indices():
    n, w, x, y, z = sp.symbols("n w x y z", real=True)
    a_n = symbol(Name("a", below=(n,)))
    assert connected([x], [a_n < y, w > z, y < x]) == {x, y, a_n, n}
