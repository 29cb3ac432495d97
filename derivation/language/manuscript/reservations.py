"""What the reading of a step takes for granted, and where the text gives reason to distrust it."""

from collections.abc import Collection
from itertools import combinations, product

from derivation.language.manuscript import phrases
from derivation.language.manuscript.customs import (
    NEVER_DECLARED,
    averaged_only,
    bound_in,
    is_differential,
)
from derivation.language.manuscript.facts import Kind, Said, names_in, subjects_of
from derivation.language.manuscript.views import View
from derivation.language.naming.customs import CONSTANTS
from derivation.language.naming.names import WrittenName
from derivation.language.naming.usage import Usage, call_bracket
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Node,
    Scripted,
    TwoPartCommand,
    operands_of,
    word_of,
)
from derivation.language.resolving.arrays import inside_of_norm
from derivation.printing import latex, text
from derivation.terms.names import Name, name_of, symbol


def caveat_of(view: View) -> str:
    """Say why the step may mean something else than it is read as. Then nothing is decided."""
    laws = [law for law in _laws(view) if word_of(law.tree.sides[1]) != "random"]  # any joint law
    patterns = [phrases.CHANGES_ALGEBRA, *([phrases.CHANGES_LAWS] if laws else [])]
    for pattern, words in product(patterns, view.step.unknown_words):
        if found := pattern.search(words):
            return f"the text says “{found[0]}”"
    if "norm" in view.step.redefined and any(map(_is_bare_norm, view.chain.walk())):
        return "the text has a norm of its own"
    if "log" in view.step.redefined and _needs_base(view):
        return "the text takes logarithms to another base"
    named = [fact for fact in laws if fact.tree.relations[0] == tex.SIMILAR]
    if named[1:] and not any(phrases.INDEPENDENCE.search(fact.words) for fact in named):
        return "the text does not call its variables independent"
    return ""


def presumption_of(view: View, opaque: Collection[str]) -> str:
    """Say what the reading presumes and the text has not said. Then the step cannot hold."""
    step = view.step
    stated = names_in(*step.scope.trees(), *step.conditions).union(*(f.names for f in view.used))
    described = {name.letter for name in stated}
    called = map(name_of, Usage(view.trees, ()).called)
    averaged = averaged_only(view.trees) - {*called, *NEVER_DECLARED, *_variables_of_laws(view)}
    if _laws(view) and (loose := {name for name in averaged if name.letter not in described}):
        return f"{text(symbol(min(loose)))} is not random"
    if varying := _may_vary(view, opaque):
        return f"{text(symbol(min(varying)))} is constant"
    for fact in view.premises:
        if fact.definition and str(fact.tree.sides[1]) == "0" and fact.serial < step.since:
            return f"{fact.latex} still applies"
    is_infinite = (word_of(operands_of(side)[-1].node) == "infty" for side in step.chain.sides)
    if view.has_operators and any(is_infinite) and opaque:
        return "what was left arbitrary is finite"
    return "the limit may be moved" if _moves_a_limit(step.chain) else ""


def _is_bare_norm(node: Node) -> bool:
    """Whether a node holds a norm with no subscript."""
    is_labelled = isinstance(node, Scripted) and node.below is not None
    return not is_labelled and any(
        isinstance(part, Bracket) and inside_of_norm(part) for part in node.children
    )


def _needs_base(view: View) -> bool:
    """Whether the base of its logarithms may matter. In log ab = log a + log b it does not."""
    words = {word_of(part) for tree in view.trees for part in tree.walk()}
    has_logarithms = all("log" in map(word_of, side.walk()) for side in view.chain.sides)
    is_plain = has_logarithms and view.chain.relations == (tex.EQUALS,) and not _has_motion(view)
    return "log" in words and not (is_plain and words.isdisjoint(("ln", "exp", "e", "int")))


def _has_motion(view: View) -> bool:
    """Whether it has a derivative or a limit."""
    return view.chain.relations[0] in tex.ARROWS or any(
        word_of(part) in ("lim", *tex.DIFFERENTIATING)
        or (isinstance(part, TwoPartCommand) and is_differential(part.second))
        for part in view.step.chain.walk()
    )


def _may_vary(view: View, opaque: Collection[str]) -> set[Name]:
    """Collect the names that a derivative or a limit leaves fixed, though the text says or suggests
    that they move."""
    step, usage = view.step, Usage(view.trees, ())
    if not _has_motion(view):
        return set()
    stated = (f.subjects for f in view.used if f.definition or f.kind is Kind.LIMIT)
    limits = (subjects_of(c) for c in step.conditions if isinstance(c, Chain))
    fixed = set(map(name_of, usage.numbers)) & names_in(*view.trees)
    fixed -= bound_in(step.chain).union(*stated, *({n.structure for n in own} for own in limits))
    fixed -= {*CONSTANTS, Name("d", "rm"), *(v for v in fixed if latex(symbol(v)) in opaque)}
    return fixed if any(map(phrases.VARIES.search, step.unknown_words)) else fixed & step.varying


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
