"""What survives of a sum over messages, as N grows.

A term of order q adds up to order q − 1 if its mean is zero, and to q − 2 if it is not. So a sum
keeps its leading term, whose mean is zero, and the mean of the next. That mean is where the
corrections come in: each holds the entry of its own edge, which they meet again in the sum.
"""

from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Rational, S, Symbol, oo

from derivation.cavity import NotReducible
from derivation.cavity.messages import Messages
from derivation.cavity.rules import Summand
from derivation.cavity.terms import AtNode, Correction, Total, collected, expanded_terms, mapped
from derivation.scalars.special import SWITCHES
from derivation.terms.arrays import Entry
from derivation.terms.binders import substitute

MOST_SUMS = 40


class SumInLimit(NamedTuple):
    """What is left of a sum in the limit, before and after its means are taken."""

    fluctuation: Expr
    drift: Expr
    mean_drift: Expr
    is_exact_mean: bool

    @property
    def limit(self) -> Expr:
        return self.fluctuation + self.mean_drift


class Expansion(Messages):
    @cached_property
    def in_limit(self) -> Callable[[Total], SumInLimit]:
        return cache(self._in_limit)

    def order_of_sum(self, total: Total) -> Rational:
        k, (term, length, _) = self.rules.summand(total)
        if self.order(length) != -2:
            raise NotReducible("The sizes must grow in proportion, as in n = δN.")
        with self.writing_out(total.number):
            if (order := self.order(term := self.with_edge_rules(term))) == oo:
                return oo
            mean = self.mean_of_leading(term, k)
            return min(order - 1, (order if mean is None else self.order(mean)) - 2)

    def mean_of_leading(self, term: Expr, k: Symbol) -> Expr | None:
        """Average the leading term.

        A mean that vanishes at the document's values counts as 0, and the result then rests on
        those values.
        """
        first = collected(self.leading(term))
        if first.has(Correction) or (mean := self.mean(first, k)) is None:
            return None
        values = {v: x for v, x in self.rules.parameters.items() if mean.has(v)}
        at_values = mapped(
            substitute(mean, values), SWITCHES, lambda f: f.doit() if f.is_number else None
        )
        if self.order(mean) <= self.order(first) < self.order(at_values):
            self.needed_values |= values
            return at_values
        return mean

    def _in_limit(self, total: Total) -> SumInLimit:
        k, summand = self.rules.summand(total)
        term, order = self.with_edge_rules(summand.term), self.order(total)
        if (first := self.order(term)) == oo:
            return SumInLimit(S.Zero, S.Zero, S.Zero, is_exact_mean=True)
        if self.fluctuates(total):
            centred, drift = collected(self.leading(term)), self.next_term(total, term, first)
        else:
            centred, drift = S.Zero, self.leading(term)
        earlier, drift = self._from_earlier(collected(self.resolved(drift)), k, summand)
        mean = self.mean(drift, k)
        mean = drift if mean is None else self.at(mean, order + 2)
        whole = summand._replace(skipped=())
        return SumInLimit(
            _summed(centred, k, summand) + earlier,
            _summed(drift, k, whole),
            _summed(mean, k, whole),
            mean == drift or self.is_deterministic(drift, k),
        )

    def _from_earlier(self, drift: Expr, k: Symbol, summand: Summand) -> tuple[Expr, Expr]:
        """Split off the sums of earlier corrections, which a damped message remembers."""
        earlier, rest = S.Zero, S.Zero
        for term in expanded_terms(drift, lambda part: part.has(Correction)):
            if term.has(Correction):
                outside, inside = term.as_independent(k, as_Add=False)
                earlier += outside * self.rules.total(k, inside, summand.length, summand.skipped)
            else:
                rest += term
        if len(self.rules.summands) > MOST_SUMS:
            raise NotReducible(
                "The correction to a message depends on all the earlier ones, each with a weight "
                "of its own, so no iteration with a short memory gives it."
            )
        return earlier, rest


def _summed(term: Expr, k: Symbol, summand: Summand) -> Expr:
    """Sum the term over k, with all that does not depend on k taken outside."""

    def is_mixed(part: Expr) -> bool:
        others = {i for e in part.atoms(Entry, AtNode, Total) for i in e.indices if i.is_Symbol}
        return k in others and (len(others) > 1 or not part.is_Add)

    sums = []
    for monomial in expanded_terms(term, is_mixed):
        outside, inside = sp.factor_terms(monomial, clear=False).as_independent(k, as_Add=False)
        whole = summand._replace(term=inside).summed(k)
        sums.append(outside * (whole if inside.has(k) else summand.length * inside))
    return sp.Add(*sums)
