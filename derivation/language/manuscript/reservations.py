"""What the reading of a step takes for granted, and where the text gives reason to distrust it."""

from itertools import combinations, product

from derivation.language.manuscript import phrases
from derivation.language.manuscript.customs import NEVER_DECLARED, averaged_only
from derivation.language.manuscript.facts import Kind, Said, names_in
from derivation.language.manuscript.views import View
from derivation.language.naming.names import WrittenName
from derivation.language.naming.usage import Usage, call_bracket
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import Chain, operands_of, word_of
from derivation.printing import text
from derivation.terms.names import Name, name_of, symbol


def caveat_of(view: View) -> str:
    """Say why the step may mean something else than it is read as. Then nothing is decided."""
    laws = _laws(view)
    patterns = [phrases.CHANGES_ALGEBRA, *([phrases.CHANGES_LAWS] if laws else [])]
    for pattern, words in product(patterns, view.step.unknown_words):
        if found := pattern.search(words):
            return f"the text says “{found[0]}”"
    named = [fact for fact in laws if fact.tree.relations[0] == tex.SIMILAR]
    if named[1:] and not any(phrases.INDEPENDENCE.search(fact.words) for fact in named):
        return "the text does not call its variables independent"
    return ""


def presumption_of(view: View, *, has_opaque_parts: bool) -> str:
    """Say what the reading presumes and the text has not said. Then the step cannot hold."""
    step = view.step
    stated = names_in(*step.scope.trees(), *step.conditions).union(*(f.names for f in view.used))
    described = {name.letter for name in stated}
    called = map(name_of, Usage(view.trees, ()).called)
    averaged = averaged_only(view.trees) - {*called, *NEVER_DECLARED, *_variables_of_laws(view)}
    if _laws(view) and (loose := {name for name in averaged if name.letter not in described}):
        return f"{text(symbol(min(loose)))} is not random"
    is_infinite = (word_of(operands_of(side)[-1].node) == "infty" for side in step.chain.sides)
    if view.has_operators and any(is_infinite) and has_opaque_parts:
        return "what was left arbitrary is finite"
    return "the limit may be moved" if _moves_a_limit(step.chain) else ""


def _laws(view: View) -> list[Said]:
    return [fact for fact in view.declarations if fact.kind is Kind.LAW]


def _variables_of_laws(view: View) -> set[Name]:
    """Collect the arguments of densities, and the names below expectations."""
    densities, found = {subject for law in _laws(view) for subject in law.subjects}, set[Name]()
    for node, after in (p for tree in view.trees for p in Usage([tree], ()).factors_in(tree)):
        head, bracket = WrittenName.of(node), call_bracket(after)
        if head and bracket and head.structure in densities:
            found |= names_in(bracket)
        elif word_of(node) in tex.AVERAGES:
            found |= names_in(*node.children)
    return found


def _moves_a_limit(link: Chain) -> bool:
    """Whether a limit stands before an integral, a sum or an average on one side only."""
    signs = ("lim", "int", "sum", "E")
    orders = ([w for w in map(word_of, side.walk()) if w in signs] for side in link.sides)
    pairs = [{p for p in combinations(order, 2) if "lim" in p and p[0] != p[1]} for order in orders]
    return any(pair[::-1] in pairs[1] - pairs[0] for pair in pairs[0])
