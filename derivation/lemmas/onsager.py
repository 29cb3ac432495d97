"""Lemma III.4: expanding the edge messages in ε = 1/√n gives AMP.

Each entry of A is of order ε, and each sum has of the order of 1/ε² terms. So messages known
to O(ε²) give node values to O(ε). The only input is the pair of edge rules: the Onsager term
is whatever the first-order corrections add up to.
"""

from functools import cache
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from derivation.lemmas.sums import in_vector_form, simplify_sum
from derivation.notation import (
    A,
    Rule,
    Smooth,
    SumOver,
    Term,
    a,
    b,
    i,
    j,
    t,
    term,
    x,
    x_edge,
    y,
    z,
    z_edge,
)
from derivation.symbols import N, delta, n

EDGE_RULES = (
    Rule(x_edge(t + 1, i, a), Smooth(0, t, SumOver(A(b, i) * z_edge(t, b, i), b, a))),
    Rule(z_edge(t, a, i), y(a) - SumOver(A(a, j) * x_edge(t, j, a), j, i)),
)
"""Eq. 13."""

NODE_OF = {x_edge: x, z_edge: z}
field, load = term("u", "N"), term("v", "n")
"""The two sums of the edge rules, with no term left out."""

_epsilon = sp.Dummy("epsilon", positive=True)


class Expanded(NamedTuple):
    messages: tuple[Rule, ...]
    """Each edge message, up to O(1/n)."""
    nodes: tuple[Rule, ...]
    """The node values, up to O(1/√n), in vector form."""


@cache
def expand_messages(rules: tuple[Rule, Rule] = EDGE_RULES) -> Expanded:
    """
    >>> from derivation.printing import text
    >>> text(expand_messages().nodes[1].right)
    '-Ax^t + y + ⟨η′_{t-1}(Aᵀz^{t-1} + x^{t-1})⟩·z^{t-1}/δ'
    """
    sums = [next(iter(rule.right.atoms(SumOver))) for rule in rules]
    names = [field(t, i), load(t, a)]
    messages = tuple(map(_to_first_order, rules, sums, names))
    # The terms dropped above are O(ε²). Times A and summed, they come to O(ε).
    totals = {
        name.func: Rule(name.whole(), in_vector_form(_complete_sum(total, messages)))
        for name, total in zip(names, sums, strict=True)
    }
    nodes = []
    for rule, total, name in zip(rules, sums, names, strict=True):
        value = in_vector_form(rule.right.xreplace({total: name}))
        while value.has(*totals):
            value = value.replace(lambda e: e.func in totals, lambda e: _apply(totals[e.func], e))
        nodes.append(Rule(_node(rule.left).whole(), value.subs(n, delta * N)))
    return Expanded(messages, tuple(nodes))


def _node(message: Term) -> Term:
    return NODE_OF[message.func](message.time, message.indices[0])


def _to_first_order(rule: Rule, total: SumOver, name: Term) -> Rule:
    """A message is its node's value, corrected for the one term that its sum leaves out."""
    summand, index, excluded = total.args
    left_out = summand.xreplace({index: excluded})
    # The message in that term is its own node's value plus O(ε), which the series will drop.
    (message,) = (e for e in left_out.atoms(Term) if e.is_message)
    left_out = _epsilon * left_out.xreplace({message: _node(message) + _epsilon * sp.Dummy()})
    exact = rule.right.xreplace({total: name - left_out})
    return Rule(rule.left, _node(rule.left) + exact.diff(_epsilon).subs(_epsilon, 0))


def _complete_sum(total: SumOver, messages: tuple[Rule, ...]) -> Expr:
    summand, index, _ = total.args
    for rule in messages:
        summand = summand.replace(
            lambda e, rule=rule: e.func == rule.left.func, lambda e, rule=rule: _apply(rule, e)
        )
    return simplify_sum(SumOver(summand, index))


def _apply(rule: Rule, target: Term) -> Expr:
    """The rule's right side, at the time and indices of `target`."""
    renamed = dict(zip(rule.left.indices, target.indices, strict=True))
    return rule.right.xreplace(renamed | {t: t + target.time - rule.left.time})
