"""Reducing sums and products: short ones term by term, and long ones by their far terms."""

import sympy as sp
from sympy import Expr, S, Symbol, oo

from derivation.exact import Divergent, Undecided
from derivation.exact.asymptotics.limits import divergence, limit_at_infinity
from derivation.exact.euler import euler_series
from derivation.exact.operators import (
    Reduce,
    Stretch,
    added,
    bound_variable,
    far_variable,
    near_end,
    one_sided,
    primitive_on,
    stretches,
)
from derivation.exact.regions import Region
from derivation.exact.zero import is_identically_zero
from derivation.scalars.limits import Summatory, Total
from derivation.scalars.oscillation import halves, signed_bases
from derivation.scalars.substitution import outermost
from derivation.terms.binders import Sum, substitute
from derivation.terms.building import build, function_of

MOST_TERMS, MOST_CORRECTIONS = 200, 8


def series(series: sp.Sum | sp.Product, region: Region, reduced: Reduce) -> Expr:
    index, term, ends = outermost(series)
    lower, upper = (reduced(end, region) for end in ends)
    is_sum = isinstance(series, sp.Sum)
    if lower.is_Integer and upper.is_Integer and upper - lower < MOST_TERMS:
        terms = (substitute(term, {index: sp.Integer(k)}) for k in range(lower, upper + 1))
        return reduced(build(sp.Add if is_sum else sp.Mul, *terms), region)
    if region.runs_off(sp.Tuple(lower, upper)):
        if is_sum:
            return _between_far_ends(term, index, Stretch(lower, upper), region, reduced)
        logarithm = Sum(build(sp.log, term), (index, lower, upper))
        try:
            return reduced(build(sp.exp, logarithm), region)
        except Undecided as undecided:  # a factor that is not positive is no fault
            raise Undecided("a product of many factors") from undecided
    if is_sum:
        if lower == 0 and (total := euler_series(term, index, upper, region, reduced)) is not None:
            return total
        sides = [side for side, end in ((-1, lower), (1, upper)) if end == side * oo]
        tails = [_tail(substitute(term, {index: s * index}), index, region, reduced) for s in sides]
        if any(tails):
            return added([sign * oo for sign in tails if sign], "a series")
    raise Undecided(f"a {'sum' if is_sum else 'product'} of many terms")


def _tail(term: Expr, index: Symbol, region: Region, reduced: Reduce) -> int:
    """Return 0 if the series converges, and otherwise its sign."""
    v = far_variable(region)
    parts = halves(term, index, S.Zero) if signed_bases(term, index) else (term,)
    far = [near_end(part, index, oo, -1, region, reduced) for part in parts]
    if sp.Tuple(*far).has(oo, -oo):
        raise Undecided("an infinite term")
    signs = {divergence(part, v, region) for part in far} - {0}
    if len(signs) < 2:
        return sum(signs)
    if any(limit_at_infinity(part, v, region) != 0 for part in far):
        raise Divergent("a series whose terms do not tend to zero")
    return divergence(sp.Add(*far), v, region)


def _between_far_ends(
    term: Expr, index: Symbol, ends: Stretch, region: Region, reduced: Reduce
) -> Expr:
    """Sum by the Euler–Maclaurin formula. One end may be fixed, or ∞."""
    weight, term = term.as_independent(index, as_Add=False) if term.is_Mul else (S.One, term)
    k, is_far = bound_variable(len(region.ranges)), bool(region.runs_off(ends.lower))
    has_plain_ends = (is_far or ends.lower.is_Integer) and region.compare(
        ends.upper, ends.lower
    ) > 0
    if region.runs_off(term) or not has_plain_ends:
        raise Undecided("a sum whose terms move with its ends")
    # The first two terms are taken as they are, since √k has no slope at 0.
    start = ends.lower if is_far else ends.lower + 1
    f = _slowly_varying(substitute(term, {index: k}), k, start, region, reduced)
    if not (primitive := primitive_on(f, k, Stretch(start, oo), region, reduced)):
        raise Undecided("a sum whose terms have no antiderivative")

    def up_to(end: Expr) -> Expr:
        if end == oo:
            return one_sided(primitive, k, oo, -1, region, reduced)
        if not region.runs_off(end) or region.compare(end, S(MOST_TERMS)) <= 0:
            raise Undecided("a sum whose end does not tend to ∞")
        return Summatory(function_of(k, f), function_of(k, primitive), end)

    if (upper := up_to(ends.upper)).is_infinite:
        return reduced(build(sp.Mul, weight, upper), region)
    if is_far:
        return reduced(weight, region) * (upper - up_to(ends.lower - 1))
    head = reduced(Sum(term, (index, ends.lower, start + 1)), region)
    fixed = at_fixed_end(Summatory(function_of(k, f), function_of(k, primitive), start + 1), region)
    return reduced(weight, region) * (head + upper - fixed)


def _slowly_varying(term: Expr, k: Symbol, start: Expr, region: Region, reduced: Reduce) -> Expr:
    (_, f), *others = stretches(lambda part: reduced(term, part), k, start, oo, region)
    if others or f.has(sp.sin, sp.cos) or f == 0:
        raise Undecided("a sum whose terms are not smooth")
    if one_sided(f.diff(k) / f, k, oo, -1, region, reduced) != 0:
        raise Undecided("a sum whose terms change fast")
    return f


def at_fixed_end(total: Summatory, region: Region) -> Expr:
    """Return enough terms of the Euler–Maclaurin series, plus the sum of all that these miss."""
    k, f, end = total.variable, total.body, total.end
    base, power = f.as_base_exp()
    if base == k and not power.has(k) and end.is_Integer and end > 0:  # DLMF 25.2.8
        constant = sp.zeta(-power) if region.sign(power + 1) else sp.EulerGamma
        return sp.Add(*(S(j) ** power for j in range(1, end + 1))) - constant
    v = far_variable(region)
    for count in range(2, MOST_CORRECTIONS):
        *terms, left_out = total.terms(count + 1)
        if not divergence(left_out(v), v, region):
            partial = sp.Lambda(k, sp.Add(*(term(k) for term in terms)))
            missed = partial(k) - partial(k - 1) - f
            is_exact = is_identically_zero(missed)
            return partial(end) + (0 if is_exact else Total.of(k, missed, end + 1, oo))
    raise Undecided("a sum whose terms grow too fast")
