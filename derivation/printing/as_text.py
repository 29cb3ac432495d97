"""This printer writes a formula as one line of Unicode."""

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy import Basic, Expr
from sympy.logic.boolalg import Boolean
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from derivation.family import Member
from derivation.printing.names import name_as_text, text_script
from derivation.printing.notation import as_ratio, is_positive_decimal
from derivation.printing.shared import PRODUCT, SUM, SharedPrinter
from derivation.scalars.limits import Between, Convergent
from derivation.scalars.special import Defined, Mills
from derivation.terms.binders import DerivativeAt, Extremum, binding_of, without_shadowing
from derivation.terms.names import Name
from derivation.terms.operators.declaration import InfixOperator, Sign

SUPERSCRIPTS = {2: "²", 3: "³", 4: "⁴"}
TEMPLATES = {
    type(sp.E): "e", type(sp.pi): "π", type(sp.EulerGamma): "γ_Euler", type(sp.oo): "∞",
    type(-sp.oo): "-∞", sp.Abs: "|{}|", sp.floor: "⌊{}⌋", sp.ceiling: "⌈{}⌉", sp.gamma: "Γ({})",
    sp.zeta: "ζ({})", sp.DiracDelta: "δ({})",
}  # fmt: skip
"""A node of each of these classes is printed by putting its arguments in the template."""
RELATIONS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "<": "<", ">": ">"}


def text(expr: Basic, *, as_typed: bool = False) -> str:
    """Return a term as one line. With `as_typed`, terms and factors keep their order.

    >>> from derivation.family import Mean
    >>> from derivation.symbols import b, beta, x
    >>> text(sp.Limit(sp.sqrt(beta) * abs(Mean(x, b, beta)), beta, sp.oo))
    'lim_{β→∞} √β·|F_β(x; b)|'
    """
    return _Text({"order": "none"} if as_typed else {}).doprint(without_shadowing(expr))


