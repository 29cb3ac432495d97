r"""Taking off what both sides of an equation share. If the rest is an identity, so is the whole.

>>> from derivation.language.parsing.parser import parse
>>> from derivation.language.parsing.source import Source
>>> print(peeled(parse(Source(r"1 + \int f(2x) dx = 1 + \int f(x + x) dx").pieces({}))))
2 x = x + x
"""

from dataclasses import replace

from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Label,
    Line,
    Listing,
    Node,
    Scripted,
    TwoPartCommand,
    with_child,
    word_of,
)


def peeled(chain: Chain) -> Chain:
    """Return the equation between the smallest whole expressions in which the sides differ."""
    if chain.relations != (tex.EQUALS,):
        return chain
    left, right = found = chain.sides
    while (place := _only_difference(left, right)) is not None:
        is_whole = isinstance(left, Bracket | TwoPartCommand)
        if isinstance(left, Scripted) and place:
            is_whole = word_of(left) == "e" and left.children[place] is left.above
            if not is_whole:  # another script may be a label, in which the order matters
                break
        left, right = left.children[place], right.children[place]
        if isinstance(left, Chain | Listing | Label) or isinstance(right, Chain | Listing | Label):
            break
        found = (left, right) if is_whole else found
    return replace(chain, sides=tuple(found))


def _only_difference(left: Node, right: Node) -> int | None:
    """Return the place of the one child in which two nodes differ, if they agree in all else."""
    if not isinstance(left, Line | Bracket | TwoPartCommand | Scripted):
        return None
    places = (
        k
        for k, pair in enumerate(zip(left.children, right.children, strict=False))
        if len({*pair}) > 1
    )
    place = next(places, None)
    is_only = place is not None and with_child(left, place, right.children[place]) == right
    return place if is_only else None
