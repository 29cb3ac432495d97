"""Formulas as LaTeX, and as one line of Unicode that a terminal can wrap."""

import unicodedata
from typing import Any

import sympy as sp
from sympy import Basic, Expr
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from derivation import notation
from derivation.family import ABSOLUTE_VALUE, Member
from derivation.special import Defined
from derivation.symbols import beta

# Each name as text, and in LaTeX.
NAMES = {
    "τ̂": r"\hat\tau",
    "ν̂": r"\hat\nu",
    "τ": r"\tau",
    "ν": r"\nu",
    "γ": r"\gamma",
    "φ": r"\varphi",
    "Φ": r"\Phi",
    "δ_c": r"\delta_c",
    "ε_c": r"\varepsilon_c",
    "F′": "F'",
    "η": r"\eta",
    "η′": r"\eta'",
    "Σ": r"\sum",
    "Π": r"\prod",
    "∫": r"\int",
}
GREEK = {
    name: unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}")
    for name in sp.core.alphabets.greeks
}
SUPERSCRIPTS = {2: "²", 3: "³", 4: "⁴"}
RELATIONS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "<": "<", ">": ">"}


def latex(expr: Basic) -> str:
    return _Latex().doprint(expr)


def text(expr: Basic) -> str:
    """
    >>> from derivation.family import Mean
    >>> from derivation.symbols import b, x
    >>> text(sp.Limit(sp.sqrt(beta) * abs(Mean(x, b, beta)), beta, sp.oo))
    'lim_{β→∞} √β·|F_β(x; b)|'
    """
    return _Text().doprint(expr)


def _arguments(member: Member, printer: Any) -> tuple[str, str]:
    """The subscript and the argument list of a function of the family."""
    *values, J = member.args
    subscript = printer._print(values.pop()) if beta in member.variables else ""
    first, *rest = map(printer._print, values)
    penalty = "" if J == ABSOLUTE_VALUE else f"; {printer._print(J.expr)}"
    return subscript, f"{first}; {', '.join(rest)}{penalty}"


class _Text(StrPrinter):
    printmethod = "_text"

    def _print(self, expr: Any, **options: Any) -> str:
        # SymPy looks printers up by class name, and passes over base classes of functions.
        for kind in (Member, Defined, notation.Term):
            if isinstance(expr, kind):
                return getattr(self, f"_show_{kind.__name__.lower()}")(expr)
        return super()._print(expr, **options)

    def _script(self, mark: str, content: str) -> str:
        if not content:
            return ""
        return f"{mark}{content}" if content.isalnum() else f"{mark}{{{content.replace(' ', '')}}}"

    def _show_member(self, member: Member) -> str:
        subscript, arguments = _arguments(member, self)
        return f"{member.label}{self._script('_', subscript)}({arguments})"

    def _show_defined(self, function: Defined) -> str:
        return f"{function.label}({self.stringify(function.args, ', ')})"

    def _show_term(self, term: notation.Term) -> str:
        indices = ("→" if term.is_message else "").join(map(self._print, term.indices))
        time = self._print(term.time) if term.timed else ""
        return term.label + self._script("_", indices) + self._script("^", time)

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return "τ̂" if symbol.name == "tauhat" else GREEK.get(symbol.name, symbol.name)

    def _print_Pi(self, _: Expr) -> str:
        return "π"

    def _print_Infinity(self, _: Expr) -> str:
        return "∞"

    def _print_NegativeInfinity(self, _: Expr) -> str:
        return "-∞"

    def _print_Mul(self, product: Expr) -> str:
        return super()._print_Mul(product).replace("*", "·")

    def _print_Pow(self, power: Expr, rational: bool = False) -> str:
        if power.exp.is_negative:
            return "1/" + self.parenthesize(1 / power, PRECEDENCE["Mul"], strict=False)
        base = self.parenthesize(power.base, PRECEDENCE["Pow"], strict=False)
        if power.exp == sp.S.Half:
            return f"√{base}"
        exponent = self.parenthesize(power.exp, PRECEDENCE["Pow"], strict=False)
        return base + SUPERSCRIPTS.get(power.exp, f"^{exponent}")

    def _print_Abs(self, expr: Expr) -> str:
        return f"|{self._print(expr.args[0])}|"

    def _print_Mills(self, expr: Expr) -> str:
        return f"R({self._print(expr.args[0])})"

    def _print_DiracDelta(self, expr: Expr) -> str:
        return f"δ({self._print(expr.args[0])})"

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

    def _factor(self, expr: Expr) -> str:
        return self.parenthesize(expr, PRECEDENCE["Add"])

    def _print_Integral(self, integral: sp.Integral) -> str:
        body = self._factor(integral.function)
        for variable, lower, upper in integral.limits:
            ends = (
                ""
                if (lower, upper) == (-sp.oo, sp.oo)
                else f"_{{{self.stringify((lower, upper), ',')}}}"
            )
            body = f"∫{ends} {body} d{self._print(variable)}"
        return body

    def _print_Limit(self, limit: sp.Limit) -> str:
        expr, variable, target, _ = limit.args
        return f"lim_{{{self._print(variable)}→{self._print(target)}}} {self._factor(expr)}"

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        marks = "".join(f"∂_{self._print(v)} " for v in derivative.variables)
        return marks + self.parenthesize(derivative.expr, PRECEDENCE["Mul"])

    def _print_Over(self, over: notation.Over) -> str:
        body, *indices = over.args
        return f"{over.label}{self._script('_', self.stringify(indices, '≠'))}[{self._print(body)}]"

    def _print_Posterior(self, function: notation.Posterior) -> str:
        return f"{function.label}({self.stringify(function.args, '; ')})"

    def _print_At(self, at: notation.At) -> str:
        return "{}({})".format(*map(self._print, at.args))

    def _print_Adjoint(self, adjoint: notation.Adjoint) -> str:
        return f"{self._print(adjoint.args[0])}ᵀ"

    def _print_Times(self, times: notation.Times) -> str:
        return "".join(map(self._factor, times.args))

    def _print_Summary(self, summary: notation.Summary) -> str:
        shape = {"mean": "⟨{}⟩", "max": "max|{}|", "rms": "rms({})"}[summary.label]
        return shape.format(self._print(summary.args[0]))

    def _print_Smooth(self, smooth: notation.Smooth) -> str:
        order, time, u = smooth.args
        return f"η{'′' * order}{self._script('_', self._print(time))}({self._print(u)})"


