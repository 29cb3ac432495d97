"""Terms with entries in place of subscripted names, and with I, δ_ij and A* given their meaning."""

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol
from sympy.core.symbol import Str

from derivation.arrays import nodes
from derivation.arrays.nodes import Entry, Replaced
from derivation.language import Unknown
from derivation.language.assuming.facts import Facts
from derivation.language.choices import Choices
from derivation.language.indexing.families import Families, declaration_of
from derivation.language.terms import Call, RangeOf
from derivation.printing import text
from derivation.scalars.extrema import Extremum
from derivation.scalars.unevaluated import DerivativeAt, build, function_of, rebuilt, substitute
from derivation.symbols import Element

IDENTITIES = ("I", "Ibold", "Irm", "Ibb", "Isf", "Id")


class EntryWriter:
    def __init__(self, families: Families, facts: Facts, choices: Choices) -> None:
        self.families, self.facts, self.choices = families, facts, choices
        self.shapes = dict(facts.shapes)
        """With the names that take their shape from a declared one."""

    def rewritten(self, term: Basic, hidden: frozenset[Symbol] = frozenset()) -> Any:
        """`hidden` are the parameters of enclosing definitions."""
        if term in hidden:
            return term
        if isinstance(term, Element):
            return self._element(term, hidden)
        if isinstance(term, Symbol):
            return self._name(term)
        if isinstance(term, Call):
            f, *arguments = term.args
            body = self.rewritten(f.expr, hidden.union(f.variables))
            return Call(
                rebuilt(f, [f.args[0], body]), *(self.rewritten(a, hidden) for a in arguments)
            )
        if (
            isinstance(term, Extremum)
            and term.args[0].variables[0] in self.families.indices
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

    def _name(self, name: Symbol) -> Expr:
        facts = self.facts
        if name.name in IDENTITIES and self.families.has_vectors and name not in facts.squares:
            return name if self._is_variable(name) else nodes.Identity()
        root = Symbol(re.sub("(star|prime)$", "", name.name), real=True)
        is_matrix = (
            self._rank(root) == 2 or len(self.families.axes.get(root.name + "_{},{}", ())) == 2
        )
        if (
            root == name
            or not (is_matrix or root in self.families.arrays)
            or name in (*facts.declared, *facts.shapes)
        ):
            return name
        if not is_matrix:  # A* is a transpose, but x* may be another vector
            self.shapes |= {name: facts.shapes[root]} if root in facts.shapes else {}
            if not self.choices.either(rf"{text(root)}^\top", f"{text(name)} as a name"):
                return name
        return nodes.Transposed(root)

    def _element(self, name: Element, hidden: frozenset[Symbol]) -> Expr:
        families, axes = self.families, self.families.axes[name.family]
        indices = [self.rewritten(index, hidden) for index in name.indices]
        is_declared = name in self.facts.declared
        if (
            name.family.removesuffix("_{}") in IDENTITIES
            and not axes
            and (families.has_vectors or is_declared)
        ):
            return nodes.Identity(*indices)
        if (
            name.family == "delta_{},{}"
            and not self._is_variable(name)
            and self._are_whole(name.indices)
        ):
            return nodes.Kronecker(*indices)
        if (array := families.array_of(name)) is not None:
            own, array = (
                self._split(array, indices[getattr(array, "count_below", 0) : name.count_below]),
                self.rewritten(array, hidden),
            )
            return Entry(*(array.args if isinstance(array, Entry) else [array]), *own)
        if not axes:
            return name
        kin = [v for v in families.arrays if getattr(v, "stem", v.name) == name.stem]
        is_doubled = any(
            i.is_Mul and Element.of(name.family, i.args[:1]) in kin
            for i in name.indices[:1]
            if name.count_below == len(name.indices) == 1
        )
        if is_doubled or (kin and "[" in name.family):
            raise Unknown(f"{text(name)} may be a part of an array. Write its indices with commas.")
        template = name.family.format(*("·" if k in axes else "{}" for k in range(len(indices))))
        labels = tuple(index for k, index in enumerate(name.indices) if k not in axes)
        array = Element.of(template, labels) if labels else Symbol(template, real=True)
        if (member := declaration_of(name, self.facts.shapes)) is not None:
            self.shapes[array] = self.facts.shapes[member]
        return Entry(array, *(indices[k] for k in sorted(axes)))

    def _is_variable(self, name: Symbol) -> bool:
        """Whether an assumption is about it, as I > 0 is, and UᵀU = I is not."""
        is_bounded = any(name in c.args and not isinstance(c, sp.Eq) for c in self.facts.conditions)
        return is_bounded or name in self.facts.laws

    def _are_whole(self, indices: Sequence[Expr]) -> bool:
        known = self.families.indices | self.facts.integers
        return any(v in known or isinstance(v, Element) for v in sp.Tuple(*indices).free_symbols)

    def _rank(self, array: Symbol) -> int | None:
        declared = declaration_of(array, self.facts.shapes)
        return (
            len(self.facts.shapes[declared])
            if declared is not None
            else 2
            if array in self.facts.squares
            else None
        )

    def _split(self, array: Symbol, indices: list[Expr]) -> list[Expr]:
        """A₁₂ has two indices."""
        if self._rank(array) != 2 or indices[1:]:
            return indices
        if indices[0] in range(11, 100):
            return list(map(S, divmod(int(indices[0]), 10)))
        raise Unknown(f"With one index, {text(array)} may be a row, a column or another array.")

    def _bound(
        self, body: Expr, variable: Symbol, hidden: frozenset[Symbol]
    ) -> tuple[Expr, Symbol]:
        """An operator over x_i changes that entry of x, wherever x stands."""
        body, entry = self.rewritten(body, hidden), self.rewritten(variable, hidden)
        if not isinstance(entry, Entry):
            return body, variable
        array, *indices = entry.args
        for condition in self.facts.conditions:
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
        own = self.facts.ranges.get(index, (S.One, RangeOf(Str(index.name))))
        kind = nodes.MinOver if problem.sense > 0 else nodes.MaxOver
        parts = (self.rewritten(part, hidden) for part in problem.args)
        return kind(*parts, *((starts[0], ends[0]) if starts and ends else own))
