"""An assumption still holds under a binder. Here each binder is rewritten so that it does."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy import Basic, Expr, S, Symbol, oo
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.arrays.measures import Integrated
from derivation.arrays.nodes import Entry
from derivation.language import Unknown
from derivation.language.assuming.averages import against, averaged
from derivation.language.assuming.deltas import sifted
from derivation.language.assuming.dependence import Motion
from derivation.language.assuming.facts import Facts, connected
from derivation.language.choices import Choices
from derivation.language.resolving import arithmetic
from derivation.language.terms import (
    Approach,
    Call,
    Expectation,
    instantiated,
    may_coincide,
    sort_of,
    whole,
    whole_line,
)
from derivation.printing import text
from derivation.scalars.extrema import Extremum
from derivation.scalars.unevaluated import Integral, bound_variables, build, function_of, rebuilt

BINDERS = (
    Call,
    Expectation,
    Extremum,
    Integrated,
    sp.Integral,
    sp.Sum,
    sp.Product,
    sp.Limit,
    sp.Derivative,
)
COUNTERS = ("i", "j", "k", "n")
Bound = Sequence[Symbol]


class Binders:
    """Writes out calls and expectations too. Inner binders go first, so outer ones see it all."""

    def __init__(self, facts: Facts, choices: Choices, notes: list[str]) -> None:
        self.choices, self.notes = choices, notes
        self.doubts: list[str] = []
        """Reasons why a counterexample may be none."""
        self.unlimited: set[Symbol] = set()
        """The variables of integrals that have no limits."""
        self.facts = replace(facts, conditions=[c for c in facts.conditions if not c.has(*BINDERS)])
        for condition in facts.conditions:
            if condition.has(Expectation) and len(condition.free_symbols & facts.laws.keys()) > 1:
                raise Unknown("An assumption may make random variables depend on one another.")
        laws = {v: self.honoured(law) for v, law in facts.laws.items()}
        self.facts = replace(self.facts, laws=laws)
        self.facts = replace(self.facts, conditions=list(map(self.honoured, facts.conditions)))

    def honoured(self, term: Basic, bound: Bound = ()) -> Any:
        if not term.has(*BINDERS):
            return term
        if isinstance(term, Call):
            return self._call(term, bound)
        if isinstance(term, Expectation):
            body, *over = term.args
            return averaged(self.honoured(body, bound), over, self.facts, bound)
        if isinstance(term, Integrated):
            f, law, *shape = term.args
            body = self._moved(f.expr, f.variables[0], bound)[0]
            found = against(body, f.variables[0], self.honoured(law, bound), self.facts)
            return Integrated(*found.args, *shape) if shape else found
        if isinstance(term, Extremum):
            return self._extremum(term, bound)
        if isinstance(term, sp.Integral | sp.Sum | sp.Product):
            return self._over_range(term, bound)
        if isinstance(term, sp.Limit):
            body, variable, target, side = term.args
            where = Approach(variable, self.honoured(target, bound), str(side))
            return self.limit(self.honoured(body, [*bound, variable]), where, bound)
        if isinstance(term, sp.Derivative):
            return self._derivative(term, bound)
        inner = [*bound, *bound_variables(term)]
        return rebuilt(term, [self.honoured(part, inner) for part in term.args])

    def _moved(self, body: Expr, variable: Symbol, bound: Bound) -> tuple[Expr, Motion]:
        motion = Motion([variable], self.facts, bound)
        return motion.applied(self.honoured(body, [*bound, variable])), motion

    def _conditions(self, motion: Motion) -> list[Boolean]:
        """Those on the variable, apart from the equations that it has followed."""
        stated = [c for c in self.facts.on(motion.moving) if c not in motion.followed]
        wholes = map(whole, sp.ordered(self.facts.integers & motion.moving))
        return [motion.applied(condition) for condition in (*stated, *wholes)]

    def _call(self, call: Call, bound: Bound) -> Expr:
        function, *arguments = call.args
        parameters = list(function.variables)
        body = self.honoured(function.expr, parameters)
        for parameter in parameters:
            motion = Motion([parameter], self.facts, parameters)
            # Elements are given their indices by the call itself.
            moved = [v for v in body.free_symbols if v in motion.rules]
            body = instantiated(body, {v: motion.applied(v) for v in moved})
        values = [self.honoured(argument, bound) for argument in arguments]
        captured = (body.free_symbols - set(parameters)) & set(bound)
        for variable in sp.ordered(captured & sp.Tuple(*values).free_symbols):
            raise Unknown(f"A definition has a {text(variable)} of its own. Rename one of the two.")
        return arithmetic.bounded(instantiated(body, dict(zip(parameters, values, strict=True))))

    def _over_range(self, term: Any, bound: Bound) -> Expr:
        *inner, (variable, *ends) = term.limits
        body = term.func(term.function, *inner) if inner else term.function
        body, motion = self._moved(body, variable, bound)
        ends = [self.honoured(end, bound) for end in ends]
        if ends:  # they take precedence over what is assumed of the variable
            tied = sort_of(sp.Tuple(*self.facts.on([variable]))).variables - motion.moving
            tied = (
                frozenset() if self.facts.has_arrays and not isinstance(term, sp.Integral) else tied
            )
            for other in sp.ordered((tied & body.free_symbols) - sp.Tuple(*ends).free_symbols):
                self.doubts.append(
                    f"But what is assumed of {text(other)} may be meant for each {text(variable)}."
                )
            is_integral = isinstance(term, sp.Integral)
            return (
                sifted(body, variable, ends) if is_integral else term.func(body, (variable, *ends))
            )
        self.unlimited.add(variable)
        region = sp.And(*self._conditions(motion))
        if region.has(sp.Eq):
            raise Unknown(
                f"An integral over {text(variable)} cannot keep to what is assumed of it."
            )
        if region == sp.true and variable in self.facts.shapes:
            return Integral(body, (variable, -oo, oo))
        if region == sp.true:
            self.notes.append("An integral without limits is over the whole line.")
        else:
            self.notes.append("An integral without limits is over all that the assumptions allow.")
            body = arithmetic.cases([(body, region), (S.Zero, sp.true)])
        return sifted(body, variable, (-oo, oo))

    def _extremum(self, problem: Extremum, bound: Bound) -> Expr:
        ((variable,), body), (_, domain) = (part.args for part in problem.args)
        body, motion = self._moved(body, variable, bound)
        stated = None if domain == 1 else self._moved(domain.args[0].cond, variable, bound)[0]
        assumed, name = self._conditions(motion), text(variable)
        wholes = [condition for condition in assumed if condition.has(sp.floor)]
        if stated is not None and len(wholes) < len(assumed):
            ways = f"{name} in its stated range and as assumed", f"{name} in its stated range alone"
            assumed = assumed if self.choices.either(*ways) else wholes
        is_bounded = stated not in (None, whole_line(variable))
        region = sp.And(*assumed, *[stated] * is_bounded)
        may_count = region.free_symbols & self.facts.integers or (is_bounded and name in COUNTERS)
        if may_count and not region.has(sp.floor):
            ways = rf"{name} \in \mathbb{{R}}", rf"{name} \in \mathbb{{Z}}"
            is_real = variable in self.facts.declared or self.choices.either(*ways)
            region = region if is_real else sp.And(region, whole(variable))
        domain = S.One if region == sp.true else arithmetic.indicator(region)
        return problem.func(function_of(variable, body), function_of(variable, domain))

    def _derivative(self, derivative: sp.Derivative, bound: Bound) -> Expr:
        variables = list(dict.fromkeys(derivative.variables))
        written = body = self.honoured(derivative.expr, [*bound, *variables])
        for variable in variables:
            motion = Motion([variable], self.facts, [v for v in bound if v not in variables])
            if variable in (*self.facts.integers, *self.facts.ranges) or motion.rules.keys() & set(
                variables
            ):
                raise Unknown(
                    f"A derivative in {text(variable)} cannot keep to what is assumed of it."
                )
            body = motion.applied(body)
            for other in sp.ordered(body.free_symbols - set(variables)):
                if may_coincide(other, variable):
                    raise Unknown(f"{text(other)} may be {text(variable)} itself.")
        if body.free_symbols and not body.free_symbols & set(variables) and not body.has(Entry):
            raise Unknown(f"How {text(written)} depends on {text(variables[0])} is not defined.")
        return build(sp.Derivative, body, *derivative.variables)

    def limit(self, body: Expr, where: Approach, bound: Bound = ()) -> Expr:
        """Of a body whose own binders are honoured already."""
        variable, name = where.variable, text(where.variable)
        motion = Motion([variable], self.facts, bound)
        body, conditions = motion.applied(body), self._conditions(motion)
        for other in sp.ordered(connected(sort_of(body).depends_on, self.facts.conditions)):
            if other in self.facts.approaches and other != variable and other not in bound:
                raise Unknown(
                    f"{name} and {text(other)} tend to limits at once, which is not covered."
                )
        if not where.target.is_infinite and any(c.has(sp.floor) for c in conditions):
            raise Unknown(f"A whole number {name} can tend only to ∞.")
        # Where the limit over the reals exists, that over the whole numbers is the same.
        conditions = [c for c in conditions if not (isinstance(c, sp.Eq) and c.has(sp.floor))]
        ties = [c for c in conditions if not isinstance(c, sp.Ne) and where.target not in c.args]
        others = [c for c in self.facts.conditions if not sort_of(c).depends_on & motion.moving]
        tied = (
            connected(sp.Tuple(*ties).free_symbols - {variable}, others) - where.target.free_symbols
        )
        for other in sp.ordered((tied & body.free_symbols) - set(bound)):
            raise Unknown(f"An assumption ties {text(other)} to {name}, so it may move with it.")
        sides = "-" if where.target == oo else "+" if where.target == -oo else where.side
        outcomes = {side: [_holds_near(c, where, side) for c in conditions] for side in sides}
        if not (allowed := "".join(side for side in sides if False not in outcomes[side])):
            raise Unknown(
                f"{name} cannot tend to {text(where.target)} and keep to what is assumed."
            )
        if open_ := [c for k, c in enumerate(conditions) if outcomes[allowed[0]][k] is None]:
            body = arithmetic.cases([(body, sp.And(*open_))])
        return where._replace(side=allowed).of(body)


def _holds_near(condition: Boolean, where: Approach, side: str) -> bool | None:
    """Whether a plain bound on the variable holds close to the limit, if that is evident."""
    variable = where.variable
    if not isinstance(condition, Relational):
        return None
    if isinstance(condition, sp.Eq | sp.Ne):
        return isinstance(condition, sp.Ne) if variable in condition.args else None
    if variable not in condition.args or all(part.has(variable) for part in condition.args):
        return None
    is_above = condition.gts == variable
    other = condition.lts if is_above else condition.gts
    gap = where.target if where.target.is_infinite else (where.target - other).doit()
    if gap.is_zero:
        return is_above == (side == "+")
    is_known = gap.is_extended_positive or gap.is_extended_negative
    return is_above == bool(gap.is_extended_positive) if is_known else None
