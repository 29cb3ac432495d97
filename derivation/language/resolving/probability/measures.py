"""What an average is taken under: a density that an author names, or a Gibbs measure."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sympy import Expr, S, Symbol, oo

from derivation.language import Unknown
from derivation.language.naming.customs import OFTEN_MEASURES
from derivation.language.naming.declarations import listed_names
from derivation.language.naming.names import WrittenName
from derivation.language.naming.usage import call_bracket
from derivation.language.parsing.syntax import (
    Bracket,
    Line,
    Node,
    Operand,
    TwoPartCommand,
    Word,
    line_of,
    operands_of,
    unbracketed,
    word_of,
)
from derivation.language.resolving.arithmetic import product, quotient
from derivation.language.resolving.context import Context
from derivation.language.resolving.cursor import is_sum
from derivation.language.resolving.operators.indices import listed_values, spins
from derivation.terms.arbitrary_laws import Mass, OverValues
from derivation.terms.binders import Integral
from derivation.terms.building import function_of
from derivation.terms.names import symbol


class Measure(NamedTuple):
    """A density, as a formula in some variables."""

    nodes: Sequence[Node]
    """The variables, as they are written."""
    variables: list[Symbol]
    weight: Expr

    def integral(self, context: Context, body: Expr) -> Expr:
        """Integrate the body against the density, or sum it if the values are discrete."""
        total = product([self.weight, body])
        for node, variable in reversed(list(zip(self.nodes, self.variables, strict=True))):
            if listed := listed_values(context, node):
                total = listed.summed(context, total)
            elif self.weight.has(Mass):
                total = OverValues(function_of(variable, total))
            elif variable in context.table.declared:
                total = Integral(total, (variable,))
            else:
                total = Integral(total, (variable, -oo, oo))
        return total


def is_measure(context: Context, node: Node) -> bool:
    """Say whether a formula holds a density's name, or starts with that of a defined function."""
    table = context.table
    (_, first), *_ = table.usage.operands(unbracketed(node))
    defined = {d.name.stem for d in table.definitions if d.parameters}
    is_defined = (name := WrittenName.of(first)) is not None and name.stem in defined
    return is_defined or any(_is_density(context, part) for part, _ in table.usage.factors_in(node))


def _is_density(context: Context, node: Node) -> bool:
    name, functions = WrittenName.of(node), context.table.functions
    stems = {other.stem for other, kind in functions if kind in ("density", "mass")}
    return name is not None and name.stem in stems


def measure_of(context: Context, node: Node, nodes: Sequence[Node] = ()) -> Measure:
    """Read q, q(z | x), p(x) p(y) or (p + q)/2. A bare letter is applied to the `nodes`."""
    node = unbracketed(node)
    with_arguments = _called if WrittenName.of(node) else _with_calls
    node = with_arguments(context, node, nodes)
    nodes = nodes or arguments_in(context, node)
    if not (variables := list(map(context.variable, nodes))):
        raise Unknown(f"Write the variables of the density {node}.")
    with context.binding(*variables):
        return Measure(nodes, variables, context.value(node))


def arguments_in(context: Context, node: Node) -> list[Node]:
    """List what stands before the bar or the semicolon in each call of a density."""
    factors = context.table.usage.factors_in(node)
    calls = (after for part, after in factors if WrittenName.of(part) and is_measure(context, part))
    brackets = filter(None, map(call_bracket, calls))
    items = (item for b in brackets for item in b.items[: b.before_semicolon or None])
    return list(dict.fromkeys(listed_names(*items)))


def _with_calls(context: Context, node: Node, nodes: Sequence[Node]) -> Node:
    """Give their arguments to the bare densities in a mixture."""
    if isinstance(node, TwoPartCommand):
        return replace(node, first=_with_calls(context, node.first, nodes))
    if isinstance(node, Bracket):
        return replace(node, items=tuple(_with_calls(context, item, nodes) for item in node.items))
    if not isinstance(node, Line):
        return _called(context, node, nodes) if _is_density(context, node) else node
    operands = context.table.usage.operands(node)
    are_called = [not after.infix_operator and call_bracket(after.node) for after in operands[1:]]
    found: list[Operand] = []
    for own, is_called in zip(operands, [*are_called, None], strict=True):
        part = own.node if is_called else _with_calls(context, own.node, nodes)
        (_, first), *rest = operands_of(part)
        found += [own._replace(node=first), *rest]
    return line_of(found)


