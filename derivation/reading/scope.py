"""What is known when a formula is read: definitions, assumptions and the built-in functions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.family import Density, Mean, Slope, Threshold, Variance
from derivation.reading.lexer import Name
from derivation.special import NormalDensity, NormalDistribution
from derivation.unevaluated import build, substitute


class Function(NamedTuple):
    arity: int
    """The number of arguments in brackets: 0 for a named value."""
    apply: Callable[..., Expr]
    subscripted: bool = False
    """Whether a subscript gives one more argument, the last."""

    @classmethod
    def of(cls, parameters: list[Symbol], body: Expr, subscripted: bool) -> "Function":
        def apply(*arguments: Expr) -> Expr:
            return substitute(body, dict(zip(parameters, arguments, strict=True)))

        return cls(len(parameters) - subscripted, apply, subscripted)


def _built_in(kind: type, arity: int, subscripted: bool = False) -> Function:
    return Function(arity, lambda *arguments: build(kind, *arguments), subscripted)


BUILT_IN = {
    "f_": _built_in(Density, 3, True),
    "F_": _built_in(Mean, 2, True),
    "G_": _built_in(Variance, 2, True),
    "eta": _built_in(Threshold, 2),
    "etaprime": _built_in(Slope, 2),
    "Phi": _built_in(NormalDistribution, 1),
    "phi": _built_in(NormalDensity, 1),
    "varphi": _built_in(NormalDensity, 1),
    "Gamma": _built_in(sp.gamma, 1),
}
"""By name. A name that ends in _ takes its subscript as an argument."""


class Approach(NamedTuple):
    variable: Symbol
    target: Expr
    side: str
    """"+", "-" or "+-", as in SymPy's Limit."""


@dataclass
class Scope:
    functions: dict[str, Function | str] = field(default_factory=lambda: dict(BUILT_IN))
    """A string says why a name cannot be used."""
    conditions: list[Boolean] = field(default_factory=list)
    integers: set[Symbol] = field(default_factory=set)
    declared: set[Symbol] = field(default_factory=set)
    """Symbols that an assumption mentions, and that are therefore numbers."""
    gaussians: dict[Symbol, tuple[Expr, Expr]] = field(default_factory=dict)
    """The mean and variance of each. They are independent."""
    approaches: dict[Symbol, Approach] = field(default_factory=dict)

    def copy(self) -> "Scope":
        return Scope(**{name: value.copy() for name, value in vars(self).items()})


def label(name: Name, *, primes: bool = True, subscript: bool = True, font: bool = True) -> str:
    """The name as SymPy spells it: tauhat_0, xprime."""
    style = name.font if font and name.font in ("bb", "cal", "scr", "frak", "sf") else ""
    below = "".join(t.text.lstrip("\\") for t in name.subscript if t.text not in ("{", "}"))
    below = (
        below.replace("rightarrow", "→").replace("to", "→") if len(name.subscript) > 2 else below
    )
    stem = name.base + style + name.marks + "prime" * (name.primes * primes)
    return f"{stem}_{below}" if below and subscript else stem