class _Latex(LatexPrinter):
    def _print(self, expr: Any, **options: Any) -> str:
        power = options.get("exp")
        if isinstance(expr, Member):
            subscript, arguments = _arguments(expr, self)
            name = self._name(expr.label) + (f"_{{{subscript}}}" if subscript else "")
            return rf"{name}\left({arguments}\right)" + (f"^{{{power}}}" if power else "")
        if isinstance(expr, Defined | notation.Posterior):
            mark = "; " if isinstance(expr, notation.Posterior) else ", "
            call = rf"{self._name(expr.label)}\left({mark.join(map(self._print, expr.args))}\right)"
            return call + (f"^{{{power}}}" if power else "")
        if isinstance(expr, notation.Term):
            indices = (r" \to " if expr.is_message else "").join(map(self._print, expr.indices))
            below = f"_{{{indices}}}" if indices else ""
            above = f"^{{{self._print(expr.time)}}}" if expr.timed else ""
            return f"{{{self._name(expr.label)}{below}{above}}}"
        return super()._print(expr, **options)

    @staticmethod
    def _name(label: str) -> str:
        return NAMES.get(label, label if len(label) == 1 else rf"\mathrm{{{label}}}")

    def _factor(self, expr: Expr) -> str:
        return self.parenthesize(expr, PRECEDENCE["Add"])

    def _print_Mills(self, expr: Expr, exp: str | None = None) -> str:
        return rf"R\left({self._print(expr.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")

    def _print_Over(self, over: notation.Over) -> str:
        body, *indices = over.args
        below = r" \neq ".join(map(self._print, indices))
        return rf"{self._name(over.label)}_{{{below}}} \left[{self._print(body)}\right]"

    def _print_At(self, at: notation.At) -> str:
        return r"{}\left({}\right)".format(*map(self._print, at.args))

    def _print_Adjoint(self, adjoint: notation.Adjoint) -> str:
        return f"{self._print(adjoint.args[0])}^*"

    def _print_Times(self, times: notation.Times) -> str:
        return " ".join(map(self._factor, times.args))

    def _print_Summary(self, summary: notation.Summary) -> str:
        body = self._print(summary.args[0])
        return {
            "mean": rf"\left\langle {body} \right\rangle",
            "max": rf"\max\left|{body}\right|",
            "rms": rf"\operatorname{{rms}}\left({body}\right)",
        }[summary.label]

    def _print_Smooth(self, smooth: notation.Smooth, exp: str | None = None) -> str:
        order, time, u = smooth.args
        primes = "'" * order
        call = rf"\eta{primes}_{{{self._print(time)}}}\left({self._print(u)}\right)"
        return call + (f"^{{{exp}}}" if exp else "")
