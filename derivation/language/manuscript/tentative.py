"""Tentative marks, which list the facts of a display so that an author can correct them."""

import re
from collections.abc import Iterator, Sequence

from derivation.language.manuscript.facts import Kind, Said
from derivation.language.manuscript.prose import facts_in, is_readable
from derivation.language.manuscript.steps import ORDERS
from derivation.language.manuscript.views import TextStep
from derivation.language.parsing.lexing.macros import Macros


def written(steps: Sequence[TextStep]) -> str:
    """Write the facts of a display's steps as a mark lists them."""
    return "; ".join(dict.fromkeys(fact.latex for fact in _offered(steps)))


def keep_to(steps: Sequence[TextStep], listed: str, macros: Macros) -> list[str]:
    """Give the steps of a display the facts that its mark lists, and no others.

    It returns the items that could not be read.
    """
    items = {_spelling(item): item.strip() for item in _items(listed) if item.strip()}
    offered = {_spelling(fact.latex) for fact in _offered(steps)}
    added, unread, first = list[Said](), list[str](), steps[0]
    for item in (item for spelling, item in items.items() if spelling not in offered):
        facts = facts_in(item, f"{first.file}:{first.at.line}", first.at, macros)
        if facts and all(map(is_readable, facts)):
            added += facts
        else:
            unread.append(item)
    deleted = offered - items.keys()
    for step in steps:
        step.facts = [f for f in step.facts if _spelling(f.latex) not in deleted]
        step.premises = [f for f in step.premises if _spelling(f.latex) not in deleted]
        step.facts += (fact for fact in added if fact.kind is not Kind.EQUATION)
        step.premises[:0] = (fact for fact in added if fact.kind is Kind.EQUATION)
        if any(fact.kind is Kind.LIMIT for fact in added):  # an O(·) now has a meaning
            step.unknown = tuple(d for d in step.unknown if d.name.word.text not in ORDERS)
    return unread


def _offered(steps: Sequence[TextStep]) -> list[Said]:
    """List what any view of the steps uses. A display's own rows are not assumed of it."""
    rows = {side for step in steps for side in step.chain.sides}
    used = {fact for step in steps for view in step.views() for fact in view.used}
    equations = (fact for fact in used if fact.kind in (Kind.EQUATION, Kind.DEFINITION))
    own = {fact for fact in equations if rows.issuperset(fact.tree.sides)}
    return sorted(used - own, key=lambda fact: fact.serial)


def _spelling(latex: str) -> str:
    """Undo what a comment does to a fact: its spaces change, and in Markdown so may its bars."""
    return "".join(latex.replace(r"\Vert", r"\|").replace(r"\vert", "|").split())


def _items(written: str) -> Iterator[str]:
    """Cut a list at the semicolons that stand outside all brackets."""
    start, depth = 0, 0
    for found in re.finditer(r"[([{]|[)\]}]|(?<!\\);|$", written):
        depth += (found[0] in ("(", "[", "{")) - (found[0] in (")", "]", "}"))
        if found[0] == "" or (found[0] == ";" and depth <= 0):
            yield written[start : found.start()]
            start = found.end()
