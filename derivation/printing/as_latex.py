"""This printer writes a formula as LaTeX."""

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy import Basic, Expr
from sympy.logic.boolalg import Boolean
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from derivation.family import Member
from derivation.printing.names import name_as_latex
from derivation.printing.notation import as_ratio, is_positive_decimal
from derivation.printing.shared import SharedPrinter
from derivation.scalars.special import Defined, Mills
from derivation.terms.binders import DerivativeAt, Extremum, without_shadowing
from derivation.terms.names import Name
from derivation.terms.operators.declaration import Sign
from derivation.terms.sorts import ArrayTerm

# These labels need a command in LaTeX.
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
    """Return the LaTeX of a term. With `as_typed`, terms and factors keep their order."""
    return _Latex({"order": "none"} if as_typed else {}).doprint(without_shadowing(expr))


class _Latex(SharedPrinter, LatexPrinter):
    is_latex = True

    def name(self, name: Name) -> str:
        shown = name_as_latex(name, self.index)
        is_raised = name.above or name.star or name.primes
        # SymPy's own printing would put a power straight after it.
        return f"{{{shown}}}" if is_raised and not self.as_typed else shown

    def index(self, index: Basic) -> str:
        return re.sub(r"(\\[a-zA-Z]+ (?=[a-zA-Z]))| ", r"\1", latex(index.doit()))

    def over_range(self, sign: Sign, limits: Sequence[Expr], condition: Boolean, body: Expr) -> str:
        index, first, last = limits
        conditions = [c for c in sp.ordered(sp.And.make_args(condition)) if c != sp.true]
        below = list(map(self.show, conditions))
        if first != 1 or not conditions or getattr(conditions[0], "lhs", None) != index:
            below.insert(0, f"{self.show(index)} = {self.show(first)}")
        return f"{sign.latex}_{{{', '.join(below)}}}^{{{self.show(last)}}} {self.factor(body)}"

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, Member):
            subscript, arguments = self.member_arguments(expr)
        elif isinstance(expr, Defined | Mills):
            subscript, arguments = "", ", ".join(map(self.show, expr.args))
        else:
            return super()._print(expr, **options)
        below, above = f"_{{{subscript}}}" if subscript else "", options.get("exp")
        call = rf"{self._label(expr.label)}{below}\left({arguments}\right)"
        return f"{call}^{{{above}}}" if above else call

    @staticmethod
    def _label(label: str) -> str:
        return NAMES.get(label, label if len(label) == 1 else rf"\mathrm{{{label}}}")

    def _print_Mul(self, product: Expr) -> str:
        if not self.as_typed:
            return super()._print_Mul(product)
        sign, top, bottom = as_ratio(product)
        if not bottom:
            return sign + self._product(top)
        cut = len(top)
        if any(factor.has(*LARGE) for factor in top):
            # A sum would be cramped above the line, so only the constants before it stay there.
            cut = next(k for k, factor in enumerate(top) if factor.has(ArrayTerm, *LARGE))
        upper, lower = (
            self._print(part[0]) if len(part) == 1 else self._product(part)
            for part in (top[:cut] or [sp.S.One], bottom)
        )
        return rf"{sign}\frac{{{upper}}}{{{lower}}} {self._product(top[cut:])}".rstrip()

    def _product(self, factors: list[Expr]) -> str:
        """Print factors side by side, with a dot where two could be read as a number or a call."""
        shown = ""
        for k, factor in enumerate(factors):
            if isinstance(factor, LARGE) and k + 1 < len(factors):
                own = rf"\left({self.show(factor)}\right)"
            elif isinstance(factor, LARGE) or is_positive_decimal(factor):
                own = self.show(factor)
            else:
                own = self.parenthesize(factor, PRECEDENCE["Mul"], strict=False)
            if k:
                may_be_function = not (factors[k - 1].is_Number or shown.endswith(r"\right)"))
                is_call = may_be_function and own.startswith(r"\left(")
                shown += r" \cdot " if own[0].isdigit() or is_call else " "
            shown += own
        return shown

    def _print_Pow(self, power: Expr) -> str:
        if not self.as_typed or power.exp == sp.S.Half:
            return super()._print_Pow(power)
        if power.exp == -1:
            return self._print_Mul(power)
        base = self._print(power.base)
        if isinstance(power.base, WITH_POWERS_FIRST) and power.exp.is_Integer and power.exp > 0:
            return self._print(power.base, exp=self._print(power.exp))
        is_name = power.base.is_Symbol and not re.search(r"[\^']", base)
        is_closed = is_name or isinstance(power.base, sp.Abs)
        if not (is_closed or re.fullmatch(r"\d+|\\?[a-zA-Z]+(_\{[\w,\\]*\})?", base)):
            base = rf"\left({base}\right)"
        return f"{base}^{{{self._print(power.exp)}}}"

    def _print_And(self, condition: Basic) -> str:
        r"""Print the connective as a word, since \wedge may also mean a minimum."""
        word = "and" if isinstance(condition, sp.And) else "or"
        parts = ((part, self._print(part)) for part in sp.ordered(condition.args))
        shown = (own if part.is_Relational else rf"\left({own}\right)" for part, own in parts)
        return rf" \text{{ {word} }} ".join(shown)

    _print_Or = _print_And

    def _print_Limit(self, limit: sp.Limit) -> str:
        return super()._print_Limit(limit).replace("lim", getattr(limit, "label", "lim"), 1)

    def _print_Extremum(self, problem: Extremum) -> str:
        below, body = self.domain(problem), self._print(problem.body)
        return rf"\operatorname{{{problem.label}}}_{{{below}}} \left[{body}\right]"

    def _print_DerivativeAt(self, derivative: DerivativeAt) -> str:
        variable, body, point = derivative.variable, derivative.body, derivative.point
        name, at = self._print(variable), self._print(point)
        return rf"\left.\frac{{d}}{{d {name}}} {self.factor(body)}\right|_{{{name} = {at}}}"

    def _print_Order(self, order: Expr) -> str:
        return rf"{self._label(order.label)}\left({self._print(order.size)}\right)"
