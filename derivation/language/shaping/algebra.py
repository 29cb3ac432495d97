"""Sums, products, powers and norms of arrays. Where authors differ, each meaning is a guess."""

from collections.abc import Sequence

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol, oo
from sympy.core.relational import Relational

from derivation.arrays import nodes
from derivation.arrays.nodes import Array, Entry, MatMul, Norm, Transposed, as_matrix, shape_of
from derivation.language import Unknown
from derivation.language.resolving.arrays import FROBENIUS, UNSTATED
from derivation.language.shaping.typing import Clash, Typing
from derivation.language.terms import Dotted, Entrywise
from derivation.printing import text
from derivation.scalars.unevaluated import build, function_of, minus, power, times

BROADCAST_COST = 3
LINEAR = (
    Array,
    nodes.AtTime,
    Entry,
    MatMul,
    Transposed,
    sp.Add,
    sp.Mul,
    sp.Sum,
    nodes.Filled,
    nodes.Blocks,
)
"""Two vectors side by side are a slip, except in a run or if one is a function of entries."""
STEP_COUNTERS = ("t", "k", "s", "H")


def sum_(typing: Typing, term: Expr) -> Expr:
    return build(sp.Add, *_side_by_side(typing, term.args, "add"))


def relation(typing: Typing, term: Relational) -> Relational:
    is_order = term.rel_op not in ("==", "!=")
    left, right = _side_by_side(typing, term.args, "compare", is_order)
    shape = shape_of(gap := minus(left, right))
    if shape and term.rel_op == "!=":
        return build(sp.Ne, Norm(gap, S(2)), S.Zero)
    is_square = shape[1:] and typing.lengths.value(shape[0]) == typing.lengths.value(shape[1])
    if is_order and is_square and all(side == 0 or shape_of(side) for side in (left, right)):
        name = text(term, as_typed=True)
        if not typing.either(f"{name} entry by entry", rf"\succeq or \preceq in {name}"):
            gap = gap if term.gts == term.lhs else minus(right, left)
            return build(sp.Ge if "=" in term.rel_op else sp.Gt, nodes.LeastEigenvalue(gap), S.Zero)
    return build(term.func, left, right)


def _side_by_side(
    typing: Typing, parts: Sequence[Basic], verb: str, is_order: bool = False
) -> list[Expr]:
    """A plain number may stand for a vector of equal entries. Beside a matrix, only 0 can."""
    typing.alike(terms := list(map(typing.typed, parts)), verb)
    array = next((term for term in terms if shape_of(term)), None)
    for number in (
        term for term in terms if array is not None and term != 0 and not shape_of(term)
    ):
        is_plain = (
            not number.has(MatMul, Norm, nodes.Named)
            and not number.free_symbols & typing.free_indices
        )
        is_plain &= all(len(inner.args) == 1 for inner in number.atoms(nodes.Inner))
        if not (is_order or (is_plain and not shape_of(array)[1:])):
            raise typing.clash(verb, *sorted((array, number), key=terms.index))
        # The cost prefers a name as a vector. It must not turn |x| − b into a norm less b.
        is_open = number.free_symbols - typing.bound.keys() - typing.declared.fixed
        typing.cost += BROADCAST_COST * bool(is_open and not isinstance(array, sp.Abs | sp.Pow))
    return terms


def product(typing: Typing, term: Expr) -> Expr:
    numbers, chains = list[Expr](), list[Expr]()
    for part in term.args:
        mark = type(part) if isinstance(part, Dotted | Entrywise) else None
        factor = typing.typed(part.args[0] if mark else part)
        # In A xᵀx the row starts a product of its own, which will be a number.
        starts_anew = chains and shape_of(chains[-1])[1:] and shape_of(factor)[:1] == (1,)
        if shape_of(factor) and chains and not (starts_anew and mark is not Entrywise):
            factor = _times(typing, chains.pop(), factor, mark)
        (chains if shape_of(factor) else numbers).append(factor)
    if chains[1:]:
        raise typing.clash("multiply", *chains[:2])
    return times(*numbers, *chains)


def _times(typing: Typing, left: Expr, right: Expr, mark: type | None) -> Expr:
    are_vectors = len(shape_of(left)) == len(shape_of(right)) == 1
    is_function = not (isinstance(left, LINEAR) and isinstance(right, LINEAR))
    if mark is Entrywise or (are_vectors and (mark or is_function or typing.declared.is_running)):
        typing.alike([left, right], "multiply")
        return nodes.Inner(left, right) if mark is Dotted else build(sp.Mul, left, right)
    if not typing.lengths.unify(as_matrix(shape_of(left))[1], as_matrix(shape_of(right))[0]):
        raise typing.clash("multiply", left, right)
    return MatMul(left, right)


