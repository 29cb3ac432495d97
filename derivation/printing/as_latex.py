"""A formula as LaTeX."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import sympy as sp
from sympy import Basic, Expr
from sympy.logic.boolalg import Boolean
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from derivation.family import Member
from derivation.printing.arrays import SharedPrinter
from derivation.printing.names import name_as_latex
from derivation.printing.notation import arguments_of, as_decimal, as_ratio, restriction
from derivation.scalars.special import Defined
from derivation.terms.binders import DerivativeAt, Extremum, without_shadowing
from derivation.terms.names import Name, name_of
from derivation.terms.operators.declaration import Sign
from derivation.terms.sorts import ArrayTerm

# Labels that are not plain letters.
NAMES = {
    "φ": r"\varphi",
    "Φ": r"\Phi",
    "Θ": r"\Theta",
    "N": r"\mathcal{N}",
    "δ_c": r"\delta_c",
    "ε_c": r"\varepsilon_c",
    "η": r"\eta",
    "η′": r"\eta'",
}
WITH_POWERS_FIRST = (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)
LARGE = (sp.Sum, sp.Product)


def latex(expr: Basic, *, as_typed: bool = False) -> str:
    """With `as_typed`, terms and factors keep the order in which they were written."""
    return _Latex({"order": "none"} if as_typed else {}).doprint(without_shadowing(expr))


def _is_constant(factor: Expr) -> bool:
    return not factor.has(ArrayTerm, *LARGE)


class _Latex(SharedPrinter, LatexPrinter):
    is_latex = True

    def name(self, name: Name) -> str:
        shown = name_as_latex(name, self.index)
        is_raised = name.above or name.star or name.primes
        # SymPy's own printing would put a power straight after it.
        return f"{{{shown}}}" if is_raised and self.order != "none" else shown

    def index(self, index: Basic) -> str:
        return re.sub(r"(\\[a-zA-Z]+ (?=[a-zA-Z]))| ", r"\1", latex(index.doit()))

    def over_range(self, sign: Sign, limits: Sequence[Expr], condition: Boolean, body: Expr) -> str:
        index, first, last = limits
        conditions = [c for c in sp.ordered(sp.And.make_args(condition)) if c != sp.true]
        below = list(map(self.show, conditions))
        if first != 1 or not conditions or getattr(conditions[0], "lhs", None) != index:
            below.insert(0, f"{self.show(index)} = {self.show(first)}")
        return f"{sign.latex}_{{{', '.join(below)}}}^{{{self.show(last)}}} {self._factor(body)}"

    def _print(self, expr: Any, **options: Any) -> str:
        power = options.get("exp")
        if (shown := self.by_rule(expr)) is not None:
            return shown
        if isinstance(expr, Member):
            subscript, arguments = arguments_of(expr, self)
            name = self._label(expr.label) + (f"_{{{subscript}}}" if subscript else "")
            return rf"{name}\left({arguments}\right)" + (f"^{{{power}}}" if power else "")
        if isinstance(expr, Defined):
            call = (
                rf"{self._label(expr.label)}\left({', '.join(map(self._print, expr.args))}\right)"
            )
            return call + (f"^{{{power}}}" if power else "")
        return super()._print(expr, **options)

    @staticmethod
    def _label(label: str) -> str:
        return NAMES.get(label, label if len(label) == 1 else rf"\mathrm{{{label}}}")

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return self.name(name_of(symbol))

    _print_Dummy = _print_Symbol

    def _factor(self, expr: Expr) -> str:
        return self.parenthesize(expr, PRECEDENCE["Add"])

    def _print_Rational(self, number: sp.Rational) -> str:
        return (self.order == "none" and as_decimal(number)) or super()._print_Rational(number)

    def _print_Mul(self, product: Expr) -> str:
        if self.order != "none":
            return super()._print_Mul(product)
        sign, top, bottom = as_ratio(product)

        # A sum would be cramped above the line, and would seem to reach over what follows it.
        sums = (k for k, factor in enumerate(top) if factor.has(*LARGE) and bottom)
        cut = min(sums, default=len(top))
        cut = cut if cut == len(top) else sum(1 for _ in takewhile(_is_constant, top[:cut]))
        if not bottom:
            return sign + self._product(top)
        upper, lower = (
            self._print(part[0]) if len(part) == 1 else self._product(part)
            for part in (top[:cut] or [sp.S.One], bottom)
        )
        return rf"{sign}\frac{{{upper}}}{{{lower}}} {self._product(top[cut:])}".rstrip()

    def _product(self, factors: list[Expr]) -> str:
        """With a dot wherever two factors could be read as one number, or as a call."""
        shown = ""
        for k, factor in enumerate(factors):
            own = self.parenthesize(factor, PRECEDENCE["Mul"], strict=False)
            if factor.is_Rational and factor > 0 and as_decimal(factor):
                own = self._print(factor)
            elif isinstance(factor, LARGE):
                own = self._print(factor)
                own = rf"\left({own}\right)" if factors[k + 1 :] else own
            is_call = own.startswith(r"\left(") and k and not factors[k - 1].is_Number
            is_call = is_call and not shown.endswith(r"\right)")
            if k:
                shown += r" \cdot " if own[0].isdigit() or is_call else " "
            shown += own
        return shown

    def _print_Pow(self, power: Expr) -> str:
        if self.order != "none" or power.exp == sp.S.Half:
            return super()._print_Pow(power)
        if power.exp == -1:
            return self._print_Mul(power)
        base = self._print(power.base)
        if isinstance(power.base, WITH_POWERS_FIRST) and power.exp.is_Integer and power.exp > 0:
            return self._print(power.base, exp=self._print(power.exp))
        is_name = power.base.is_Symbol and not re.search(r"[\^']", base)
        if not (is_name or re.fullmatch(r"\d+|\\?[a-zA-Z]+(_\{[\w,\\]*\})?", base)):
            base = rf"\left({base}\right)"
        return f"{base}^{{{self._print(power.exp)}}}"

    def _print_And(self, condition: Basic) -> str:
        r"""\wedge may also mean a minimum."""
        word = "and" if isinstance(condition, sp.And) else "or"
        parts = ((part, self._print(part)) for part in sp.ordered(condition.args))
        shown = (own if part.is_Relational else rf"\left({own}\right)" for part, own in parts)
        return rf" \text{{ {word} }} ".join(shown)

    _print_Or = _print_And

    def _print_Limit(self, limit: sp.Limit) -> str:
        return super()._print_Limit(limit).replace("lim", getattr(limit, "label", "lim"), 1)

    def _print_Extremum(self, problem: Extremum) -> str:
        below, body = self._print(restriction(problem)), self._print(problem.body)
        return rf"\operatorname{{{problem.label}}}_{{{below}}} \left[{body}\right]"

    def _print_DerivativeAt(self, derivative: DerivativeAt) -> str:
        variable, body, point = derivative.variable, derivative.body, derivative.point
        name, at = self._print(variable), self._print(point)
        return rf"\left.\frac{{d}}{{d {name}}} {self._factor(body)}\right|_{{{name} = {at}}}"

    def _print_Order(self, order: Expr) -> str:
        return rf"{self._label(order.label)}\left({self._print(order.size)}\right)"

    def _print_Mills(self, expr: Expr, exp: str | None = None) -> str:
        return rf"R\left({self._print(expr.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")
