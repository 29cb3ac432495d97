"""Which names are arbitrary functions, and the classes that they are said to belong to."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from derivation.language.choices import Choices
from derivation.language.naming.declarations import is_space, kind_of_function, memberships
from derivation.language.naming.names import WrittenName
from derivation.language.naming.usage import Usage, call_bracket
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import Bracket, Node, Word, operands_of
from derivation.terms.sorts import free_indices

OF_NUMBERS = frozenset({"positive", "negative", "nonnegative", "nonpositive", "even", "odd"})
"""These adjectives are said of numbers too."""
USUAL_FUNCTIONS = ("f", "g", "F", "G", "phi", "varphi", "psi")


class Adjective(NamedTuple):
    word: str
    constant: Node | None = None
    """The L of "L-Lipschitz"."""


def adjectives_in(collection: Node) -> list[Adjective]:
    """Return the classes of a predicate such as "is convex and even", or none for another set."""
    found, constant = [], None
    for infix, node in operands_of(collection):
        if not infix and isinstance(node, Bracket) and not constant:
            constant = node
        elif not infix and isinstance(node, Word) and node.text in tex.CLASSES.values():
            found.append(Adjective(node.text, constant))
            constant = None
        else:
            return []
    return [] if constant else found


def arbitrary_functions(
    conditions: Sequence[Node], others: Sequence[Node], usage: Usage, choices: Choices
) -> list[tuple[WrittenName, str]]:
    """Return each arbitrary function with its kind. The `others` are all other trees."""
    sets = [(name, s) for node, s in memberships(conditions) if (name := WrittenName.of(node))]
    kinds = [(name, kind) for name, members in sets if (kind := kind_of_function(members))]
    described = dict.fromkeys(name for name, members in sets if adjectives_in(members))
    uses = [*others, *(c for c in conditions if not any(memberships([c])))]
    arrays = {name.symbol for name, members in sets if is_space(operands_of(members)[0].node)}
    for name in described:
        if any(other.symbol == name.symbol for other, _ in kinds):
            continue
        words = {a.word for other, members in sets if other == name for a in adjectives_in(members)}
        brackets = list(_brackets_after(name, uses, usage))
        if words <= OF_NUMBERS and not _is_called(name, brackets, usage, choices):
            continue
        inside = {n.symbol for b in brackets if b for n in usage.names_in(b)}
        ways = f"{name} from arrays to numbers", f"{name} entry by entry"
        is_field = inside & arrays and (words & {"convex", "concave"} or choices.either(*ways))
        kinds.append((name, "field" if is_field else "smooth"))
    return kinds


def _brackets_after(
    name: WrittenName, trees: Sequence[Node], usage: Usage
) -> Iterator[Bracket | None]:
    """Yield the bracket, if any, after each use of the name, its derivatives or its family."""
    for node, following in (pair for tree in trees for pair in usage.factors_in(tree)):
        if used := WrittenName.of(node):
            used = used.without_primes()
            is_member = used.stem == name.stem and used.below and free_indices(name.symbol)
            if used.symbol == name.symbol or is_member:
                yield call_bracket(following)


def _is_called(
    name: WrittenName, brackets: Sequence[Bracket | None], usage: Usage, choices: Choices
) -> bool:
    if not brackets or not all(brackets):
        return False
    return (
        name.symbol in usage.called
        or name.word.text in USUAL_FUNCTIONS
        or any(bracket and bracket.children[1:] for bracket in brackets)
        or choices.either(f"{name} as a function", f"{name} as a number")
    )
