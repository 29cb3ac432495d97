"""Which subscripted names are entries of arrays.

x_i is one if x is declared as an array, or if some member of its family has an index: a letter that
is declared as one, or that a finite sum runs over. Otherwise it stays a name like any other.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import product

import sympy as sp
from sympy import Basic, Expr, Symbol, oo
from sympy.logic.boolalg import Boolean

from derivation.arrays import nodes
from derivation.arrays.measures import GOE, Integrated
from derivation.arrays.nodes import Entry, ExtremeOver
from derivation.language.assuming.facts import Facts
from derivation.language.terms import Call, Entrywise, Ones, sort_of
from derivation.printing.notation import parts_of_name
from derivation.symbols import Element

USUAL_INDICES = (*"ijklmnabrs", "mu", "nu", "alpha", "ell")
NOTATION = (
    *(nodes.Transposed, nodes.Norm, nodes.Inner, nodes.Trace, nodes.Det, nodes.Diag, nodes.Blocks),
    *(
        nodes.LeastEigenvalue,
        nodes.LargestEigenvalue,
        nodes.Field,
        nodes.Table,
        Entry,
        Ones,
        Entrywise,
    ),
)
"""These show that a statement has whole arrays in it."""


class Families:
    def __init__(self, statement: Basic, conditions: Sequence[Boolean], facts: Facts) -> None:
        terms = sp.Tuple(statement, *conditions, *facts.laws.items(), *facts.integers)
        names, summed = terms.atoms(Symbol), (n for n in terms.atoms(Integrated) if n.args[2:])
        self.arrays = {
            *facts.shapes,
            *facts.squares,
            *(node.args[0].variables[0] for node in summed),
            *(v for v, law in facts.laws.items() if isinstance(law, GOE)),
            *(v for v in names if "bold" in parts_of_name(v.name)[1]),
        }
        self.has_vectors = (
            facts.has_arrays
            or statement.has(*NOTATION)
            or any(map(self.is_array, statement.atoms(Symbol)))
        )
        self.wholes = {*names} if self.has_vectors else set()
        """The names that are the arrays of their subscripted kin, though that is not declared."""
        self.wholes |= facts.laws.keys()
        for f in (call.args[0] for call in terms.atoms(Call)):
            self.wholes |= {v for v in f.variables if not f.expr.has(v)}
        ranges = list(_finite_ranges(terms))
        self.indices = {*facts.ranges, *(index for index, _ in ranges)}
        self.axes: dict[str, set[int]] = defaultdict(set)
        """For each family, the places of its indices that run."""
        ends = sp.Tuple(*(end for _, own in ranges for end in own)).free_symbols
        # With nothing declared, a_k = 1/k defines a sequence, which the scalar methods can follow.
        solved = (side for c in conditions if isinstance(c, sp.Eq) for side in c.args)
        defined = {side.family for side in solved if isinstance(side, Element)}
        defined = set() if self.has_vectors or facts.ranges else defined
        elements = [e for e in _elements(terms) if e.family not in defined]
        self._spread(terms, elements, (facts.sizes | facts.integers | ends) - self.indices)

    def is_array(self, name: Symbol) -> bool:
        return declaration_of(name, self.arrays) is not None

    def _spread(self, terms: Basic, elements: list[Element], sizes: set[Symbol]) -> None:
        """An index makes an array of its family, and that makes indices of its other subscripts."""
        count = -1
        while count != (count := len(self.indices) + sum(map(len, self.axes.values()))):
            for call in terms.atoms(Call):
                pairs = zip(call.args[0].variables, call.args[1:], strict=True)
                self.indices |= {v for v, value in pairs if value.free_symbols & self.indices}
            for entry in terms.atoms(Entry):
                self.indices |= sp.Tuple(*entry.args[1:]).free_symbols - sizes
            for element in elements:
                axes, places = self.axes[element.family], dict(enumerate(element.indices))
                axes |= {k for k, i in places.items() if sort_of(i).depends_on & self.indices}
                array = self.array_of(element)
                own = range(
                    getattr(array, "count_below", 0), element.count_below * (array is not None)
                )
                letters = sp.Tuple(*(places[k] for k in {*axes, *own})).free_symbols
                self.indices |= {v for v in letters - sizes if not isinstance(v, Element)}

    def array_of(self, element: Element) -> Symbol | None:
        """The array of which it is an entry. That has the first few of its subscripts, or none."""
        front, mark, above = element.family.partition("^")
        if not re.fullmatch(r"\w+_\{\}(,\{\})*", front) or self.is_array(element):
            return None
        (letter, marks, *_), count = parts_of_name(element.stem), element.count_below
        stems = element.stem, "".join((letter, "bold", *marks))
        for kept, stem in product(reversed(range(count)), stems):
            family = stem + ("_" + ",".join(["{}"] * kept)) * bool(kept) + mark + above
            labels = (*element.indices[:kept], *element.indices[count:])
            name = Element.of(family, labels) if labels else Symbol(family, real=True)
            is_running = self.axes[element.family] >= set(range(kept, count))
            is_usual = all(map(self._is_usual, element.indices[kept:count]))
            is_whole = name in self.wholes and not (kept and sort_of(name).indices)
            if (self.is_array(name) and (is_running or is_usual)) or (is_running and is_whole):
                return name
        return None

    def _is_usual(self, index: Expr) -> bool:
        """x₀ and x_t are more often other vectors than entries of x."""
        if index.is_Integer:
            return bool(index > 0)
        return all(v.name.lower() in USUAL_INDICES or v in self.indices for v in index.free_symbols)


def declaration_of(name: Symbol, declared: Collection[Symbol]) -> Symbol | None:
    """The name itself, or the general member of its family: z^t stands for every iterate."""
    general = (v for v in declared if isinstance(v, Element) and sort_of(v).indices)
    kin = (v for v in general if v.family == getattr(name, "family", ""))
    return name if name in declared else next(kin, None)


def _elements(term: Basic) -> Iterator[Element]:
    for element in sp.ordered(term.atoms(Element)):
        yield element
        yield from _elements(sp.Tuple(*element.indices))


def _finite_ranges(term: Basic) -> Iterator[tuple[Symbol, Sequence[Expr]]]:
    yield from ((node.args[0].variables[0], node.args[1:]) for node in term.atoms(nodes.Table))
    for node in term.atoms(sp.Sum, sp.Product):
        yield from ((k, ends) for k, *ends in node.limits if not sp.Tuple(*ends).has(oo, -oo))
    yield from ((node.args[0].variables[0], node.args[2:]) for node in term.atoms(ExtremeOver))
