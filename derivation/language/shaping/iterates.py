"""The shapes of iterates, and of the rules that give them values."""

import sympy as sp
from sympy import Expr

from derivation.language.shaping.algebra import BROADCAST_COST, entry_of
from derivation.language.shaping.guess import Guess
from derivation.printing import text
from derivation.terms.arrays import Entry
from derivation.terms.functions import Applied, Assigned, AtTime, Opaque
from derivation.terms.sorts import ShapeError, shape_of


def at_time(guess: Guess, term: AtTime) -> Expr:
    if isinstance(entry := term.iterate, Entry):
        return entry_of(guess, AtTime(guess.name(entry.array), term.time), entry.indices)
    return AtTime(guess.typed(term.iterate), term.time)


def applied(guess: Guess, term: Applied) -> Expr:
    return Applied(*map(guess.number, term.args))


def assigned(guess: Guess, rule: Assigned) -> Expr:
    """Shape an update rule. Its two sides must match, except that a number can fill an array."""
    indices = sp.Tuple(
        *(i for entry in rule.right.atoms(Entry) for i in entry.indices)
    ).free_symbols
    stray = (indices & rule.right.free_symbols) - rule.left.free_symbols - guess.declared.sizes
    for index in sp.ordered(stray):
        name = text(rule.left, as_typed=True)
        raise ShapeError(
            f"The index {text(index)} is free on the right of {name}, but not on the left."
        )
    guess.is_in_rule = True
    left, right = map(guess.typed, rule.args)
    guess.is_in_rule = False
    if shape_of(right) and not guess.lengths.match(shape_of(left), shape_of(right)):
        raise ShapeError(left, " cannot be set to ", right, ".")
    if shape_of(left) and not shape_of(right) and right.free_symbols:
        guess.cost += BROADCAST_COST
    return Assigned(left, right)


def opaque(guess: Guess, call: Opaque) -> Expr:
    """Guess the shape of an unknown function's value. Most likely it acts entry by entry."""
    arguments, shown = sp.Tuple(*map(guess.typed, call.arguments)), text(call, as_typed=True)
    costs = {f"{shown} entry by entry": 0, f"{shown} a number": 1, f"{shown} a vector": 2}
    if (kind := guess.guess(costs)) == 2:
        return Opaque(call.head, arguments, guess.lengths.new())
    return Opaque(call.head, arguments, *(shape_of(arguments) if kind == 0 else ()))
