"""Names as structures, and the SymPy symbols that bear them.

Two names are the same if their parts are, whatever they look like in print. A name that is only a
letter or a word is borne by a plain `Symbol`, so the x of a formula is SymPy's own x.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache
from typing import Any, Self, TypeAlias

from sympy import Atom, Basic, Dummy, Expr, Integer, Symbol, ordered


class Slot(Enum):
    """A place in a script that holds no index."""

    AXIS = "·"
    """An axis of an array. The array whose entries are x_i is called x_·."""
    ANY = "{}"
    """Any index. The family of a_n and a_{n+1} is called a_{}."""


class TimePlace(Enum):
    """Where the name of an iterate has its time."""

    NONE = ""
    ABOVE = "x^t"
    FIRST_BELOW = "x_{t,i}"
    LAST_BELOW = "x_{i,t}"
    IN_BRACKETS = "x(t)"


@dataclass(frozen=True)
class Compound:
    """Several parts of a script that belong together."""

    parts: tuple["Part", ...]


class Edge(Compound):
    """The i → a of a message."""


class Bracketed(Compound):
    """The (t) of x^{(t)}."""


class AtPoint(Bracketed):
    """The mark of one point in the range of an opaque operator."""


@dataclass(frozen=True)
class Verbatim(Compound):
    """A script that is neither an index nor a label, such as i/2. Its parts are its letters."""

    text: str


Signature = tuple[tuple["Name", ...], ...]
Part: TypeAlias = "Expr | Name | Slot | Compound"
"""One item of a script. An expression is an index, and a name is a label, as in g_out."""


@dataclass(frozen=True)
class Name:
    """What a variable or a function is called.

    >>> i = Symbol("i")
    >>> name = Name("x", accents=("hat",), below=(i + 1,))
    >>> name.indices, name.stem == Name("x", accents=("hat",)), name.stem == Name("xhat")
    ((i + 1,), True, False)
    """

    letter: str
    """A Latin letter, the name of a Greek one, or a word."""
    font: str = ""
    accents: tuple[str, ...] = ()
    star: str = ""
    primes: int = 0
    below: tuple[Part, ...] = ()
    above: tuple[Part, ...] = ()
    time: TimePlace = TimePlace.NONE
    signature: Signature = ()
    """The variables before and after the bar, which tell p(x | y) from p(y | x)."""
    is_internal: bool = False
    """Whether we made the name up. It then differs from every name that an author can write."""
    spelled: str = ""
    """The LaTeX of a part that was not understood, if this name stands for one."""

    @cached_property
    def stem(self) -> "Name":
        """The letter with its font, accents, star and primes, and nothing else."""
        return replace(self, below=(), above=(), time=TimePlace.NONE, signature=())

    @property
    def bare_letter(self) -> str:
        """The letter if that is the whole name, and otherwise the empty string."""
        return self.letter if self == Name(self.letter) else ""

    @cached_property
    def indices(self) -> tuple[Expr, ...]:
        """The indices in the subscript, and then those in the superscript."""
        return tuple(part for part in _leaves(self.below + self.above) if isinstance(part, Basic))

    @property
    def indices_below(self) -> tuple[Expr, ...]:
        return replace(self, above=()).indices

    @cached_property
    def family(self) -> "Name":
        """What a_n and a_{n+1} have in common."""
        return self.with_indices(Slot.ANY for _ in self.indices)

    @cached_property
    def rank(self) -> int:
        """The number of axes that the name shows."""
        return self.count(Slot.AXIS)

    def count(self, slot: Slot) -> int:
        return list(_leaves(self.below + self.above)).count(slot)

    def at_point(self, label: str) -> "Name":
        """Return the name of its value at one point of a range. No author can write this name."""
        return replace(self, above=(*self.above, AtPoint((Verbatim((), label),))))

    @property
    def without_point(self) -> "Name":
        return replace(self, above=tuple(p for p in self.above if not isinstance(p, AtPoint)))

    @property
    def without_axes(self) -> "Name":
        """The one name of an array, whether it is written whole or by its entries."""
        below, above = (
            tuple(part for part in script if part is not Slot.AXIS)
            for script in (self.below, self.above)
        )
        return replace(self, below=below, above=above)

    @property
    def is_iterate(self) -> bool:
        return self.time is not TimePlace.NONE

    @property
    def is_message(self) -> bool:
        return any(isinstance(part, Edge) for part in self.below + self.above)

    def has_verbatim_script(self) -> bool:
        """Whether a script depends on letters in a way that is not understood, as i/2 does."""
        return any(isinstance(p, Verbatim) and p.parts for p in self.below + self.above)

    def in_font(self, font: str) -> "Name":
        return replace(self, font=font)

    def with_indices(self, parts: Iterable[Part]) -> "Name":
        """The name with these parts in place of its indices, in order."""
        new = iter(parts)
        return self._mapped(lambda part: next(new) if isinstance(part, Basic) else part)

    def entry(self, indices: Iterable[Expr]) -> "Name":
        """The name of one entry. Indices for which it has no slot join its subscript."""
        new = iter(indices)
        name = self._mapped(lambda part: next(new, part) if isinstance(part, Slot) else part)
        return replace(name, below=(*name.below, *new))

    def _mapped(self, change: Callable[[Part], Part]) -> "Name":
        def changed(part: Part) -> Part:
            if isinstance(part, Compound):
                return replace(part, parts=tuple(map(changed, part.parts)))
            return change(part)

        return replace(
            self, below=tuple(map(changed, self.below)), above=tuple(map(changed, self.above))
        )

    def __str__(self) -> str:
        """The name in plain letters, such as tauhat_i. SymPy sorts by it, and JSON shows it."""
        if self.spelled:
            return self.spelled + "'" * self.primes
        shown = "".join((self.letter, self.font, *self.accents, self.star, "prime" * self.primes))
        above = (*self.above, Name("•")) if self.is_iterate else self.above
        for sign, script in (("_", self.below), ("^", above)):
            if script:
                shown += sign + self.joined(script, _in_plain_letters)
        return shown

    def joined(self, script: tuple[Part, ...], show: Callable[[Any], str]) -> str:
        """One of its scripts, for a printer that can `show` an index or a label."""
        is_terse = all(i.is_Symbol and len(name_of(i).bare_letter) == 1 for i in self.indices)
        shown = ""
        for k, part in enumerate(script):
            if k and not (
                is_terse and isinstance(part, Basic) and isinstance(script[k - 1], Basic)
            ):
                shown += ","
            if isinstance(part, Edge):
                shown += "→".join(self.joined((end,), show) for end in part.parts)
            elif isinstance(part, Bracketed):
                shown += f"({self.joined(part.parts, show)})"
            elif isinstance(part, Slot):
                shown += part.value
            else:
                shown += show(part)
        return shown

    def __lt__(self, other: "Name") -> bool:
        """SymPy needs some order between two symbols that print alike."""
        return repr(self) < repr(other)


def _leaves(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        if isinstance(part, Compound):
            yield from _leaves(part.parts)
        else:
            yield part


def _in_plain_letters(part: Expr | Name | Verbatim) -> str:
    if isinstance(part, Basic):
        return str(part.doit()).lstrip("_").replace(" ", "").replace("**", "^").replace("*", "")
    return part.text if isinstance(part, Verbatim) else str(part)


class Variable(Symbol):
    """A symbol whose name is more than a letter. Make one with `symbol`."""

    __slots__ = ("parts",)
    parts: Name

    def __new__(cls, name: Name, **assumptions: bool) -> Self:
        variable = Symbol.__xnew__(cls, str(name), **assumptions)
        variable.parts = name
        return variable

    def __getnewargs_ex__(self) -> tuple[tuple[Name], dict[str, bool]]:
        return (self.parts,), self._assumptions_orig

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.parts)

    @classmethod
    def class_key(cls) -> tuple[Any, ...]:
        """It is sorted among the plain symbols."""
        return Symbol.class_key()


class FreshVariable(Dummy):
    """A symbol that differs from all others, though it prints as one of them does."""

    __slots__ = ("parts",)
    parts: Name

    def __getstate__(self) -> dict[str, Name]:
        return {"parts": self.parts}

    @classmethod
    def class_key(cls) -> tuple[Any, ...]:
        return Dummy.class_key()


class Quoted(Atom):
    """A name within a term that is no variable of it, such as the name of a function."""

    __slots__ = ("parts",)
    parts: Name

    def __new__(cls, name: Name) -> Self:
        quoted = super().__new__(cls)
        quoted.parts = name
        return quoted

    def __getnewargs__(self) -> tuple[Name]:
        return (self.parts,)

    def _hashable_content(self) -> tuple[Name]:
        return (self.parts,)

    def _sympystr(self, printer: object) -> str:
        return str(self.parts)


@lru_cache(maxsize=8192)
def symbol(name: Name, *, positive: bool = False) -> Symbol:
    """The real or positive symbol that bears a name."""
    assumptions = {"positive": True} if positive else {"real": True}
    if name.bare_letter:
        return Symbol(name.letter, **assumptions)
    return Variable(name, **assumptions)


def internal(letter: str, *labels: int, positive: bool = False) -> Symbol:
    """A symbol of our own, which no author's symbol can equal."""
    below = tuple(Name(str(label)) for label in labels)
    return symbol(Name(letter, below=below, is_internal=True), positive=positive)


