"""Statements about the tails of random variables, which estimates cannot follow far enough.

Where the law of the sum or the maximum is known, the statement is a formula in numbers in which the
size is an integer. Otherwise some special cases are such formulas, and they can refute it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp
from sympy import S
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.claims import Settings, Shown, Statement
from checks.findings import Evidence, Finding, Verdict
from checks.instances.problem import Problem
from checks.methods.arrays import ArrayFormula
from checks.methods.formula import Formula
from checks.processes.deadline import DeadlineMissed, deadline
from derivation.language.readings import Link
from derivation.printing import text
from derivation.probability.tails.known_laws import NoClosedForm
from derivation.probability.tails.statements import (
    in_closed_form,
    is_tail_bound,
    with_equal_entries,
    without_means,
)
from derivation.probability.tails.written_out import written_out
from derivation.scalars.tails import TailFunction
from derivation.terms.arrays import Array
from derivation.terms.building import build
from derivation.terms.functions import Arbitrary, Property
from derivation.terms.graphs import connected
from derivation.terms.measures import Integrated
from derivation.terms.sorts import NonScalar

SMALL_SIZES, SECONDS_EACH = (1, 2), 8
BY_KNOWN_LAW = "Its expectations were put in closed form, by laws that are known at every size."


@dataclass(frozen=True)
class TailFormula(Statement):
    """It is shown as the author wrote it, however it is judged."""

    stated: ArrayFormula
    formula_of: Callable[[Link], Formula]
    in_numbers: Statement | None = None
    """The same statement with plain integrals and sums, if it has no arrays."""

    def show(self) -> Shown:
        return (self.in_numbers or self.stated).show()

    def judge(self, settings: Settings) -> Finding:
        stated = self.stated
        if sp.Tuple(stated.relation, *stated.assume).has(Arbitrary, Property):
            return stated.judge(settings)
        is_equation = stated.relation.rel_op == "=="
        with suppress(NoClosedForm):
            found = self._in_closed_form(stated.relation).judge(settings)
            if found.verdict is not Verdict.INCONCLUSIVE or not (is_equation or self.in_numbers):
                # The closed form is not compared with the expectation, so it makes no proof.
                verdict = Verdict.SUPPORTED if found.verdict.holds else found.verdict
                evidence = (Evidence(BY_KNOWN_LAW), *found.evidence)
                return replace(found, verdict=verdict, evidence=evidence, steps=())
        if self.in_numbers:
            return self.in_numbers.judge(settings)
        refutations = self._refutations(settings) if is_tail_bound(stated.relation) else iter(())
        return next(refutations, None) or stated.judge(settings)

    @property
    def _conditions(self) -> list[Boolean]:
        """The conditions, apart from those that name something random, as S = Σ x_i does."""
        stated = self.stated
        random = {mean.variable for mean in stated.relation.atoms(Integrated)}
        own = [c for c in stated.assume if c.free_symbols.isdisjoint(random)]
        lengths = Problem(stated.relation, own, stated.ranges, stated.integers).lengths
        counts = [build(sp.Ge, n, S.One) for n in dict.fromkeys(lengths) if n.free_symbols]
        return [*own, *counts]

    def _in_closed_form(self, stated: Relational) -> Statement:
        conditions, ranges = self._conditions, self.stated.ranges
        bounds = (c for c in conditions if isinstance(c, sp.Gt | sp.Lt | sp.Ge | sp.Le))
        positive = {c.gts for c in bounds if _has_positive_end(c) and c.gts.is_Symbol}
        relation = in_closed_form(stated, positive)
        names = connected(relation.free_symbols, conditions)
        conditions = [
            without_means(c, positive) if c.free_symbols <= names else c for c in conditions
        ]
        terms = sp.Tuple(relation, *(c for c in conditions if c.free_symbols <= names))
        if not terms.has(NonScalar, *(index for index, *_ in ranges)):
            return self.formula_of(Link(relation, tuple(conditions), self.stated.integers))
        if relation.has(TailFunction):  # the arithmetic of whole arrays lacks them
            raise NoClosedForm
        return replace(self.stated, relation=relation, assume=tuple(conditions))

    def _refutations(self, settings: Settings) -> Iterator[Finding]:
        """Yield the failures of special cases: with equal entries, and at the smallest sizes."""
        for size in (None, *SMALL_SIZES):
            found = None
            with suppress(NoClosedForm, DeadlineMissed), deadline(SECONDS_EACH):
                at, special = self._at_size(size) if size else self._with_equal_entries()
                found = special.judge(settings)
            if found and found.verdict is Verdict.REFUTED and found.witness:
                witness = replace(found.witness, at=at | found.witness.at)
                yield replace(found, reason=f"It fails {witness}.", witness=witness)

    def _with_equal_entries(self) -> tuple[dict[str, str], Statement]:
        relation = self.stated.relation
        arrays = {a for a in relation.atoms(Array) if a.symbol in relation.free_symbols}
        if not arrays or sp.Tuple(*self._conditions).has(Array) or self.stated.ranges:
            raise NoClosedForm
        at = {text(array): "all ones" for array in sp.ordered(arrays)}
        return at, self._in_closed_form(with_equal_entries(relation))

    def _at_size(self, size: int) -> tuple[dict[str, str], Statement]:
        stated = self.stated
        problem = Problem(stated.relation, self._conditions, stated.ranges, stated.integers)
        parts, sizes = [problem.claim, *problem.conditions], dict.fromkeys(problem.sizes, S(size))
        if any(part.ranges for part in parts):
            raise NoClosedForm
        lowered = sp.Tuple(*(part.term for part in parts), *problem.on_sizes)
        relation, *conditions = written_out(lowered, sizes)
        formula = self.formula_of(Link(relation, tuple(conditions), frozenset()))
        if formula.stays_nested():
            raise NoClosedForm
        return {text(v): str(size) for v in sizes}, formula


def _has_positive_end(bound: Relational) -> bool:
    is_strict = bound.rel_op in ("<", ">")
    return bool(bound.lts.is_Number and (bound.lts > 0 or (is_strict and bound.lts == 0)))
