"""One spelling for an array, whether it is written whole or by its entries."""

from sympy import Symbol

from derivation.iterations.system import plain_name
from derivation.symbols import Element

INDICES_BY_CUSTOM = frozenset(Symbol(letter, real=True) for letter in "ijab")


def plain_spelling(symbol: Symbol, indices: frozenset[Symbol] = frozenset()) -> str:
    if not isinstance(symbol, Element):
        return symbol.name
    own = ("·" if i in indices | INDICES_BY_CUSTOM else str(i) for i in symbol.indices)
    return plain_name(Symbol(symbol.family.format(*own)))
