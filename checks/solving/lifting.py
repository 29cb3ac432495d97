"""Each `extr` and each limit in the time becomes a name, with a stage that finds its value."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.logic.boolalg import Boolean

from derivation.iterations import NotRunnable
from derivation.iterations.system import System
from derivation.printing import text
from derivation.terms.binders import DerivativeAt, bound_variables, substitute
from derivation.terms.building import build, function_of, map_parts
from derivation.terms.implicit import Eventually, Stationary
from derivation.terms.names import internal


class Stage(NamedTuple):
    """Some names, and the equations that fix them or else the limit that one of them is."""

    names: tuple[Symbol, ...]
    equations: tuple[sp.Eq, ...] = ()
    limit: Eventually | None = None
    is_assumed: bool = False
    """Whether the equations are assumptions, so that each solution is a point to be tried."""


class Lifting:
    def __init__(self, system: System) -> None:
        self.labels: dict[Symbol, str] = {}
        self.stages: list[Stage] = []
        self.ranges: list[Boolean] = []
        """The conditions under which the stationary points are sought."""
        self._lifted: dict[Basic, Expr] = {}
        self._in_rules = system.rules.free_symbols

    def lift(self, term: Basic, around: tuple[Basic, ...] = ()) -> Any:
        """Replace each `extr` and limit by a name. `around` are the operators that enclose it."""
        if not term.has(Stationary, Eventually):
            return term
        if isinstance(term, DerivativeAt):
            return DerivativeAt(
                self.lift(term.function, (*around, term)), self.lift(term.point, around)
            )
        if not isinstance(term, Stationary | Eventually):
            return map_parts(lambda part: self.lift(part, (*around, term)), term)
        rests_on = term.free_symbols | (self._in_rules if isinstance(term, Eventually) else set())
        slopes = [
            own for own in around if isinstance(own, DerivativeAt) and own.variable in rests_on
        ]
        # By the envelope theorem, one derivative may hold a stationary point fixed.
        at = {own.variable: own.point for own in slopes[:1] if isinstance(term, Stationary)}
        bound = {v for own in around for v in bound_variables(own)}
        if slopes[1:] or (bound - at.keys()) & (
            rests_on | sp.Tuple(*at.values()).free_symbols - at.keys()
        ):
            raise NotRunnable(
                "An extr or a limit in the time cannot move with an integral or a derivative "
                "around it, but for the first derivative of an extr."
            )
        if (key := sp.Tuple(term, *at.values())) not in self._lifted:
            self._lifted[key] = (
                self._limit(term) if isinstance(term, Eventually) else self._extr(term, at)
            )
        return self._lifted[key]

    def _new(self, label: str) -> Symbol:
        self.labels[name := internal("s", len(self.labels))] = label
        return name

    def _limit(self, limit: Eventually) -> Expr:
        name = self._new(text(limit, as_typed=True))
        self.stages.append(Stage((name,), limit=limit.with_body(self.lift(limit.body))))
        return name

    def _extr(self, body: Expr, at: Mapping[Symbol, Expr]) -> Expr:
        names: dict[Symbol, Symbol] = {}
        while isinstance(body, Stationary):
            names[body.variable] = self._new(text(body.variable))
            self.ranges += sp.And.make_args(substitute(body.condition, {**at, **names}))
            body = body.body
        body = substitute(self.lift(body), names)
        slopes = (DerivativeAt(function_of(v, substitute(body, at)), v) for v in names.values())
        self.stages.append(
            Stage((*names.values(),), tuple(build(sp.Eq, own, S.Zero) for own in slopes))
        )
        return body