def _parameters_of(context: Context, letter: Node) -> tuple[Symbol, ...]:
    name = WrittenName.of(letter)
    return next((d.parameters for d in context.table.definitions if d.name == name), ())


def is_joint(context: Context, law: Node, nodes: Sequence[Node]) -> bool:
    """Say whether x, y ∼ p is one draw of a pair, and not two independent draws.

    The number of p's arguments tells. If p stands nowhere with arguments, both are readings.
    """
    if not is_measure(context, law):
        return False
    if not WrittenName.of(law):
        return len(arguments_in(context, law)) > 1
    counts = [len(bracket.children) for bracket in context.table.calls_of(WrittenName.of(law))]
    if most := len(_parameters_of(context, law)) or max(counts, default=0):
        return most > 1
    joint, apart = ", ".join(map(str, nodes)), ", ".join(rf"{v} \sim {law}" for v in nodes)
    return context.choices.either(rf"({joint}) \sim {law}", apart)


def _called(context: Context, letter: Node, nodes: Sequence[Node]) -> Node:
    """Give a bare letter its arguments: those of its fullest call, or else of its definition."""
    table = context.table
    if table.names_in(letter) & table.indices:
        raise Unknown(f"Write the variable of {letter}.")
    calls = table.calls_of(WrittenName.of(letter))
    fitting = [b for b in calls if not nodes or b.items == tuple(nodes)]
    if fitting:
        bracket = max(fitting, key=lambda b: (len(b.items), -len(b.given)))
    else:
        own = _parameters_of(context, letter)
        written = [table.usage.names_of[v].word for v in own if v in table.usage.names_of]
        items = nodes or written or [Word(letter.token, "x")]
        bracket = Bracket(letter.token, "(", tuple(items), ")")
    return Line(letter.token, (Operand("", letter), Operand("", bracket)))


def cardinality(context: Context, bracket: Bracket) -> Expr | None:
    """Read |𝒳| as the number of values that x or X takes, if that has an arbitrary law."""
    table, name = context.table, WrittenName.of(bracket.children[0])
    if not (name and name.word.font in ("cal", "scr") and name.symbol not in table.declared):
        return None
    capital = name.structure.in_font("")
    if symbol(capital) in table.arbitrary:
        return OverValues(function_of(symbol(capital), S.One))
    small = symbol(replace(capital, letter=capital.letter.lower()))
    is_argument = table.functions and small in table.usage.names_of
    return OverValues(function_of(small, S.One)) if is_argument else None


def gibbs_average(context: Context, bracket: Bracket) -> Expr | None:
    """Read ⟨A⟩ under a defined law p(s) of the spins, or under the terms of a defined Z."""
    table, inside = context.table, bracket.children[0]
    if not (own := spins(context)) or bracket.children[1:] or table.is_running:
        return None
    variable = context.variable(own)
    of_spins = (d for d in table.definitions if d.parameters == (variable,))
    laws = [d for d in of_spins if d.name.word.text in OFTEN_MEASURES]
    if laws[1:]:
        raise Unknown(f"⟨{inside}⟩ may be under {laws[0].name} or under {laws[1].name}.")
    if laws:
        with context.binding(variable):
            body = context.value(inside)
        return measure_of(context, laws[0].name.word, [own]).integral(context, body)
    for total in (d for d in table.definitions if d.name.bare_letter == "Z" and not d.parameters):
        operands = operands_of(total.trees[0])
        if word_of(operands[0].node) in ("sum", "Tr", "tr") and not is_sum(total.trees[0]):
            factor = Operand("", replace(bracket, opening="(", closing=")"))
            weighted = Line(bracket.token, (operands[0], factor, *operands[1:]))
            return quotient(context.value(weighted), context.value(total.name.word))
    return None