def fresh(variable: Symbol) -> Dummy:
    """A new symbol with the same name and the same assumptions."""
    copy = FreshVariable(variable.name, **variable.assumptions0)
    copy.parts = name_of(variable)
    return copy


def primed(variable: Symbol, taken: Iterable[Symbol]) -> Symbol:
    """The variable's name with as many primes as set it apart from the taken names."""
    name, names = name_of(variable), set(map(name_of, taken))
    while name in names:
        name = replace(name, primes=name.primes + 1)
    return symbol(name)


@lru_cache(maxsize=8192)
def name_of(bearer: Symbol | Quoted) -> Name:
    if isinstance(bearer, Variable | FreshVariable | Quoted):
        return bearer.parts
    # SymPy numbers a dummy that was given no name.
    is_unnamed = bearer.is_Dummy and bearer.name.startswith("Dummy_")
    return Name("u" if is_unnamed else bearer.name)


def indices_of(term: Basic) -> tuple[Expr, ...]:
    """The indices in a symbol's name, such as the n of a_n. A bound copy of it has none."""
    return term.parts.indices if isinstance(term, Variable) else ()


def in_order(symbols: Iterable[Symbol]) -> list[Symbol]:
    """Sort symbols as SymPy does, except that x_2 comes before x_10."""
    return sorted(ordered(symbols), key=lambda v: (v.class_key(), _padded(v)))


@lru_cache(maxsize=8192)
def _padded(v: Symbol) -> str:
    if not (indices := indices_of(v)):
        return str(v.name)
    padded = (Name(f"{i.p:09}") if isinstance(i, Integer) else i for i in indices)
    return str(name_of(v).with_indices(padded))