def transposed(typing: Typing, term: Expr) -> Expr:
    return _transposed(typing, typing.typed(term.args[0]))


def _transposed(typing: Typing, value: Expr) -> Expr:
    if shape_of(value):
        return Transposed(value)
    base = value.base if value.is_Pow and value.exp == -1 else value
    if isinstance(base, Entry) and len(base.args) == 3:  # Aᵀ_ij is A_ji
        return entry_of(typing, Transposed(base.args[0]), base.args[1:]) if base is value else value
    if not value.has(MatMul, nodes.Inner):
        raise Clash(f"A transpose needs an array, not {typing.described(value)}.")
    return value


def entry_of(typing: Typing, array: Expr, indices: Sequence[Expr]) -> Expr:
    """The array is typed already."""
    shape, indices = shape_of(array), list(indices)
    if shape[:1] == (1,) and len(indices) == 1:
        indices.insert(0, S.One)
    if len(shape) == 2 and len(indices) == 1 and indices[0] in range(11, 100):
        indices = list(map(S, divmod(int(indices[0]), 10)))
    named = array.args[0] if isinstance(array, nodes.AtTime) else array
    is_member = isinstance(named, Array) and named.args[0].name.count("·") == len(indices)
    if len(indices) != len(shape) and not (is_member and len(indices) < len(shape)):
        count = f"{len(indices)} ind{'ices' if indices[1:] else 'ex'}"
        raise Clash(f"{typing.described(array)} cannot have {count}.")
    for index, axis in zip(indices, shape, strict=False):
        if index.has(Entry):
            raise Unknown("An entry as an index is not covered.")
        running = index.free_symbols - typing.declared.sizes
        typing.free_indices |= running - typing.bound.keys()
        first, last = typing.ends_of(index) if index in running else (None, None)
        is_stated = index in typing.ranges and index not in typing.declared.ranges
        is_stated &= last not in typing.lengths.unknowns
        is_stated |= index in typing.ranges and typing.ranges[index] != typing.declared.ranges.get(
            index, typing.ranges[index]
        )
        if first != 1 or is_stated:
            typing.lengths.reach(axis, typing.corners(index))
            typing.least_sizes += [(index, axis)] * (not running)
        elif not typing.lengths.unify(axis, last):
            end = text(typing.lengths.value(last))
            raise Clash(
                f"{text(index)} runs to {end}, so it cannot index {typing.described(array)}."
            )
    return Entry(array, *indices)


def power_(typing: Typing, term: Expr) -> Expr:
    is_divisor = isinstance(term.base, sp.Abs) and term.exp == -1
    base = absolute(typing, term.base, True) if is_divisor else typing.typed(term.base)
    exponent = term.exp
    shape, name = shape_of(base), text(term, as_typed=True)
    if _is_transposing(typing, base, exponent):
        is_inverse = not exponent.is_Symbol
        return _transposed(typing, _raised(typing, base, S.NegativeOne) if is_inverse else base)
    unknown = {v.name for v in exponent.free_symbols - typing.bound.keys()} - typing.declared.known
    if len(shape) == 1 and unknown & set(STEP_COUNTERS):
        raise Unknown(f"{name} may be an iterate or a transpose. Declare it, or its exponent.")
    if len(shape) == 1 and exponent == 2 and not typing.is_entrywise(name, rf"\|·\|^2 for {name}"):
        return power(Norm(base, S(2)), S(2))
    typing.counts |= {v for v in exponent.free_symbols if v.name in unknown and shape[1:]}
    return _raised(typing, base, typing.typed(exponent))


def _is_transposing(typing: Typing, base: Expr, exponent: Expr) -> bool:
    letter = (
        exponent.args[1]
        if exponent.is_Mul and exponent.args[0] == -1 and len(exponent.args) == 2
        else exponent
    )
    if not (isinstance(letter, Symbol) and letter.name == "T" and typing.declared.has_vectors):
        return False
    if letter not in (*typing.declared.sizes, *typing.bound) and "T" not in typing.declared.known:
        return True
    shape = shape_of(base)
    is_square = shape[1:] and typing.lengths.value(shape[0]) == typing.lengths.value(shape[1])
    return bool(shape) and (not is_square or typing.either(r"\top for T", "T as an exponent"))


def _raised(typing: Typing, base: Expr, exponent: Expr) -> Expr:
    is_matrix = shape_of(base)[1:] and shape_of(base)[0] != 1 and not shape_of(exponent)
    is_matrix = is_matrix and not (isinstance(base, sp.Abs) and exponent.is_positive)
    if is_matrix and typing.is_in_rule and exponent == 2:  # GAMP squares each entry of A
        is_matrix = not typing.guess({"a square of a matrix": 0, "of each of its entries": 2})
    if is_matrix:
        return nodes.MatrixPower(
            typing.square(base, "An inverse" if exponent == -1 else "A power"), exponent
        )
    typing.alike([base, exponent], "pair")
    return build(sp.Pow, base, exponent)


