"""What a name stands for: the author's definition, or else a built-in function."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy import Expr
from sympy.core.symbol import Str

from derivation.arrays import nodes
from derivation.family import Density, Mean, Slope, Threshold, Variance
from derivation.language import Unknown
from derivation.language.naming.names import Name
from derivation.language.naming.scope import Definition, Key, signature
from derivation.language.parsing.syntax import Bracket, Node, Number
from derivation.language.resolving.context import Context
from derivation.language.terms import Call, sort_of
from derivation.scalars.special import NormalDensity, NormalDistribution
from derivation.scalars.unevaluated import DerivativeAt, build, function_of
from derivation.symbols import Element

Meaning = Callable[[Sequence[Expr]], Expr]
"""From the arguments in brackets to the value."""

FAMILY = {
    Key("f", 1, 3): Density,
    Key("F", 1, 2): Mean,
    Key("G", 1, 2): Variance,
    Key("eta", 0, 2): Threshold,
    Key("etaprime", 0, 2): Slope,
}
BUILT_IN = {
    **FAMILY,
    Key("Phi", 0, 1): NormalDistribution,
    Key("phi", 0, 1): NormalDensity,
    Key("varphi", 0, 1): NormalDensity,
    Key("Gamma", 0, 1): sp.gamma,
    Key("zeta", 0, 1): sp.zeta,
}
ARBITRARY = {"smooth": nodes.Smooth, "field": nodes.Field, "density": nodes.Density}
HIGHEST_DERIVATIVE = 4


def defined(context: Context, name: Name, arity: int, signature: str = "") -> Meaning | None:
    """By a definition that is in force."""
    for key, indices in _keys(name, arity):
        key = key._replace(name=key.name + signature)
        options: list[Definition | None] = [*context.scope.versions(key, context.as_of)]
        if not (oldest := next(iter(options), None)):
            continue
        # An unmarked "x = 0" may be a step of the text, which a marked claim must not lean on.
        if oldest.is_rival or (context.is_marked and not oldest.is_marked and not arity):
            options.insert(0, None)
        ways = (
            f"{name} as at line {d.line}" if d else f"{name} with no definition" for d in options
        )
        if chosen := options[context.choices.pick(*ways) if options[1:] else 0]:
            return partial(_applied, context, chosen, indices)
    return None


def defined_later(context: Context, name: Name, arity: int) -> Meaning | None:
    for key, indices in _keys(name, arity):
        if (definition := context.scope.later(key, context.as_of)) and not definition.is_rival:
            return partial(_applied, context, definition, indices)
    return None


def built_in(context: Context, name: Name, arity: int) -> Meaning | None:
    """In an italic, upright or sans-serif font. An author's η replaces η′ as well."""
    italic = in_italics(name)
    for key, indices in _keys(italic, arity):
        if kind := BUILT_IN.get(key):
            root = name.without_primes()
            is_arbitrary = any(other.symbol == root.symbol for other, _ in context.functions)
            if name.primes and (is_arbitrary or defined(context, root, arity)):
                return None
            if italic != name and defined(context, italic, arity):
                raise Unknown(f"{name} may be the built-in function, or the {italic} defined here.")
            return lambda arguments: build(kind, *arguments, *map(context.value, indices))
    return None


def arbitrary(context: Context, name: Name, bracket: Bracket) -> Meaning | None:
    """A function that is declared only by its kind. Each member of a family is another."""
    kinds = (
        kind
        for other, kind in context.functions
        if other.symbol == name.symbol
        or (other.stem == name.stem and name.below and sort_of(other.symbol).indices)
    )
    if not (kind := next(kinds, None)):
        return None
    symbol, count = name.symbol, len(bracket.items)
    is_family = any(o.stem == name.stem and sort_of(o.symbol).indices for o, _ in context.functions)
    label, indices = (
        (symbol.family, symbol.indices)
        if is_family and isinstance(symbol, Element)
        else (symbol.name, ())
    )
    return lambda values: ARBITRARY[kind](
        Str(label + signature(bracket)),
        sp.Tuple(*values[:count]),
        sp.Tuple(*values[count:], *indices),
    )


def in_italics(name: Name) -> Name:
    is_neutral = name.word.font in ("rm", "sf", "text")
    return replace(name, word=replace(name.word, font="")) if is_neutral else name


def derivative_order(name: Name) -> int:
    """Primes, or a number in brackets as in f^{(3)}."""
    inside = name.above.items[0] if isinstance(name.above, Bracket) else None
    return (
        int(inside.digits)
        if isinstance(inside, Number) and inside.digits.isdigit()
        else name.primes
    )


def differentiated(meaning: Meaning, order: int) -> Meaning:
    """In its first argument."""

    def apply(arguments: Sequence[Expr]) -> Expr:
        if order > HIGHEST_DERIVATIVE:
            raise Unknown(f"Only derivatives of order 1 to {HIGHEST_DERIVATIVE} are covered.")
        point = sp.Dummy("u", real=True)
        value = meaning([point, *arguments[1:]])
        for k in range(order, 0, -1):
            value = DerivativeAt(function_of(point, value), arguments[0] if k == 1 else point)
        return value

    return apply


def _keys(name: Name, arity: int) -> Iterator[tuple[Key, list[Node]]]:
    yield Key(name.symbol.name, 0, arity), []
    if name.below and not name.above:
        yield from ((Key(name.stem, len(nodes), arity), nodes) for nodes in name.index_lists())


def _applied(
    context: Context, definition: Definition, indices: list[Node], arguments: Sequence[Expr]
) -> Expr:
    if definition.is_rival:
        context.rivals.append(definition)
    elif not definition.is_marked:
        context.notes.append(f"{definition.name} is as defined at line {definition.line}.")
    body, values = context.written_out(definition), [*map(context.value, indices), *arguments]
    return Call(body, *values) if values else body
