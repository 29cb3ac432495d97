"""A formula as LaTeX."""

import re
from itertools import takewhile
from typing import Any

import sympy as sp
from sympy import Basic, Expr
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from derivation.arrays.nodes import Node
from derivation.family import Member
from derivation.printing.arrays import LATEX, ArrayPrinter, is_array_notation
from derivation.printing.notation import (
    BETWEEN,
    GREEK,
    arguments_of,
    as_decimal,
    as_ratio,
    parts_of_name,
    restriction,
)
from derivation.scalars.extrema import Extremum
from derivation.scalars.special import Defined
from derivation.symbols import Element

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
RAISED = {
    "prime": r"\prime",
    "star": "*",
    "fivestar": r"\star",
    "dagger": r"\dagger",
    "ddagger": r"\ddagger",
}
WITH_POWERS_FIRST = (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)
LARGE = (sp.Sum, sp.Product)
FONTS = ("cal", "scr", "frak", "bb", "sf", "rm")


def latex(expr: Basic, *, as_typed: bool = False) -> str:
    """With `as_typed`, terms and factors keep the order in which they were written."""
    return _Latex({"order": "none"} if as_typed else {}).doprint(expr)


def _script(text: str, *, has_indices: bool) -> str:
    """Among indices ij is two letters. Elsewhere a word is a label, as in g_out."""

    def shown(word: str) -> str:
        is_label = word[1:] and not has_indices and not parts_of_name(word)[1]
        return rf"\{word} " if word in GREEK else rf"\mathrm{{{word}}}" if is_label else word

    spelled = re.sub("[a-zA-Z]+", lambda word: shown(word[0]), text).replace(BETWEEN, "")
    return spelled.replace("→", r"\to ").replace("·", r"\cdot ").replace(" ,", ",").strip()


def _is_constant(factor: Expr) -> bool:
    return not factor.has(Node, *LARGE)


class _Latex(LatexPrinter):
    def _print(self, expr: Any, **options: Any) -> str:
        power = options.get("exp")
        if is_array_notation(expr):
            return ArrayPrinter(self, LATEX).shown(expr)
        if isinstance(expr, Member):
            subscript, arguments = arguments_of(expr, self)
            name = self._name(expr.label) + (f"_{{{subscript}}}" if subscript else "")
            return rf"{name}\left({arguments}\right)" + (f"^{{{power}}}" if power else "")
        if isinstance(expr, Defined):
            call = rf"{self._name(expr.label)}\left({', '.join(map(self._print, expr.args))}\right)"
            return call + (f"^{{{power}}}" if power else "")
        return super()._print(expr, **options)

    @staticmethod
    def _name(label: str) -> str:
        return NAMES.get(label, label if len(label) == 1 else rf"\mathrm{{{label}}}")

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        letter, marks, below, above = parts_of_name(symbol.name)
        shown = (
            rf"\{letter}" if letter in GREEK else letter if len(letter) == 1 else self._name(letter)
        )
        for mark in (mark for mark in marks if mark not in RAISED):
            command = "boldsymbol" if mark == "bold" else "math" * (mark in FONTS) + mark
            shown = rf"\{command}{{{shown}}}"
        below, above = (_script(s, has_indices=isinstance(symbol, Element)) for s in (below, above))
        raised = "".join(f"{RAISED[mark]} " for mark in marks if mark in RAISED) + above
        shown += f"_{{{below}}}" * bool(below)
        if raised.strip() == r"\prime" and not below:
            return f"{shown}'" if self.order == "none" else f"{{{shown}'}}"
        shown += f"^{{{raised.strip()}}}" * bool(raised)
        # SymPy's own printing would put a power straight after it.
        return f"{{{shown}}}" if raised and self.order != "none" else shown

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
            shown += " " * bool(k) + r"\cdot " * bool(k and (own[0].isdigit() or is_call)) + own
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
        below, body = self._print(restriction(problem)), self._print(problem.args[0].expr)
        return rf"\operatorname{{{problem.label}}}_{{{below}}} \left[{body}\right]"

    def _print_DerivativeAt(self, slope: Expr) -> str:
        ((variable,), body), point = slope.args[0].args, slope.args[1]
        name, at = self._print(variable), self._print(point)
        return rf"\left.\frac{{d}}{{d {name}}} {self._factor(body)}\right|_{{{name} = {at}}}"

    def _print_Order(self, order: Expr) -> str:
        return rf"{self._name(order.label)}\left({self._print(order.args[0])}\right)"

    def _print_Mills(self, expr: Expr, exp: str | None = None) -> str:
        return rf"R\left({self._print(expr.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")