def absolute(typing: Typing, term: Expr, is_divisor: bool = False) -> Expr:
    value, name = typing.typed(term.args[0]), text(term, as_typed=True)
    if not (shape := shape_of(value)):
        return build(sp.Abs, value)
    if is_divisor and not shape[1:]:  # x/|x| is as often a unit vector
        is_entrywise = typing.either(f"{name} entry by entry", rf"\|·\| for {name}")
        return build(sp.Abs, value) if is_entrywise else Norm(value, S(2))
    if typing.is_entrywise(name, rf"\det for {name}" if shape[1:] else rf"\|·\| for {name}"):
        return build(sp.Abs, value)
    return nodes.Det(typing.square(value, "A determinant")) if shape[1:] else Norm(value, S(2))


def exp_or_log(typing: Typing, term: Expr, is_of_matrix: bool = False) -> Expr:
    value, name = typing.typed(term.args[0]), text(term, as_typed=True)
    is_matrix = shape_of(value)[1:] and shape_of(value)[0] != 1
    if not is_matrix or (
        not is_of_matrix and typing.either(f"{name} entry by entry", f"{name} of the matrix")
    ):
        return build(term.func, value)
    u = Dummy("u", real=True)
    return nodes.MatrixFunction(typing.square(value, name), function_of(u, build(term.func, u)))


def of_square(typing: Typing, term: Expr) -> Expr:
    """tr, det and the eigenvalues."""
    (inner,) = term.args
    is_function = isinstance(inner, sp.exp | sp.log)
    value = exp_or_log(typing, inner, is_of_matrix=True) if is_function else typing.typed(inner)
    is_trivial = not shape_of(value) and value.has(MatMul, nodes.Inner)  # as in tr(xᵀx)
    if is_trivial and isinstance(term, nodes.Trace | nodes.Det):
        return value
    return term.func(typing.square(value, term.label))


def norm(typing: Typing, term: Expr) -> Expr:
    value, kind = typing.array(term.args[0], "A norm"), term.args[1]
    shape, name = shape_of(value), text(term, as_typed=True)
    if isinstance(kind, Expr) and shape_of(kind := typing.typed(kind)):
        weighted = _times(typing, typing.square(kind, "A weighted norm"), value, None)
        return power(nodes.Inner(value, weighted), S.Half)
    if not shape[1:] or shape[0] == 1 or kind == FROBENIUS:
        if kind == nodes.NUCLEAR:
            raise Unknown("A dual norm is not covered.")
        return Norm(value, kind if isinstance(kind, Expr) else S(2))
    if kind == UNSTATED:
        return Norm(value, S(2) if typing.either(f"{name}_F", f"{name}_2") else nodes.SPECTRAL)
    if kind in (1, oo) and not typing.either(f"{name} over all entries", f"{name} as an operator"):
        return Norm(value, nodes.COLUMN_SUM if kind == 1 else nodes.ROW_SUM)
    if isinstance(kind, Expr) and kind not in (0, 1, 2, oo):
        raise Unknown(f"For a matrix, {name} is not covered.")
    return Norm(value, nodes.SPECTRAL if kind == 2 else kind)


def inner(typing: Typing, term: Expr) -> Expr:
    values = list(map(typing.typed, term.args))
    if not values[1:] and not shape_of(values[0]) and values[0].has(Entry):
        raise Unknown(
            f"{text(term, as_typed=True)} may be an average over a law that is not known."
        )
    for value in values:
        if not shape_of(value):
            raise Clash(f"Angle brackets need an array, not {typing.described(value)}.")
    typing.alike(values, "take the inner product of")
    return nodes.Inner(*values)


def blocks(typing: Typing, term: Expr) -> Expr:
    rows = [list(map(typing.typed, row)) for row in term.args]
    heights, widths = list[Expr](), list[Expr]()
    for axis, lines, found in ((0, rows, heights), (1, list(zip(*rows, strict=True)), widths)):
        for line in lines:
            first, *others = [block for block in line if block != 0] or [S.Zero]
            found.append(as_matrix(shape_of(first))[axis])
            for other in others:
                if not typing.lengths.unify(found[-1], as_matrix(shape_of(other))[axis]):
                    raise typing.clash("line up", first, other)
    filled = (
        (
            nodes.Filled(S.Zero, *nodes.from_matrix(h, w)) if b == 0 and (h, w) != (1, 1) else b
            for b, w in zip(row, widths, strict=True)
        )
        for row, h in zip(rows, heights, strict=True)
    )
    return nodes.Blocks(*(sp.Tuple(*row) for row in filled))
