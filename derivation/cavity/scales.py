"""Which iterates have a value at their node, and of what order. Each depends on the others'."""

from contextlib import suppress

import sympy as sp
from sympy import Rational, S, Symbol, oo

from derivation.cavity import NotReducible
from derivation.cavity.ensemble import entries_at
from derivation.cavity.expansion import Expansion
from derivation.cavity.rules import EdgeRules
from derivation.cavity.series import Unbounded
from derivation.cavity.terms import Total, is_message

UNKNOWN_MEAN = "the mean of its terms could not be shown to be zero"
MEAN = (
    "the mean of its terms is not zero. If the entries are of order 1/√N, their mean must be 0 or "
    "O(1/N): centre the matrix"
)
LARGE = (
    "the entries of the matrix are not small. They must be of order 1/√N, so that no one term "
    "matters: scale the matrix"
)


class GrowingSum(NotReducible):
    """A sum that must stay bounded does not. The message gives the cause."""

    def __init__(self, total: Total, cause: str) -> None:
        super().__init__(cause)
        self.total = total


def expansion_of(rules: EdgeRules) -> Expansion:
    """Find the iterates' orders by fixed-point iteration, from order 0 for each."""
    rounds = range(len(rules.heads) + 1)
    plain = Expansion(rules, dict.fromkeys(rules.heads, S.Zero))
    for _ in rounds:
        if (orders := dict.fromkeys(_orders_found(plain), S.Zero)) == plain.orders:
            break
        plain = Expansion(rules, orders)
    scaled = plain
    for _ in rounds:
        if (orders := _orders_found(scaled)) == scaled.orders:
            with suppress(Unbounded):
                for head in rules.heads.values():
                    scaled.order(scaled.rule(head))
                return Expansion(rules, orders)
        scaled = Expansion(rules, orders)
    raise _cause_of_growth(plain)


def _orders_found(expansion: Expansion) -> dict[Symbol, Rational]:
    """Return the orders of the iterates whose leading terms do not depend on their target."""
    found = {}
    for name, head in expansion.rules.heads.items():
        try:
            order = expansion.order(rule := expansion.rule(head))
            if not (is_message(head) and expansion.leading(rule).has(head.indices[-1])):
                found[name] = order if order != oo else S.Zero
        except NotReducible:  # with the right orders for the others, it may go away
            found[name] = S.Zero
    return found


def _cause_of_growth(expansion: Expansion) -> NotReducible:
    """Name a sum that grows. One with entries of the matrix in it is the likelier cause."""
    suspects, causes = [], list[tuple[bool, GrowingSum]]()
    for rule in map(expansion.rule, expansion.rules.heads.values()):
        try:
            if expansion.order(rule) < 0:
                suspects.append(rule)
        except Unbounded as found:
            suspects.append(found.argument)
    for total in (total for part in suspects for total in sp.ordered(part.atoms(Total))):
        k, (term, *_) = expansion.rules.summand(total)
        with suppress(Unbounded):
            if (order := expansion.order(total)) < 0:
                term = expansion.with_edge_rules(term)
                is_known = expansion.mean_of_leading(term, k) is not None
                has_mean = order < expansion.order(term) - 1
                cause = UNKNOWN_MEAN if not is_known else MEAN if has_mean else LARGE
                causes.append((bool(entries_at(term, k)), GrowingSum(total, cause)))
    fallback = False, NotReducible("The messages do not keep their size as N grows.")
    return max(causes, key=lambda pair: pair[0], default=fallback)[1]