class _Text(SharedPrinter, StrPrinter):
    printmethod, is_latex = "_text", False

    def name(self, name: Name) -> str:
        return name_as_text(name, self.index)

    def index(self, index: Basic) -> str:
        return re.sub(r" |(?<=\d)·", "", text(index.doit()))

    def over_range(self, sign: Sign, limits: Sequence[Expr], condition: Boolean, body: Expr) -> str:
        index, first, last = map(self.show, limits)
        restriction = "" if condition == sp.true else f", {self.show(condition)}"
        return f"{sign.text}_{{{index}={first}..{last}{restriction}}}[{self.show(body)}]"

    def _print(self, expr: Any, **options: Any) -> str:
        if template := TEMPLATES.get(type(expr)):
            return template.format(self.stringify(expr.args, ", "))
        # SymPy looks printers up by class name, and passes over base classes of functions.
        if isinstance(expr, Member):
            subscript, arguments = self.member_arguments(expr)
            return f"{expr.label}{text_script('_', subscript)}({arguments})"
        if isinstance(expr, Defined | Mills):
            first, *others = map(self.show, expr.args)
            return (
                f"{expr.label}({first}; {', '.join(others)})"
                if others
                else f"{expr.label}({first})"
            )
        return super()._print(expr, **options)

    def _print_Max(self, expr: Expr) -> str:
        return f"{expr.func.__name__.lower()}({self.stringify(sp.ordered(expr.args), ', ')})"

    _print_Min = _print_Max

    def _print_Extremum(self, problem: Extremum) -> str:
        below = text_script("_", self.domain(problem))
        return f"{problem.label}{below}[{self._print(problem.body)}]"

    def _print_DerivativeAt(self, derivative: DerivativeAt) -> str:
        name, point = self.show(derivative.variable), self.show(derivative.point)
        where = "" if name == point else f" at {name} = {point}"
        return f"[∂_{name} {self.factor(derivative.body)}{where}]"

    def _print_Sum(self, series: sp.Sum) -> str:
        binding = binding_of(series)
        assert binding
        sign = SUM if isinstance(series, sp.Sum) else PRODUCT
        return self.over_range(sign, series.limits[-1], sp.true, binding.body)

    _print_Product = _print_Sum

    def _print_Mul(self, product: Expr) -> str:
        if not self.as_typed:
            return super()._print_Mul(product).replace("*", "·")
        sign, top, bottom = as_ratio(product)
        upper, lower = (
            "·".join(self.parenthesize(f, PRECEDENCE["Mul"], strict=False) for f in part)
            for part in (top, bottom)
        )
        is_compound = bottom[1:] or any(
            isinstance(f, InfixOperator) or (f.is_Pow and f.exp == -1) for f in bottom
        )
        if not bottom:
            return sign + upper
        return sign + upper + (f"/({lower})" if is_compound else f"/{lower}")

    def _print_Pow(self, power: Expr, rational: bool = False) -> str:
        if self.as_typed and power.exp == -1:
            return self._print_Mul(power)
        if power.exp.is_negative and not self.as_typed:
            return "1/" + self.parenthesize(1 / power, PRECEDENCE["Mul"], strict=False)
        base = self.parenthesize(power.base, PRECEDENCE["Pow"], strict=False)
        if power.exp == sp.S.Half:
            return f"√{base}"
        if "^" in base and base[-1] != ")":  # the base has its own superscript
            base = f"({base})"
        exponent = self.parenthesize(power.exp, PRECEDENCE["Pow"], strict=False)
        return base + SUPERSCRIPTS.get(power.exp, f"^{exponent}")

    def _print_Relational(self, relation: Any) -> str:
        return f" {RELATIONS[relation.rel_op]} ".join(map(self._print, relation.args))

    def _print_And(self, condition: Basic) -> str:
        return self.stringify(condition.args, " and ", PRECEDENCE["And"])

    def _print_Or(self, condition: Basic) -> str:
        return self.stringify(condition.args, " or ", PRECEDENCE["Or"])

    def _print_Piecewise(self, expr: Expr) -> str:
        cases = (
            self._print(value) + (" otherwise" if when == sp.true else f" if {self._print(when)}")
            for value, when in expr.args
        )
        return "{" + "; ".join(cases) + "}"

    def _print_Integral(self, integral: sp.Integral) -> str:
        body = self.factor(integral.function)
        for variable, lower, upper in integral.limits:
            ends = (
                ""
                if (lower, upper) == (-sp.oo, sp.oo)
                else f"_{{{self.stringify((lower, upper), ',')}}}"
            )
            body = f"∫{ends} {body} d{self._print(variable)}"
        return body

    def _print_Limit(self, limit: sp.Limit) -> str:
        expr, variable, target, sides = limit.args
        side = "" if target.is_infinite else {"+": "⁺", "-": "⁻", "+-": ""}[str(sides)]
        name = getattr(limit, "label", "lim")
        return f"{name}_{{{self._print(variable)}→{self._print(target)}{side}}} {self.factor(expr)}"

    def _print_Convergent(self, number: Convergent) -> str:
        return self._print(number.written)

    def _print_Order(self, order: Expr) -> str:
        return f"{order.label}({self._print(order.size)})"

    def _print_Between(self, number: Between) -> str:
        return f"[{self.stringify(number.ends, ', ')}]"

    def parenthesize(self, item: Basic, level: int, strict: bool = False) -> str:
        if self.as_typed and is_positive_decimal(item):
            return self._print(item)
        # These would seem to reach over the factors or the exponent after them.
        if (level >= PRECEDENCE["Mul"] and isinstance(item, sp.Limit | sp.Derivative)) or (
            level >= PRECEDENCE["Pow"]
            and isinstance(item, sp.Integral | sp.Sum | sp.Product | InfixOperator)
        ):
            return f"({self._print(item)})"
        return super().parenthesize(item, level, strict)

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        marks = "".join(f"∂_{self._print(v)} " for v in derivative.variables)
        return marks + self.parenthesize(derivative.expr, PRECEDENCE["Mul"])


def plain(written: str) -> str:
    r"""Convert LaTeX to text directly, for a formula that has no meaning and so no term.

    >>> plain(r"x^t = \eta(Az^t; \hat\tau)")
    'x^t = η(Az^t; τ̂)'
    """
    from pylatexenc.latex2text import LatexNodes2Text

    # The converter drops \ne, and the braces that say where a script ends.
    written = re.sub(r"\\ne\b", r"\\neq", written)
    braced = re.sub(r"(?<=[_^])\{([^{}]*)\}", lambda found: rf"\{{{found[1]}\}}", written)
    return " ".join(
        LatexNodes2Text(strict_latex_spaces="based-on-source").latex_to_text(braced).split()
    )
