"""Which subscripted names are entries of arrays.

x_i is one if x is declared as an array, or if some member of its family has an index: a letter that
is declared as one, or that a finite sum runs over. Otherwise it stays a name like any other.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol, oo
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean

from derivation.arrays import nodes
from derivation.arrays.measures import GOE, Integrated, PerIndex
from derivation.arrays.nodes import Entry, ExtremeOver, Replaced
from derivation.extrema import Extremum
from derivation.language import Unknown
from derivation.language.assuming.facts import Facts
from derivation.language.assuming.open_ranges import OpenRanges
from derivation.language.choices import Choices
from derivation.language.terms import Call, Element, Entrywise, Ones, RangeOf, sort_of, whole
from derivation.printing import text
from derivation.unevaluated import DerivativeAt, build, function_of, rebuilt, substitute

USUAL_INDICES = (*"ijklmnabrs", "mu", "nu", "alpha", "ell")
IDENTITIES = ("I", "Ibold", "Irm", "Ibb", "Isf", "Id")
NOTATION = (
    *(nodes.Transposed, nodes.Norm, nodes.Inner, nodes.Trace, nodes.Det, nodes.Diag, nodes.Blocks),
    *(nodes.LeastEigenvalue, nodes.LargestEigenvalue, nodes.Field, Entry, Ones, Entrywise),
)
"""These show that a statement has whole arrays in it."""


class Indexing:
    """Its `statement` and `facts` have entries in place of those names."""

    def __init__(self, statement: Sequence[Basic], facts: Facts, choices: Choices) -> None:
        self.choices, self.given = choices, facts
        ranges = OpenRanges(facts, statement, choices)
        statement = list(map(ranges.closed, statement))
        conditions = list(map(ranges.closed, facts.conditions))
        stated = sp.Tuple(*statement)
        terms = sp.Tuple(stated, *conditions, *facts.laws.items(), *facts.integers)
        self.names = {v.name: v for v in (*terms.atoms(Symbol), *facts.shapes)}
        self.arrays = {*facts.shapes, *facts.squares}
        self.arrays |= {n.args[0].variables[0] for n in terms.atoms(Integrated) if n.args[2:]}
        self.arrays |= {v for v, law in facts.laws.items() if isinstance(law, GOE)}
        self.arrays |= {v for v in self.names.values() if re.match("[a-zA-Z]+bold", v.name)}
        self.has_vectors = stated.has(*NOTATION) or any(map(self.is_array, stated.atoms(Symbol)))
        self.axes: dict[str, set[int]] = defaultdict(set)
        """For each family, the places of its indices that run."""
        self.indices = set(facts.ranges)
        self._find_indices(terms, conditions)
        self.statement = [self.rewritten(part) for part in statement]
        self.free = sp.Tuple(*self.statement).free_symbols
        self.facts = self._facts(conditions)

    def is_array(self, name: Symbol) -> bool:
        """z^t ∈ ℝⁿ declares every iterate."""
        kin = (v for v in self.arrays if isinstance(v, Element) and sort_of(v).indices)
        return name in self.arrays or any(v.family == getattr(name, "family", "") for v in kin)

    def _find_indices(self, terms: Basic, conditions: list[Boolean]) -> None:
        sizes = sp.Tuple(*self.given.shapes.values(), *self.given.ranges.values()).free_symbols
        for index, ends in _finite_ranges(terms):
            self.indices.add(index)
            sizes |= sp.Tuple(*ends).free_symbols
        sizes = (sizes | self.given.integers) - self.indices
        # With nothing declared, a_k = 1/k defines a sequence, which the scalar methods can follow.
        solved = (side for c in conditions if isinstance(c, sp.Eq) for side in c.args)
        defined = {side.family for side in solved if isinstance(side, Element)}
        defined = set() if self.has_vectors or self.given.ranges else defined
        elements = [e for e in _elements(terms) if e.family not in defined]
        self.bare = {v for v in terms.atoms(Symbol) if self.has_vectors} | set(self.given.laws)
        for call in terms.atoms(Call):
            self.bare |= {v for v in call.args[0].variables if not call.args[0].expr.has(v)}
        size = -1
        while size != (size := len(self.indices) + sum(map(len, self.axes.values()))):
            for call in terms.atoms(Call):
                pairs = zip(call.args[0].variables, call.args[1:], strict=True)
                self.indices |= {v for v, value in pairs if value.free_symbols & self.indices}
            for entry in terms.atoms(Entry):
                self.indices |= sp.Tuple(*entry.args[1:]).free_symbols - sizes
            for element in elements:
                is_entry = self._array_of(element) is not None
                for place, index in enumerate(element.indices):
                    letters = {v for v in index.free_symbols if not isinstance(v, Element)}
                    is_running = sort_of(index).depends_on & self.indices
                    if (
                        is_running
                        or place in self.axes[element.family]
                        or (is_entry and place < element.count_below)
                    ):
                        self.indices |= letters - sizes
                        self.axes[element.family] |= {place} if is_running else set()

    def _array_of(self, element: Element) -> Symbol | None:
        """The array, written with no subscript, of which it is an entry."""
        stem, below, above = re.fullmatch(r"([^_^]*)_?([^^]*)(.*)", element.family).groups()  # type: ignore[union-attr]
        if not re.fullmatch(r"\{\}(,\{\})*", below) or self.is_array(element):
            return None
        own, labels = element.indices[: element.count_below], element.indices[element.count_below :]
        is_running = self.axes[element.family] >= set(range(len(own)))
        is_usual = all(
            index > 0
            if index.is_Integer
            else all(
                v.name.lower() in USUAL_INDICES or v in self.indices for v in index.free_symbols
            )
            for index in own
        )
        for spelling in (
            stem,
            re.sub("^([a-zA-Z]|[a-zA-Z]+?)(?=hat|tilde|bar|$)", r"\1bold", stem),
        ):
            name = (
                Element.of(spelling + above, labels)
                if labels
                else Symbol(spelling + above, real=True)
            )
            if (self.is_array(name) and (is_usual or is_running)) or (
                is_running and name in self.bare
            ):
                return name
        return None

    def rewritten(self, term: Basic, hidden: frozenset[Symbol] = frozenset()) -> Any:
        """`hidden` are the parameters of enclosing definitions."""
        if isinstance(term, Symbol):
            return term if term in hidden else self._name(term, hidden)
        if isinstance(term, Call):
            f, *arguments = term.args
            body = self.rewritten(f.expr, hidden.union(f.variables))
            return Call(
                rebuilt(f, [f.args[0], body]), *(self.rewritten(a, hidden) for a in arguments)
            )
        if (
            isinstance(term, Extremum)
            and term.args[0].variables[0] in self.indices
            and term.has(Element)
        ):
            return self._extreme_over(term, hidden)
        if isinstance(term, sp.Derivative):
            return self._derivative(term, hidden)
        if isinstance(term, sp.Integral):
            ((variable, *ends),) = term.limits
            body, variable = self._bound(term.function, variable, hidden)
            return term.func(body, (variable, *(self.rewritten(end, hidden) for end in ends)))
        if isinstance(term, sp.Lambda):
            return function_of(*self._bound(term.expr, term.variables[0], hidden)[::-1])
        return rebuilt(term, [self.rewritten(part, hidden) for part in term.args])

    def _name(self, name: Symbol, hidden: frozenset[Symbol]) -> Expr:
        is_free = name not in self.given.declared and not self.is_array(name)
        if not isinstance(name, Element):
            if (
                name.name in IDENTITIES
                and self.has_vectors
                and name not in self.given.squares
                and not self._is_number(name)
            ):
                return nodes.Identity()
            root = self.names.get(re.sub("(star|prime)$", "", name.name))
            return (
                nodes.Transposed(root)
                if is_free and root in self.arrays and self._is_transposed(root, name)
                else name
            )
        indices = [self.rewritten(index, hidden) for index in name.indices]
        if (
            name.stem in IDENTITIES
            and len(indices) == 1
            and name.family.endswith("_{}")
            and not self.axes[name.family]
            and (self.has_vectors or not is_free)
        ):
            return nodes.Identity(*indices)
        if name.family == "delta_{},{}" and is_free and self._are_whole(name.indices):
            return nodes.Kronecker(*indices)
        if (array := self._array_of(name)) is not None:
            return _entry(
                self.rewritten(array, hidden), self._split(array, indices[: name.count_below])
            )
        if not (axes := self.axes[name.family]):
            return name
        template = name.family.format(*("·" if k in axes else "{}" for k in range(len(indices))))
        labels = tuple(index for k, index in enumerate(name.indices) if k not in axes)
        array = Element.of(template, labels) if labels else Symbol(template, real=True)
        for declared, shape in list(self.given.shapes.items()):
            if getattr(declared, "family", "") == name.family:
                self.given.shapes[array] = shape
        return Entry(array, *(indices[k] for k in sorted(axes)))

    def _is_number(self, name: Symbol) -> bool:
        """Whether an assumption is about it, as I > 0 is, and UᵀU = I is not."""
        return any(name in c.args and not isinstance(c, sp.Eq) for c in self.given.conditions)

    def _is_transposed(self, root: Symbol, name: Symbol) -> bool:
        """A* is a transpose, but x* may be another vector."""
        if len(shape := self.given.shapes.get(root, "nn")) == 2:
            return True
        self.given.shapes[name] = tuple(shape)
        return self.choices.either(rf"{text(root)}^\top", f"{text(name)} as a name")

    def _are_whole(self, indices: Sequence[Expr]) -> bool:
        known = self.indices | self.given.integers
        return any(v in known or isinstance(v, Element) for v in sp.Tuple(*indices).free_symbols)

    def _split(self, array: Symbol, indices: list[Expr]) -> list[Expr]:
        """A₁₂ has two indices."""
        rank = len(self.given.shapes.get(array, "nn" if array in self.given.squares else indices))
        if rank == 2 and len(indices) == 1 and indices[0] in range(11, 100):
            return list(map(S, divmod(int(indices[0]), 10)))
        if rank > len(indices):
            raise Unknown(f"With one index, {text(array)} may be a row, a column or another array.")
        return indices

    def _bound(
        self, body: Expr, variable: Symbol, hidden: frozenset[Symbol]
    ) -> tuple[Expr, Symbol]:
        """An operator over x_i changes that entry of x, wherever x stands."""
        body, entry = self.rewritten(body, hidden), self.rewritten(variable, hidden)
        if not isinstance(entry, Entry):
            return body, variable
        array, *indices = entry.args
        for condition in self.given.conditions:
            is_tie = isinstance(condition, sp.Eq) and not condition.has(nodes.Transposed)
            if is_tie and self.rewritten(condition).has(array):
                raise Unknown(f"{text(variable)} cannot move alone and keep to what is assumed.")
        value = Dummy(variable.name, real=True)
        return substitute(body, {array: Replaced(array, value, *indices)}), value

    def _derivative(self, derivative: sp.Derivative, hidden: frozenset[Symbol]) -> Expr:
        *earlier, variable = derivative.variables
        inner = build(sp.Derivative, derivative.expr, *earlier) if earlier else derivative.expr
        if not any(isinstance(self.rewritten(v, hidden), Entry) for v in derivative.variables):
            return build(
                sp.Derivative, self.rewritten(derivative.expr, hidden), *derivative.variables
            )
        body, moving = self._bound(inner, variable, hidden)
        return DerivativeAt(function_of(moving, body), self.rewritten(variable, hidden))

    def _extreme_over(self, problem: Extremum, hidden: frozenset[Symbol]) -> Expr:
        if problem.label.startswith("arg"):
            raise Unknown(f"An {problem.label} over an index is not covered.")
        (index,), domain = problem.args[1].args
        bounds = sp.And.make_args(domain.args[0].cond) if domain != 1 else ()
        ends = [c.gts for c in bounds if isinstance(c, sp.Le) and c.lts == index]
        starts = [c.lts for c in bounds if isinstance(c, sp.Le) and c.gts == index]
        own = self.given.ranges.get(index, (S.One, RangeOf(Str(index.name))))
        kind = nodes.MinOver if problem.sense > 0 else nodes.MaxOver
        parts = (self.rewritten(part, hidden) for part in problem.args)
        return kind(*parts, *((starts[0], ends[0]) if starts and ends else own))

    def _facts(self, conditions: list[Boolean]) -> Facts:
        facts = replace(
            self.given, conditions=[], laws={}, integers=set(), ranges=dict(self.given.ranges)
        )
        rewritten = [self.rewritten(c) for c in (*conditions, *map(whole, self.given.integers))]
        on_indices = [c for c in rewritten if not c.has(Entry) and c.free_symbols & self.indices]
        for condition in rewritten:
            facts.add(
                self._for_all(condition, on_indices, facts) if condition.has(Entry) else condition
            )
        for variable, law in self.given.laws.items():
            law, entry = self.rewritten(law), self.rewritten(variable)
            array, *indices = entry.args if isinstance(entry, Entry) else (variable,)
            if len({index for index in indices if index in self.indices}) < len(indices):
                raise Unknown(f"Give a law for all the entries at once, not for {text(variable)}.")
            for index in reversed(indices):
                law = PerIndex(function_of(index, law))
            facts.laws[array] = law
        return facts

    def _for_all(self, condition: Boolean, on_indices: list[Boolean], facts: Facts) -> Boolean:
        """A condition on x_i is one for every i, so it gets indices of its own."""
        indices = condition.free_symbols & self.indices
        is_plain = len(condition.atoms(Entry)) == 1 or isinstance(condition, sp.Eq)
        if indices and indices <= self.free and not is_plain:
            names = ", ".join(sorted(index.name for index in indices))
            if not self.choices.either(
                f"{text(condition)} for all {names}", f"it for these {names}"
            ):
                return condition
        # "A_ij = 0 for i ≠ j" says nothing of the diagonal.
        limits = [c for c in on_indices if c.free_symbols & self.indices <= indices]
        is_limited = limits and isinstance(condition, sp.Eq) and len(condition.atoms(Entry)) == 1
        condition = sp.Or(condition, *(c.negated for c in limits)) if is_limited else condition
        own = {index: Dummy(index.name, real=True) for index in sp.ordered(indices)}
        facts.ranges |= {new: facts.ranges[old] for old, new in own.items() if old in facts.ranges}
        return substitute(condition, own)


def _entry(array: Expr, indices: Sequence[Expr]) -> Expr:
    return Entry(*(array.args if isinstance(array, Entry) else [array]), *indices)


def _elements(term: Basic) -> Iterator[Element]:
    for element in sp.ordered(term.atoms(Element)):
        yield element
        yield from _elements(sp.Tuple(*element.indices))


def _finite_ranges(term: Basic) -> Iterator[tuple[Symbol, Sequence[Expr]]]:
    for node in term.atoms(sp.Sum, sp.Product):
        yield from ((k, ends) for k, *ends in node.limits if not sp.Tuple(*ends).has(oo, -oo))
    yield from ((node.args[0].variables[0], node.args[2:]) for node in term.atoms(ExtremeOver))
