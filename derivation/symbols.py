"""The scalar symbols of the paper, and names for new ones."""

from collections.abc import Collection
from dataclasses import replace
from itertools import count

from sympy import Integer, Symbol, symbols

from derivation.terms.names import Name, name_of, symbol

s, x = symbols("s x", real=True)
b, beta, delta, n, N = symbols("b beta delta n N", positive=True)
lam, alpha = symbols("lambda alpha", positive=True)
tau_hat = symbol(Name("tau", accents=("hat",)), positive=True)


def unused_name(letters: str, taken: Collection[Symbol]) -> Name:
    """The first of these letters that no taken name has, or else the first with enough bars.

    >>> unused_name("x y", [x]).letter, unused_name("x b", [x, b]).accents
    ('y', ('bar',))
    """
    stems = {name_of(variable).stem for variable in taken}
    names = (Name(letter, accents=("bar",) * k) for k in count() for letter in letters.split())
    return next(name for name in names if name not in stems)


def numbered(name: Name, number: int) -> Symbol:
    """The symbol with that name and the number as its subscript."""
    return symbol(replace(name, below=(Integer(number),)))
