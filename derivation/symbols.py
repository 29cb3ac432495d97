"""The scalar symbols of the paper, and letters for new ones."""

from collections.abc import Collection
from itertools import count

from sympy import Symbol, symbols

s, x = symbols("s x", real=True)
b, beta, delta, n, N = symbols("b beta delta n N", positive=True)
tau_hat, lam, alpha = symbols("tauhat lambda alpha", positive=True)


def unused_letter(letters: str, taken: Collection[Symbol]) -> str:
    """The first of these that starts none of the names, or else the first with enough bars.

    >>> unused_letter("x y", [x]), unused_letter("x b", [x, b])
    ('y', 'xbar')
    """
    stems = {symbol.name.partition("_")[0] for symbol in taken}
    marked = (letter + "bar" * k for k in count() for letter in letters.split())
    return next(letter for letter in marked if letter not in stems)
