"""This module puts SymPy's results in the order in which people write: x − b, and not −b + x."""

import sympy as sp
from sympy import Basic, Expr, Rational, S

from derivation.scalars.special import Defined
from derivation.symbols import beta, s, x
from derivation.terms.arrays import Entry
from derivation.terms.building import build, factors_of, map_parts, over, times
from derivation.terms.functions import AtTime
from derivation.terms.sorts import ArrayTerm


def arranged(term: Basic) -> Basic:
    """Return the same term with its parts in that order, to be printed `as_typed`.

    >>> from derivation.printing import text
    >>> from derivation.symbols import b
    >>> text(arranged((x - b - 1) / (b + 1) ** 2), as_typed=True)
    '(x - b - 1)/(b + 1)²'
    """
    if isinstance(term, sp.Add):
        terms = sorted(map(arranged, term.args), key=_sort_key_in_sum)
        first = next((k for k, part in enumerate(terms) if not _is_negative(part)), 0)
        return build(sp.Add, terms.pop(first), *terms)
    if isinstance(term, sp.Mul) or _is_reciprocal(term):
        return _product(term)
    return map_parts(arranged, term)


def _is_negative(term: Expr) -> bool:
    return bool((first := factors_of(term)[0]).is_Number and first < 0)


def _is_reciprocal(term: Basic) -> bool:
    return bool(term.is_Pow and term.exp.is_Number and term.exp < 0)


def _sort_key_in_sum(term: Expr) -> tuple[int, ...]:
    """Terms with a Σ come last, and the last of those reads the oldest iterate."""
    if term.has(sp.Sum):
        lags = (-int(part.time.doit().as_coeff_Add()[0]) for part in term.atoms(AtTime))
        return 1, max(lags, default=0), len(term.atoms(Entry))
    is_later = (not isinstance(term, Defined), not term.has(s), not term.has(x))
    return 0, bool(term.is_Number), _is_negative(term), *is_later, len(term.atoms(Entry))


def _sort_key_in_product(factor: Expr) -> tuple[bool, ...]:
    """The order is: constants, entries of matrices, other entries, functions, brackets, Σ."""
    base = factor.base if factor.is_Pow else factor
    is_entry = isinstance(base, Entry | AtTime)
    is_of_matrix = isinstance(base, Entry) and len(base.indices) > 1 and not base.has(AtTime)
    is_later = (base.has(ArrayTerm), not is_entry, not is_of_matrix, factor != beta)
    return factor.has(sp.Sum), factor.is_Add, *is_later


def _product(term: Expr) -> Expr:
    top, bottom, number = list[Expr](), list[Expr](), S.One
    for factor in factors_of(term):
        if factor.is_Rational:
            number *= factor
        elif _is_reciprocal(factor):
            base = factor.base
            bottom += factors_of(base) if factor.exp == -1 else [build(sp.Pow, base, -factor.exp)]
        else:
            sign, factor = _with_one_first(factor) if term.has(AtTime) else (1, factor)
            number, top = sign * number, [*top, factor]
    if number < 0 and not term.has(AtTime):  # −(x − b) is b − x
        for k in [k for k, own in enumerate(top) if _is_difference(own)][:1]:
            number, top[k] = -number, -top[k]
    number, root = _under_one_root(number, top, bottom)
    if root is not None:
        top, bottom = ([f for f in part if not _is_root(f)] for part in (top, bottom))
    top, bottom = (
        [*map(arranged, sorted(part, key=_sort_key_in_product))] for part in (top, bottom)
    )
    top = top if root is None else [root, *top]
    numerator, denominator = times(S(number.p), *top), times(S(number.q), *bottom)
    if denominator == 1:
        return numerator
    return times(*sp.Mul.make_args(numerator), over(S.One, denominator))


def _is_difference(factor: Expr) -> bool:
    return bool(factor.is_Add and sorted(map(_is_negative, factor.args)) == [False, True])


def _is_root(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.exp == S.Half and factor.base.is_Atom)


def _under_one_root(
    number: Rational, top: list[Expr], bottom: list[Expr]
) -> tuple[Rational, Expr | None]:
    """Join the square roots of a quotient, as in √(2b/π). Return the factor that stays outside.

    >>> from derivation.printing import text
    >>> from derivation.symbols import b
    >>> [text(arranged(sp.sqrt(u)), as_typed=True) for u in (2 * b / sp.pi, sp.pi / 2)]
    ['√(2·b/π)', '√(π/2)']
    """
    above, below = ([f.base for f in part if _is_root(f)] for part in (top, bottom))
    if not above or len(above) + len(below) < 2:
        return number, None
    radicand = sp.Mul(*above) / sp.Mul(*below)
    if (whole := radicand.as_coeff_Mul()[0]).is_Integer and number.q % whole == 0:
        number, radicand = number * whole, radicand / whole**2  # SymPy writes 1/√2 as √2/2
    return number, build(sp.Pow, arranged(radicand), S.Half)


def _with_one_first(factor: Expr) -> tuple[int, Expr]:
    """Turn SymPy's m² − 1 into the 1 − m² of an iteration. Return a sign and the new factor."""
    if factor.is_Add and len(factor.args) == 2 and S.NegativeOne in factor.args:
        return -1, -factor
    if isinstance(factor, sp.Sum):
        signs, parts = zip(*map(_with_one_first, factors_of(factor.function)), strict=True)
        return sp.prod(signs), factor.func(sp.Mul(*parts), *factor.limits)
    return 1, factor
