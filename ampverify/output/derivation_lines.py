"""What `derive` has found, as the titles and formulas of a short account."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol, oo
from sympy.logic.boolalg import Boolean

from checks.derived.penalty import SPIKES, UserPenalty
from derivation.mixture import Component, Definition, Posterior, by_moments, mixture
from derivation.printing import latex, text
from derivation.printing.arranging import arranged
from derivation.printing.breaking import WIDTH, printed_width
from derivation.scalars.special import Defined, Mills
from derivation.symbols import b, beta, s, unused_name, x
from derivation.terms.binders import ArgMin, Integral
from derivation.terms.building import build, plus, replaced, times
from derivation.terms.functions import Assigned
from derivation.terms.names import symbol

COLUMNS = 100


class Results(NamedTuple):
    penalty: UserPenalty
    is_closed: bool
    is_convex: bool
    threshold: Expr
    slope: Expr
    kinks: list[tuple[Expr, Expr]]
    rules: tuple[Assigned, ...]
    notes: list[str]


class Prose(NamedTuple):
    """A title, or a remark. Its LaTeX has formulas between dollar signs."""

    text: str
    latex: str
    is_title: bool = True


class Line(NamedTuple):
    """A display, and its mark for `check`. Its text has a row for each case.

    One with no text is there only to be checked.
    """

    text: str
    latex: str
    mark: str = "define"


class _Style(NamedTuple):
    show: Callable[[Basic], str]
    signs: dict[str, str]


_TEXT = _Style(partial(text, as_typed=True), {"<=": "≤", ">=": "≥", "==": "=", "or": "or"})
_LATEX = _Style(
    partial(latex, as_typed=True), {"<=": r"\le", ">=": r"\ge", "==": "=", "or": r"\text{ or }"}
)
_MEAN, _VARIANCE = ("F_β(x; b)", r"F_\beta(x;b)"), ("G_β(x; b)", r"G_\beta(x;b)")
_MOMENTS = "Integration by parts gives its moments"
_THRESHOLD = ("η(x; b)", r"\eta(x;b)")
_VARIANCE_LIMIT = ("lim βG_β", r"\lim_{\beta\to\infty} \beta\, G_\beta(x;b)")


def account(results: Results) -> Iterator[Prose | Line]:
    """Yield the account in order, so that each formula uses only names defined before it."""
    penalty = results.penalty
    J = _function("J K", penalty)(s)
    yield _equation(_name(J), penalty.formula)
    yield from _assumed(penalty)
    yield from (Prose(note, "", is_title=False) for note in results.notes)
    if not results.is_convex:
        verdict = "This penalty is not convex, so the derivation does not carry over."
        yield Prose(verdict, verdict, is_title=False)
        yield _equation(_THRESHOLD, _minimiser(J, penalty))
        yield Prose(SPIKES, "", is_title=False)
        return
    yield from _limitations(penalty)
    yield from _mixture(penalty) if results.is_closed else _integrals(J, penalty)
    yield Prose("As β → ∞, F_β tends to η", r"As $\beta \to \infty$, $F_\beta$ tends to $\eta$")
    yield from _limits(J, results) if results.is_closed else _implicit_limits(J, penalty)
    yield Prose("AMP", "AMP")
    yield from (Line(_TEXT.show(rule), _LATEX.show(rule), "") for rule in results.rules)
    yield Prose(
        "κ is 0 for the constraint As = y, and 1 for the cost |y − As|²/2.",
        r"$\kappa$ is 0 for the constraint $As = y$, and 1 for the cost $\|y - As\|^2/2$.",
        is_title=False,
    )


def _assumed(penalty: UserPenalty) -> Iterator[Prose]:
    def conditions(style: _Style) -> list[str]:
        domain = _interval(penalty.lower, s, penalty.upper, style)
        others = [*(build(sp.Gt, v, 0) for v in penalty.parameters), *penalty.conditions]
        return list(filter(None, [domain, *map(style.show, others)]))

    if plain := conditions(_TEXT):
        typeset = ", ".join(f"${condition}$" for condition in conditions(_LATEX))
        yield Prose(f"for {', '.join(plain)}", f"for {typeset}.", is_title=False)


def _limitations(penalty: UserPenalty) -> Iterator[Prose]:
    if penalty.level_bound != oo:
        frame = (
            "This penalty is not convex, but the scalar problem is convex for {}, as is assumed."
        )
        bound = build(sp.Lt, b, arranged(penalty.level_bound))
        yield Prose(frame.format(_TEXT.show(bound)), frame.format(f"${_LATEX.show(bound)}$"), False)
    if not penalty.with_numbers.is_proper:
        frame = "{} is no proper prior, so ladder.gaussian is left out. But {} has finite mass."
        yield Prose(
            frame.format("exp(−βJ)", "f_β"), frame.format(r"$e^{-\beta J}$", r"$f_\beta$"), False
        )


def _mixture(penalty: UserPenalty) -> Iterator[Prose | Line]:
    found, R = mixture(penalty.J), _function("R Q", penalty)
    count, t = len(found.components), symbol(unused_name("t", penalty.parameters))
    kind = ("a Gaussian", "a truncated Gaussian", f"a mixture of {count} truncated Gaussians")
    yield Prose(title := f"The posterior is {kind[min(count, 2)]}", title)
    if count:
        (call, typeset), u = _name(R(t)), latex(t)
        ratio = rf"{typeset} = \frac{{\Phi(-{u})}}{{\varphi({u})}}"
        yield Line(f"{call} = Φ(-{text(t)})/φ({text(t)})", ratio)
    yield from _defined(found.common, R)
    for component in found.components:
        yield _title_of(component)
        yield from _defined(component.definitions, R)
    if count:
        yield Prose(_MOMENTS, _MOMENTS)
    yield from _moments(found)


def _title_of(component: Component) -> Prose:
    def title(style: _Style, frame: str) -> str:
        (centre, _), *_, (weight, _) = component.definitions
        where = _interval(component.lower, s, component.upper, style)
        parts = map(frame.format, (where, style.show(centre), style.show(weight)))
        return "The part on {} has centre {} and weight {}".format(*parts)

    return Prose(title(_TEXT, "{}"), title(_LATEX, "${}$"))


def _integrals(J: Expr, penalty: UserPenalty) -> Iterator[Prose | Line]:
    density = build(sp.exp, times(sp.S.NegativeOne, beta, _cost(J)))
    ends = (s, penalty.lower, penalty.upper)
    integrals = [Integral(times(s**k, density), ends) for k in range(3)]
    yield Prose("The posterior", "The posterior")
    yield from _moments(by_moments(integrals, penalty.parameters))


def _moments(posterior: Posterior) -> Iterator[Line]:
    yield from (_equation(_name(name), value) for name, value in posterior.moments)
    yield from _packed([_equation(_MEAN, posterior.mean), _equation(_VARIANCE, posterior.variance)])


def _defined(definitions: Iterable[Definition], R: type[Defined]) -> Iterator[Line]:
    return _packed(_equation(_name(name), value, R) for name, value in definitions)


def _limits(J: Expr, results: Results) -> Iterator[Line]:
    slope = results.slope
    regions = slope.args if isinstance(slope, sp.Piecewise) else [(slope, True)]
    at_kinks = [(value, sp.Eq(x, place)) for place, value in results.kinks]
    limit = sp.Piecewise(*at_kinks, *((b * value, where) for value, where in regions))
    off_kinks = ", ".join(rf"x \neq {_LATEX.show(arranged(place))}" for place, _ in results.kinks)
    yield _equation(_THRESHOLD, results.threshold)
    yield Line("", _equation(_THRESHOLD, _minimiser(J, results.penalty)).latex, "check")
    yield _equation(("η′(x; b)", r"\eta'(x;b)"), slope)._replace(
        mark=f"check assume {off_kinks}" if off_kinks else "check"
    )
    yield Line("", r"\lim_{\beta\to\infty} F_\beta(x;b) = \eta(x;b)", "check")
    yield _equation(_VARIANCE_LIMIT, limit)._replace(mark="check")


def _implicit_limits(J: Expr, penalty: UserPenalty) -> Iterator[Prose | Line]:
    yield _equation(_THRESHOLD, _minimiser(J, penalty))
    yield Line("", r"|F_1(x;b) - \eta(x;b)| \le \sqrt{b}", "check assume b = 1, x = 2")
    name = J.label
    yield Prose(
        f"η′(x; b) = 1/(1 + b·{name}″(η)), or 0 while η rests on a kink of {name}, "
        "and βG_β tends to b·η′(x; b).",
        rf"$\eta'(x;b) = 1/(1 + b {name}''(\eta))$, or 0 while $\eta$ rests on a kink of ${name}$, "
        r"and $\beta G_\beta$ tends to $b\,\eta'(x;b)$.",
        is_title=False,
    )


def _cost(J: Expr) -> Expr:
    return plus(J, (s - x) ** 2 / (2 * b))


def _minimiser(J: Expr, penalty: UserPenalty) -> Expr:
    inside = sp.Piecewise((1, penalty.domain_of(s)), (0, True))
    return ArgMin(sp.Lambda(s, arranged(_cost(J))), sp.Lambda(s, inside))


def _function(letters: str, penalty: UserPenalty) -> type[Defined]:
    """Make a function that is only printed, under a letter that no parameter has."""
    label = text(symbol(unused_name(letters, penalty.parameters)))
    return type(label, (Defined,), {"label": label})


def _name(term: Expr) -> tuple[str, str]:
    return text(term), latex(term).replace(r"\left", "").replace(r"\right", "")


def _equation(name: tuple[str, str], value: Expr, R: type[Defined] | None = None) -> Line:
    def shown(term: Expr, style: _Style) -> str:
        ratios = {ratio: R(*ratio.args) for ratio in term.atoms(Mills)} if R else {}
        return style.show(arranged(replaced(term, ratios) if ratios else term))

    if not isinstance(value, sp.Piecewise):
        return Line(f"{name[0]} = {shown(value, _TEXT)}", f"{name[1]} = {shown(value, _LATEX)}")
    plain, typeset = (
        [(shown(case, style), _condition(where, style)) for case, where in _cases(value)]
        for style in (_TEXT, _LATEX)
    )
    widest = max(len(case) for case, _ in plain)
    rows = (f"{case:{widest}}   {f'if {where}' if where else 'otherwise'}" for case, where in plain)
    cases = r" \\ ".join(
        rf"{case} & \text{{if }} {where}" if where else rf"{case} & \text{{otherwise}}"
        for case, where in typeset
    )
    return Line(
        f"{name[0]} = " + f"\n{' ' * len(name[0])}   ".join(rows),
        rf"{name[1]} = \begin{{cases}} {cases} \end{{cases}}",
    )


def _cases(value: sp.Piecewise) -> Iterator[tuple[Expr, Boolean]]:
    """Yield the cases, split so that no condition has more than two alternatives."""
    for case, where in value.args:
        parts = where.args if isinstance(where, sp.Or) else [where]
        yield from ((case, sp.Or(*parts[k : k + 2])) for k in range(0, len(parts), 2))


def _condition(condition: Boolean, style: _Style) -> str:
    """Print a condition, with x alone on one side of a bound. The last case gives nothing."""
    if isinstance(condition, sp.Or):
        return f" {style.signs['or']} ".join(_condition(part, style) for part in condition.args)
    bounds = [_bound_on_x(part) for part in sp.And.make_args(condition)]
    match sorted(filter(None, bounds), key=lambda bound: bound[0]):
        case [("<", upper), (">", lower)] if all(bounds):
            return " < ".join(style.show(arranged(term)) for term in (lower, x, upper))
        case [(sign, end)] if all(bounds):
            return f"x {style.signs.get(sign, sign)} {style.show(arranged(end))}"
    return "" if condition == sp.true else style.show(condition)


def _bound_on_x(relation: Boolean) -> tuple[str, Expr] | None:
    if not (relation.is_Relational and relation.has(x)):
        return None
    gap = sp.expand(relation.lhs - relation.rhs)
    sign = (relation if gap.coeff(x).is_positive else relation.reversed).rel_op
    return sign, sp.expand(x - gap / gap.coeff(x))


def _interval(lower: Expr, variable: Symbol, upper: Expr, style: _Style) -> str:
    if (lower, upper) == (-oo, oo):
        return ""
    sign, ends = (">=", [variable, lower]) if upper == oo else ("<=", [lower, variable, upper])
    terms = (term for term in ends if term != -oo)
    return f" {style.signs[sign]} ".join(style.show(arranged(term)) for term in terms)


def _packed(lines: Iterable[Line]) -> Iterator[Line]:
    """Join short definitions, so that they share a display."""
    row: list[Line] = []
    for line in lines:
        joined = _joined([*row, line])
        is_too_long = len(joined.text) > COLUMNS - 2 or printed_width(joined.latex) > WIDTH
        if row and (is_too_long or "\n" in joined.text):
            yield _joined(row)
            row = []
        row.append(line)
    if row:
        yield _joined(row)


def _joined(lines: Sequence[Line]) -> Line:
    texts, formulas, _ = zip(*lines, strict=True)
    return Line(",   ".join(texts), r", \quad ".join(formulas))
