"""The functions of one number. Each is one row, with a column for each arithmetic."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from sympy import Expr, S, cos, exp, log, sin, sqrt
from sympy.logic.boolalg import Boolean

from derivation.scalars.special import erfc_by_mills
from derivation.terms.binders import substitute

Form = Callable[[Expr], Expr]
ARGUMENT = sp.Dummy("u", real=True)


class Function(NamedTuple):
    spellings: str
    """Its names. Where authors differ on what a name means, it stands in two rows."""
    term: Form
    """A SymPy class, or a formula in the other rows, which then needs no further column."""
    exact: Form | None = None
    """On its domain, in the functions that the exact route knows."""
    balls: str = ""
    """A function of `numerics.precise.balls`, or else a method of Arb."""
    floats: str = ""
    """A function of NumPy or of `scipy.special`. Without one, floats follow `exact`."""
    domain: Callable[[Expr], Boolean] | None = None
    inverse: str = ""
    """What its name to the power −1 means."""

    def conditions_on(self, argument: Expr) -> list[Boolean]:
        """Return the conditions for an argument to lie in the domain, unsimplified."""
        parts = sp.And.make_args(self.domain(ARGUMENT)) if self.domain else ()
        return [substitute(part, {ARGUMENT: argument}) for part in sp.ordered(parts)]

    @property
    def outside_domain(self) -> str:
        return f"{self.spellings.split()[0]} of a number outside its domain"


def _arcsine(u: Expr) -> Expr:
    return 2 * sp.atan(u / (1 + sqrt(1 - u**2)))


# fmt: off
TABLE = (
    Function("exp", exp, exp, "exp", "exp"),
    Function("log ln", log, log, "log", "log", lambda u: u > 0),
    Function("abs Abs", sp.Abs, None, "absolute", "abs"),
    Function("sign sgn", sp.sign, None, "signum", "sign"),
    Function("floor", sp.floor, None, "floor", "floor"),
    Function("ceil ceiling", sp.ceiling, None, "ceiling", "ceil"),

    Function("sin", sin, sin, "sin", "sin", inverse="arcsin"),
    Function("cos", cos, cos, "cos", "cos", inverse="arccos"),
    Function("tan", sp.tan, lambda u: sin(u) / cos(u), "tan", "tan",
             lambda u: sp.Ne(cos(u), 0), "arctan"),
    Function("cot cotan ctg", sp.cot, lambda u: cos(u) / sin(u), "cot", "",
             lambda u: sp.Ne(sin(u), 0), "arccot"),
    Function("sec", sp.sec, lambda u: 1 / cos(u), "sec", "", lambda u: sp.Ne(cos(u), 0), "arcsec"),
    Function("csc cosec", sp.csc, lambda u: 1 / sin(u), "csc", "",
             lambda u: sp.Ne(sin(u), 0), "arccsc"),
    Function("arcsin asin", sp.asin, _arcsine, "asin", "arcsin",
             lambda u: (u >= -1) & (u <= 1)),
    Function("arccos acos", sp.acos, lambda u: sp.pi / 2 - _arcsine(u), "acos", "arccos",
             lambda u: (u >= -1) & (u <= 1)),
    Function("arctan atan arctg", sp.atan, sp.atan, "atan", "arctan"),
    Function("arccot acot arcctg", lambda u: sp.pi / 2 - sp.atan(u)),
    Function("arccot acot arcctg", lambda u: sp.atan(1 / u)),
    Function("arcsec asec", lambda u: sp.acos(1 / u)),
    Function("arccsc acsc arccosec", lambda u: sp.asin(1 / u)),

    Function("sinh", sp.sinh, lambda u: (exp(u) - exp(-u)) / 2, "sinh", "sinh", inverse="arsinh"),
    Function("cosh", sp.cosh, lambda u: (exp(u) + exp(-u)) / 2, "cosh", "cosh", inverse="arcosh"),
    Function("tanh", sp.tanh, lambda u: (exp(2 * u) - 1) / (exp(2 * u) + 1), "tanh", "tanh",
             inverse="artanh"),
    Function("coth cotanh", sp.coth, lambda u: (exp(2 * u) + 1) / (exp(2 * u) - 1), "coth", "",
             lambda u: sp.Ne(u, 0), "arcoth"),
    Function("sech", sp.sech, lambda u: 2 / (exp(u) + exp(-u)), "sech", inverse="arsech"),
    Function("csch cosech", sp.csch, lambda u: 2 / (exp(u) - exp(-u)), "csch", "",
             lambda u: sp.Ne(u, 0), "arcsch"),
    Function("arsinh arcsinh asinh argsinh arsh argsh", sp.asinh, lambda u: log(u + sqrt(u**2 + 1)),
             "asinh", "arcsinh"),
    Function("arcosh arccosh acosh argcosh argch", sp.acosh, lambda u: log(u + sqrt(u**2 - 1)),
             "acosh", "arccosh", lambda u: u >= 1),
    Function("artanh arctanh atanh argtanh arth argth", sp.atanh,
             lambda u: (log(1 + u) - log(1 - u)) / 2, "atanh", "arctanh",
             lambda u: (u > -1) & (u < 1)),
    Function("arcoth arccoth acoth argcoth", lambda u: sp.atanh(1 / u)),
    Function("arsech arcsech asech argsech", lambda u: sp.acosh(1 / u)),
    Function("arcsch arccsch acsch argcsch arcosech arccosech", lambda u: sp.asinh(1 / u)),

    Function("erf Erf", sp.erf, lambda u: 1 - erfc_by_mills(u), "erf", "erf"),
    Function("erfc Erfc", sp.erfc, erfc_by_mills, "erfc", "erfc"),
    Function("erfcx", lambda u: exp(u**2) * sp.erfc(u)),
    Function("logit", lambda u: log(u / (S.One - u)), inverse="sigmoid"),
    Function("sigmoid expit", lambda u: 1 / (1 + exp(-u)), inverse="logit"),
    Function("", sp.gamma, None, "gamma", "gamma"),
    Function("", sp.factorial, None, "factorial", "factorial"),
)
# fmt: on

BY_NODE = {row.term: row for row in TABLE if isinstance(row.term, type)}
BY_NAME = {
    name: tuple(other for other in TABLE if name in other.spellings.split())
    for row in TABLE
    for name in row.spellings.split()
}
PERIODIC = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
STEPS = (sp.floor, sp.ceiling)


def is_bounded(term: Expr) -> bool:
    """Whether a term is plainly bounded, whatever values its symbols take."""
    if isinstance(term, sp.Piecewise):
        return all(is_bounded(value) for value, _ in term.args)
    if term.is_Add or term.is_Mul:
        return all(map(is_bounded, term.args))
    return term.is_Number or isinstance(term, sin | cos | sp.tanh | sp.atan | sp.sign)
