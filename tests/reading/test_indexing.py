"""Open sums get their ranges, and subscripted names become entries of arrays."""

from itertools import combinations

import pytest
import sympy as sp
from reading_stages import resolved

from derivation.language import Unknown
from derivation.language.choices import Choices
from derivation.language.indexing.statement import indexed
from derivation.terms.arrays import Entry, Kronecker
from derivation.terms.measures import PerIndex

i, j, N = sp.symbols("i j N", real=True)
INDICES = r"i, j \in [N]"
X = (2, 3, 5, 7)


def with_entries(text, assume):
    term, facts = resolved(text, assume)
    found = indexed([term], facts, Choices())
    return *found.statement, found.facts


def value(term, point):
    """The value of a term in the entries of X, by explicit loops."""
    if isinstance(term, sp.Sum | sp.Product):
        body, (index, *ends) = term.args
        first, last = (value(end, point) for end in ends)
        parts = (value(body, point | {index: sp.S(k)}) for k in range(first, last + 1))
        return sp.Add(*parts) if isinstance(term, sp.Sum) else sp.Mul(*parts)
    parts = [value(part, point) for part in term.args]
    if isinstance(term, Entry):
        return sp.S(X[parts[1] - 1])
    if isinstance(term, Kronecker):
        return sp.KroneckerDelta(*parts)
    return term.func(*parts) if parts else point.get(term, term)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\sum_j x_j", 17),
        (r"\sum_{j \ne i} x_j", 2 + 5 + 7),
        (r"\prod_{j \ne i} x_j", 2 * 5 * 7),
        (r"\sum_{i < j} x_i x_j", sum(p * q for p, q in combinations(X, 2))),
        (r"\sum_{i, j} x_i x_j", 17**2),
        (r"\sum_j \delta_{ij} x_j", 3),
        (r"\sum_{j=2}^{N} x_{j-1} x_j", 2 * 3 + 3 * 5 + 5 * 7),
    ],
)
def test_a_sum_runs_over_the_indices_that_are_meant(text, expected):
    term, _ = with_entries(text, INDICES)
    assert value(term, {N: sp.S(4), i: sp.S(2)}) == expected


def test_a_name_with_no_index_stays_a_number():
    term, _ = with_entries("x_1 + x_2", "x_1 > 0")
    assert not term.has(Entry)
    assert len(term.free_symbols) == 2


def test_an_assumption_on_one_entry_is_about_every_entry():
    _, facts = with_entries("x_i + x_j", f"{INDICES}, x_i > 0")
    (condition,) = facts.conditions
    (index,) = condition.lhs.indices
    assert index not in (i, j)
    assert facts.ranges[index] == (1, N)


def test_a_law_binds_its_index():
    _, facts = with_entries("x_j", rf"{INDICES}, x_i \sim N(i, 1)")
    (law,) = facts.laws.values()
    assert isinstance(law, PerIndex)
    assert not law.free_symbols


def test_a_law_for_one_entry_alone_is_declined():
    with pytest.raises(Unknown, match="all the entries at once"):
        with_entries(r"\sum_j x_j", rf"{INDICES}, x_1 \sim N(0, 1)")
