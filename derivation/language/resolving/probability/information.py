"""Entropies, mutual informations and the Kullback–Leibler divergence, written as expectations."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from sympy import Expr, S

from derivation.language import Unknown, Unread
from derivation.language.constructs import Expectation, PointProbability
from derivation.language.naming.declarations import listed_names, random_lists
from derivation.language.naming.names import WrittenName
from derivation.language.parsing.dots.patterns import Run, run_between
from derivation.language.parsing.syntax import (
    Bracket,
    Node,
    Number,
    Scripted,
    is_dots,
    is_number,
    unbracketed,
    word_of,
)
from derivation.language.resolving.arithmetic import negated, quotient
from derivation.language.resolving.context import Context, postfixes_of
from derivation.language.resolving.cursor import Cursor
from derivation.language.resolving.operators.indices import assume_not_empty
from derivation.language.resolving.probability.distributions import density_of, law
from derivation.language.resolving.probability.expectations import conditioning, is_random
from derivation.language.resolving.probability.measures import arguments_in, is_measure, measure_of
from derivation.terms.binders import Sum
from derivation.terms.building import build, function_of, minus
from derivation.terms.measures import Integrated, Mixture
from derivation.terms.names import Name, fresh, symbol

Reader = Callable[[Context, Bracket], Expr]


def reader_of(context: Context, node: Node, bracket: Bracket | None) -> Reader | None:
    """Recognise H, h, I, KL or D by its letter and by what stands in its bracket."""
    name = WrittenName.of(node)
    if not (name and bracket and name.is_plain) or context.is_taken(name):
        return None
    word, label, count = name.word.text, word_of(name.below), len(bracket.items)
    if word == "KL" or (word == "D" and label == "KL"):
        return _divergence if count == 2 else None
    if name.below:
        return None
    if any(map(is_dots, bracket.items)) and is_random(context, bracket):
        return _entropy_of_entries if word == "H" else None
    if all(is_measure(context, item) or _named(context, item) for item in bracket.items):
        readers = {("D", 2): _divergence, ("H", 1): _cross_entropy, ("H", 2): _cross_entropy}
        return readers.get((word.upper(), count))
    if not all(is_random(context, item) for item in bracket.items):
        return None
    if word == "I" and bracket.before_semicolon:
        return _mutual_information
    return {"H": _entropy, "h": _differential_entropy}.get(word)


def information(context: Context, cursor: Cursor, read: Reader) -> Expr:
    head, bracket = cursor.next, cursor.bracket(1)
    assert bracket is not None
    postfixes = [postfix for postfix in postfixes_of(cursor.take()) if postfix[0] == "^"]
    value = read(context, bracket)
    if _is_in_bits(context, head):
        value = quotient(value, build(sp.log, S(2)))
    return context.with_postfixes(value, [*postfixes, *postfixes_of(cursor.take())])


def _is_in_bits(context: Context, head: Node) -> bool:
    """The unit is that of the statement's logarithms. With none, it matters beside a number."""
    parts = list(context.table.scripts.trees[0].walk())
    if any(
        isinstance(p, Scripted) and word_of(p) == "log" and is_number(p.below, 2) for p in parts
    ):
        return True
    if word_of(head) in ("D", "KL") or {"log", "ln", "exp", "e"} & set(map(word_of, parts)):
        return False
    scripts = {id(p.below) for p in parts if isinstance(p, Scripted)}
    numbers = (p for p in parts if isinstance(p, Number) and id(p) not in scripts)
    return any(not is_number(p, 0) for p in numbers) and context.choices.either("bits", "nats")


def _probability(context: Context, nodes: Sequence[Node], given: Sequence[Node]) -> Expr:
    """Return P(nodes | given), at the values that they take."""
    _, point = conditioning(context, listed_names(*nodes))
    event, others = conditioning(context, listed_names(*given))
    if event != sp.true:
        raise given[0].token.unread("an entropy can be given only variables, or their values")
    return PointProbability(point, others)


def _mean(context: Context, value: Expr, bracket: Bracket) -> Expr:
    """Average over all but the variables whose values are given."""
    _, given = conditioning(context, bracket.given)
    return Expectation(value, sp.Tuple(*(pair for pair in given if pair[0] != pair[1])))


def _entropy(context: Context, bracket: Bracket) -> Expr:
    probability = _probability(context, bracket.items, bracket.given)
    return negated(_mean(context, build(sp.log, probability), bracket))


def _differential_entropy(context: Context, bracket: Bracket) -> Expr:
    """Read h(X), which may be negative, and so is not the entropy of a table."""
    table = context.table
    if (table.names_in(bracket) & table.arbitrary) - table.densities.keys():
        raise Unknown(rf"h{bracket} needs a density for each variable, as in X \sim p.")
    return _entropy(context, bracket)


def _entropy_of_entries(context: Context, bracket: Bracket) -> Expr:
    """Read H(X_1, …, X_n) for independent entries, whose entropies add up."""
    cut = list(map(is_dots, bracket.items)).index(True)
    front, back = bracket.items[:cut], bracket.items[cut + 1 :]
    lists = random_lists(context.table.scripts.conditions)
    arrays = [names[0] for kind, names in lists if kind != "random" and not names[1:]]
    match run := run_between(front, back) if back and not bracket.given else None:
        case Run(term=Scripted(base=array, above=None, primes=0)) if array in arrays:
            if (run.before, run.after) == (len(front), len(back)):
                with context.binding(index := context.variable(run.variable)):
                    each = _entropy(context, replace(bracket, items=(run.term,)))
                first, last = context.value(run.first), context.value(run.last)
                assume_not_empty(context, first, last)
                return Sum(each, (index, first, last))
    raise Unknown(f"H{bracket} is covered only for the independent entries of one vector.")


def _mutual_information(context: Context, bracket: Bracket) -> Expr:
    cut, given = bracket.before_semicolon, bracket.given
    first, second = bracket.items[:cut], bracket.items[cut:]
    after, before = (_probability(context, second, known) for known in ([*first, *given], given))
    return _mean(context, build(sp.log, quotient(after, before)), bracket)


def _named(context: Context, node: Node) -> Mixture | None:
    with suppress(Unread):
        if isinstance(found := law(context, unbracketed(node)), Mixture):
            return found
    return None


def _mean_logarithm(context: Context, nodes: Sequence[Node], of: Callable[..., Expr]) -> Expr:
    """Average a function `of` the logarithms of some laws' densities, under the first law."""
    named = [_named(context, node) for node in nodes]
    laws = [found for found in named if found is not None]
    if len(laws) == len(nodes):
        if len({found.is_discrete for found in laws}) > 1:
            raise nodes[0].token.unread("one law is discrete, and the other is not")
        x = fresh(symbol(Name("x")))
        densities = (density_of(found, x, has_arrays=context.table.has_arrays) for found in laws)
        body = of(*(build(sp.log, density) for density in densities))
        return Integrated(function_of(x, body), laws[0])
    if laws:
        raise nodes[0].token.unread(r"beside a density, write a law as one: N(x; m, v)")
    written = next(filter(None, (arguments_in(context, node) for node in nodes)), [])
    first = measure_of(context, nodes[0], written)
    measures = [first, *(measure_of(context, node, first.nodes) for node in nodes[1:])]
    return first.integral(context, of(*(build(sp.log, other.weight) for other in measures)))


def _divergence(context: Context, bracket: Bracket) -> Expr:
    return _mean_logarithm(context, bracket.items, minus)


def _cross_entropy(context: Context, bracket: Bracket) -> Expr:
    return _mean_logarithm(context, bracket.items, lambda *logarithms: negated(logarithms[-1]))
