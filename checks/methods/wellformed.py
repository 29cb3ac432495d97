"""Whether update rules mean anything: shapes, indices, symbols and the order of updates."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from derivation import notation
from derivation.notation import RANGES, Rule, Term
from derivation.printing import text

KINDS = {"n": "factors", "N": "variables"}


class IllFormed(Exception):
    """The message is the reason, as a sentence."""


class Shape(NamedTuple):
    indices: frozenset[Symbol] = frozenset()
    """The indices that no sum binds."""
    axes: str = ""
    """The lengths of a whole vector or matrix."""


def require_well_formed(rules: Sequence[Rule], given: Collection[Basic | type]) -> None:
    """Raise `IllFormed`, with every reason, unless the rules can be computed from `given`."""
    known = {*given, notation.t, *RANGES, *(_head(rule).func for rule in rules)}
    problems = []
    for rule in rules:
        for check in (
            partial(_require_matching, rule),
            partial(_require_earlier, rules, [_head(rule)]),
        ):
            try:
                check()
            except IllFormed as problem:
                problems.append(str(problem))
        for atom in sp.ordered(rule.right.free_symbols | rule.right.atoms(Term)):
            if atom == notation.MISSING:
                problems.append(f"An argument is missing in the rule for {text(rule.left)}.")
            elif atom not in known and atom.func not in known:
                problems.append(f"{text(atom)} is not defined.")
    # Every rule on a loop of updates reports that loop.
    by_kind = {problem.partition(":")[0]: problem for problem in reversed(problems)}
    if problems:
        raise IllFormed(" ".join(p for p in dict.fromkeys(problems) if p in by_kind.values()))


def _require_matching(rule: Rule) -> None:
    left, right = _shape(rule.left), _shape(rule.right)
    if stray := sorted(map(text, right.indices - left.indices)):
        raise IllFormed(f"The index {stray[0]} is free on the right of {text(rule.left)} only.")
    if right.axes not in ("", left.axes):
        raise IllFormed(f"{text(rule.left)} is {_size(left)}, but its value is {_size(right)}.")


def _head(rule: Rule) -> Term:
    return rule.left.args[0] if isinstance(rule.left, notation.At) else rule.left


def _require_earlier(rules: Sequence[Rule], path: list[Term]) -> None:
    """Follow what the last term of `path` needs, and see whether that leads back to the first."""
    start, latest = path[0], path[-1]
    for rule in rules:
        if _head(rule).func != latest.func:
            continue
        shifted = rule.right.xreplace({notation.t: notation.t + latest.time - _head(rule).time})
        for needed in sp.ordered(e.whole() for e in shifted.atoms(Term) if e.timed):
            if needed.func == start.func and needed.time - start.time >= 0:
                chain = ", which needs ".join(
                    dict.fromkeys(text(e.whole()) for e in (*path[1:], needed))
                )
                raise IllFormed(
                    f"An update needs its own result: {text(start.whole())} needs {chain}."
                )
            if all(needed.func != earlier.func for earlier in path):
                _require_earlier(rules, [*path, needed])


def _shape(expr: Expr) -> Shape:
    if isinstance(expr, Term):
        return _term_shape(expr)
    if isinstance(expr, notation.Over):
        body, index, *excluded = expr.args
        inner = _shape(body)
        return Shape(inner.indices - {index} | set(excluded), inner.axes)
    parts = [_shape(argument) for argument in expr.args]
    indices = frozenset().union(*(part.indices for part in parts))
    if isinstance(expr, notation.At):
        message, point = expr.args
        owner = message.indices[message.axes.index("N")]
        if point.indices != (owner,):
            raise IllFormed(
                f"{text(message)} is a density of {text(point.func(owner))}, "
                f"but it is read at {text(point)}."
            )
    if isinstance(expr, notation.Adjoint):
        return Shape(indices, parts[0].axes[::-1])
    if isinstance(expr, notation.Times):
        matrix, vector = parts
        if matrix.axes[1:] != vector.axes:
            raise IllFormed(f"{text(expr)} multiplies {_size(matrix)} by {_size(vector)}.")
        return Shape(indices, matrix.axes[0])
    if isinstance(expr, notation.Summary):
        return Shape(indices)
    arrays = sorted({Shape(axes=part.axes) for part in parts if part.axes}, key=_size)
    if len(arrays) > 1:
        raise IllFormed(f"{text(expr)} joins {_size(arrays[0])} with {_size(arrays[1])}.")
    return Shape(indices, arrays[0].axes if arrays else "")


def _term_shape(term: Term) -> Shape:
    if not term.indices:
        return Shape(axes=term.axes)
    for index, axis in zip(term.indices, term.axes, strict=True):
        if RANGES[index] != axis:
            raise IllFormed(
                f"In {text(term)}, the index {text(index)} counts {KINDS[RANGES[index]]} "
                f"but stands where {KINDS[axis]} belong."
            )
    return Shape(frozenset(term.indices))


def _size(shape: Shape) -> str:
    forms = ("a number", "a vector of length {}", "an {} × {} matrix")
    return forms[len(shape.axes)].format(*shape.axes)
