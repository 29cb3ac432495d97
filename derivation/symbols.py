"""The scalar symbols of the paper, symbols with indices, and letters for new ones."""

from collections.abc import Collection
from itertools import count

from sympy import Expr, Symbol, symbols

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


class Element(Symbol):
    """One member of a family, such as a_n or x_{i→a}. It changes when an index does.

    `family` is its name, with {} in place of each index.
    """

    __slots__ = ("family", "indices")
    family: str
    indices: tuple[Expr, ...]

    @classmethod
    def of(cls, family: str, indices: tuple[Expr, ...]) -> "Element":
        spelled = [
            str(index.doit()).lstrip("_").replace(" ", "").replace("*", "") for index in indices
        ]
        is_terse = all(index.is_Symbol and len(index.name) == 1 for index in indices)
        name = (family.replace("{},{}", "{}{}") if is_terse else family).format(*spelled)
        element = Symbol.__xnew__(cls, name, real=True)
        element.family, element.indices = family, indices
        return element

    @property
    def count_below(self) -> int:
        """How many of its indices stand in the subscript."""
        return self.family.partition("^")[0].count("{}")

    @property
    def stem(self) -> str:
        return self.family.partition("_")[0].partition("^")[0]
