"""What the operators have in common."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp
from flint import ctx, fmpq
from sympy import Expr, Symbol

from derivation.scalars.limits import Area
from derivation.scalars.special import unfolded
from derivation.terms.binders import Extremum
from numerics.precise import estimates, scan
from numerics.precise.balls import NoEnclosure, Value
from numerics.precise.scan import BallFunction

Environment = Mapping[Symbol, Value]
Compiled = Callable[[Environment], Value]
Compiler = Callable[[Expr], Compiled]

LANDMARK_BITS = 400


def along(function: Compiled, variable: Symbol, environment: Environment) -> BallFunction:
    return lambda value: function({**environment, variable: value})


class Body:
    """The body of a sum or an integral, as a function of its bound variable."""

    def __init__(self, body: Expr, variable: Symbol, compiled: Compiler) -> None:
        self.body, self.variable, self.compiled = body, variable, compiled

    def at(self, known: Environment, expr: Expr | None = None) -> BallFunction:
        """Return the body, or another term, as a function of the variable alone."""
        return along(self.compiled(self.body if expr is None else expr), self.variable, known)

    def parts(self, *kinds: type) -> set[Expr]:
        """Return the subterms of these kinds that depend on the variable."""
        return {part for part in unfolded(self.body).atoms(*kinds) if part.has(self.variable)}


def once(term: Expr, program: Compiled) -> Compiled:
    """A costly term is computed once for all the places that share it."""
    symbols, last = list(term.free_symbols), list[Any]([None, (), None])

    def evaluate(environment: Environment) -> Value:
        given = list(map(environment.get, symbols))
        if last[0] != ctx.prec or any(p is not q for p, q in zip(given, last[1], strict=True)):
            last[:] = ctx.prec, given, program(environment)
        return last[2]

    return evaluate


def is_nested(body: Expr, variable: Symbol) -> bool:
    """Return whether each value of the variable costs an estimate."""
    estimated = body.atoms(sp.Integral, sp.Limit, Extremum, Area)
    return any(variable in part.free_symbols for part in estimated)


def require_plain(body: Expr, variable: Symbol) -> None:
    if is_nested(body, variable):
        raise NoEnclosure("one estimate within another would be too slow and too rough")


def scanned_landmarks(
    parts: list[Compiled],
    variable: Symbol,
    environment: Environment,
    bits: int = LANDMARK_BITS,
    line: Iterable[fmpq] = scan.LINE,
) -> list[fmpq]:
    """Return the zeros and extrema of the parts. Each is scanned around those found before it."""
    found: list[fmpq] = []
    for part in parts:
        places = [*line, *scan.around(found[: estimates.MOST_LANDMARKS // 2])]
        marks = scan.landmarks(along(part, variable, environment), places, bits)
        for mark in marks:  # several parts of a formula often turn at one place
            if all(abs(mark - other) > (abs(mark) + 1) / 2 ** (bits - 40) for other in found):
                found.append(mark)
    return sorted(found)
