"""Expectations, variances, probabilities and indicators."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce

import sympy as sp
from sympy import Expr, S, Symbol
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown
from derivation.language.constructs import Adjoint, Expectation, PointProbability
from derivation.language.naming.declarations import listed_names
from derivation.language.naming.names import WrittenName, power_of
from derivation.language.parsing.lexing.vocabulary import EQUALS, OR, SIMILAR
from derivation.language.parsing.syntax import (
    Bracket,
    Label,
    Listing,
    Node,
    Number,
    Scripted,
    Word,
    conjoined,
    distributed,
    is_condition,
    is_relation,
    nucleus,
)
from derivation.language.resolving import arithmetic, conditions
from derivation.language.resolving.arithmetic import negated, product, quotient
from derivation.language.resolving.context import Context, postfixes_of
from derivation.language.resolving.cursor import WITHIN_A_TERM, Cursor, is_sum
from derivation.language.resolving.probability.distributions import law
from derivation.language.resolving.probability.measures import (
    Measure,
    is_joint,
    is_measure,
    measure_of,
)
from derivation.terms.building import build, function_of
from derivation.terms.measures import Integrated
from derivation.terms.names import name_of
from derivation.terms.sorts import dependencies

OPERATOR_FONTS = ("bb", "rm", "text", "sf", "bold")
Averaging = Callable[[Expr, sp.Tuple], Expr]
"""From a body and what is given to the mean."""


def is_average(context: Context, node: Node, bracket: Bracket | None) -> bool:
    """Say whether the node is E, Var, Cov or P. An italic E or P is one only before brackets, and
    only if no number has its name."""
    name = WrittenName.of(node)
    if not (name and name.is_plain) or context.is_taken(name):
        return False
    word, font = name.word.text, name.word.font
    is_event = bracket is not None and is_condition(bracket)
    if word in ("P", "Pr") or (word == "Prob" and font):
        return is_event
    has_law = context.table.random or (name.below and is_measure(context, name.below))
    is_italic_operator = not font and bracket is not None and bool(has_law)
    return word in ("Var", "Cov") or (
        word == "E" and (font in OPERATOR_FONTS or is_italic_operator)
    )


def average(context: Context, cursor: Cursor, opaque: Averaging | None = None) -> Expr:
    """Read E, Var, Cov or P. If `opaque` is given, it averages, whatever stands below."""
    head = cursor.take()
    name = WrittenName.of(head)
    assert name is not None
    variables, averaging = ([], opaque) if opaque else _averaging(context, name)
    if variables and not cursor.bracket():
        raise head.token.unread("with a law below it, it needs brackets")
    postfixes = [(mark, script) for mark, script in postfixes_of(head) if mark == "^"]
    inner = context.position._replace(expectations=context.position.expectations + 1)
    with context.at(inner), context.binding(*variables):
        bracket = cursor.bracket()
        if bracket and (name.word.text.startswith("P") or _is_whole_operand(context, cursor, head)):
            postfixes += postfixes_of(cursor.take())
            event, given = conditioning(context, bracket.given)
            if name.word.text.startswith("P") and _is_point(context, bracket):
                point = conditioning(context, conjoined(replace(bracket, given=())))[1]
                return context.with_postfixes(PointProbability(point, given), postfixes)
            operands = _operands(context, name.word.text, bracket)
        else:
            operands, event, given = [_bare_operand(context, cursor, head)], sp.true, sp.Tuple()
    if variables and given:
        raise Unknown("With a law below it, an expectation can be given only an event.")
    body, second = operands[0], operands[-1]

    def averaged(value: Expr) -> Expr:
        return averaging(value, given)

    def mean(value: Expr) -> Expr:
        if event == sp.true:
            return averaged(value)
        weight = arithmetic.indicator(event)
        return quotient(averaged(product([value, weight])), averaged(weight))

    if name.word.text not in ("Var", "Cov"):
        return context.with_postfixes(mean(body), postfixes)

    def paired(left: Expr, right: Expr) -> Expr:
        if context.table.has_arrays:
            return product([left, Adjoint(right)])
        return product([left, right]) if len(operands) == 2 else build(sp.Pow, left, S(2))

    parts = mean(paired(body, second)), negated(paired(mean(body), mean(second)))
    return context.with_postfixes(build(sp.Add, *parts), postfixes)


def _averaging(context: Context, name: WrittenName) -> tuple[list[Symbol], Averaging]:
    """Read the subscript of an E: the variables that it gives a law, and how it averages."""
    variables, steps = list[Symbol](), list[Callable[[Expr], Expr]]()
    for nodes, stated in _draws(context, name.below) if name.below else ():
        with context.binding(*variables):
            own, step = _draw(context, nodes, stated)
        variables, steps = [*variables, *own], [step, *steps]
    if steps:
        return variables, lambda body, _: reduce(lambda inner, step: step(inner), steps, body)
    over = list(map(context.variable, name.index_lists()[-1]))
    return [], lambda body, given: Expectation(body, given, *over)


def _draws(context: Context, below: Node) -> list[tuple[list[Node], Node]]:
    """List the variables and the law of each draw in a subscript such as x ∼ p, y, z ∼ q."""
    draws, waiting = list[tuple[list[Node], Node]](), list[Node]()
    is_list = isinstance(below, Listing) and below.separator != OR
    for part in below.children if is_list else [below]:
        if not is_relation(part, SIMILAR):
            waiting.append(part)
            continue
        nodes, stated = [*waiting, *listed_names(part.sides[0])], part.sides[1]
        if waiting and not is_joint(context, stated, nodes):
            draws += (([node], stated) for node in nodes)
        else:
            draws.append((nodes, stated))
        waiting = []
    if draws and waiting:
        raise waiting[0].token.unread("it has no law")
    return draws or ([([], below)] if is_measure(context, below) else [])


def _under_unnamed(context: Context, measure: Measure, law: Node, body: Expr) -> Expr:
    """Average under a law that names no variable, unless the body suggests another than its own."""
    letters = {name_of(v).letter for v in dependencies(body) - set(measure.variables)}
    own = {name_of(v).letter for v in measure.variables}
    is_guessed = WrittenName.of(law) and not context.table.calls_of(WrittenName.of(law))
    is_missing = is_guessed and dependencies(body).isdisjoint(measure.variables)
    if others := letters & set(map(str.upper, own)) or (letters if is_missing else None):
        raise Unknown(
            rf"Write the variable of {law}, as in \mathbb{{E}}_{{{min(others)} \sim {law}}}."
        )
    return measure.integral(context, body)


def _draw(
    context: Context, nodes: list[Node], stated: Node
) -> tuple[list[Symbol], Callable[[Expr], Expr]]:
    """Return the variables of one draw, and the function that averages over them."""
    if is_measure(context, stated):
        measure = measure_of(context, stated, nodes)
        if nodes:
            return measure.variables, partial(measure.integral, context)
        return measure.variables, partial(_under_unnamed, context, measure, stated)
    if nodes[1:]:
        raise nodes[0].token.unread("a named law is that of one variable")
    variable, named = context.variable(nodes[0]), law(context, stated)
    return [variable], lambda body: Integrated(function_of(variable, body), named)


def _is_point(context: Context, bracket: Bracket) -> bool:
    """Say whether the event is like X = x, Y = y | Z = z, for variables with an arbitrary law."""
    table = context.table
    for part in (*conjoined(replace(bracket, given=())), *bracket.given):
        if not is_relation(part, EQUALS) or any(map(power_of, part.sides)):
            return False
        variable, value = map(WrittenName.of, part.sides)
        if not (variable and value and variable.symbol in table.arbitrary):
            return False
        if is_random(context, part.sides[1]):
            return False
    return True


def is_random(context: Context, node: Node) -> bool:
    """Say whether the node holds a random variable. A law for x or x_i counts for each x_j."""
    stems = {name_of(v).stem for v in context.table.moving_with(context.table.random)}
    return any(name_of(v).stem in stems for v in context.table.names_in(node))


def _operands(context: Context, word: str, bracket: Bracket) -> list[Expr]:
    """Read what is averaged. For P that is an indicator, and Cov may have two operands."""
    if word.startswith("P"):
        return [arithmetic.indicator(sp.And(*map(context.condition, distributed(bracket.items))))]
    if len(bracket.items) > (2 if word == "Cov" else 1):
        raise bracket.token.unread("one quantity is expected here")
    return list(map(context.value, bracket.items))


def conditioning(context: Context, nodes: Sequence[Node]) -> tuple[Boolean, sp.Tuple]:
    """Read what follows a bar as an event such as Z > 0, and quantities with their values."""
    events, given = list[Boolean](), list[sp.Tuple]()
    for node in nodes:
        if is_relation(node, EQUALS):
            given.append(sp.Tuple(*map(context.value, node.sides)))
        elif is_condition(node):
            events.append(context.condition(node))
        else:
            given.append(sp.Tuple(*[context.value(node)] * 2))
    if sp.And(*events).has(sp.Eq):
        raise Unknown("An event of probability zero can be given only as an equation of its own.")
    return sp.And(*events), sp.Tuple(*given)


def _is_whole_operand(context: Context, cursor: Cursor, head: Node) -> bool:
    """Whether the next bracket is all that is averaged, which it is not in E(Z − t)₊."""
    node, bracket = cursor.next, cursor.bracket()
    assert bracket is not None
    if bracket.given:
        return True
    if (
        context.position.expectations == 1
        and bracket.opening == "("
        and _random_end(context, cursor) > cursor.position + 1
    ):
        return False
    if not (postfixes := postfixes_of(node)):
        return True
    if isinstance(postfixes[0][1], Label):
        return False
    inside = bracket.items[0]
    is_compound = len(context.table.usage.operands(inside)) > 1 or not isinstance(inside, Word)
    if not (is_sum(inside) or (is_compound and bracket.opening == "(")):
        return True
    power = str(node).removeprefix(str(bracket))
    return not context.choices.either(f"{head}[{node}]", f"({head}[{inside}]){power}")


def _bare_operand(context: Context, cursor: Cursor, head: Node) -> Expr:
    if cursor.infix_operator != "":
        raise head.token.unread("it needs an argument")
    with cursor.until(_random_end(context, cursor)):
        body = context.sum(cursor, cursor.position)
    cursor.open_ended_at = cursor.position
    return body


def _random_end(context: Context, cursor: Cursor) -> int:
    """Find the end of this term's last random factor, stopping at any other average."""
    start, end = cursor.position, cursor.position + 1
    for k in range(start + 1, cursor.end_of(WITHIN_A_TERM)):
        infix, node = cursor.operands[k]
        if is_average(context, node, cursor.bracket(k - start + 1)):
            break
        is_averaged_over = is_random(context, node) and not _is_averaged(context, node)
        if is_averaged_over or (k == end and not infix and (k > start + 1 or not cursor.bracket())):
            end = k + 1
    return end


def _is_averaged(context: Context, node: Node) -> bool:
    """Say whether the node is a bracket or a fraction with an average of its own inside."""
    inner = nucleus(node).walk() if not isinstance(nucleus(node), Word) else ()
    return any(isinstance(part, Word) and is_average(context, part, None) for part in inner)


def is_indicator(context: Context, node: Node, bracket: Bracket | None) -> bool:
    core, below = nucleus(node), node.below if isinstance(node, Scripted) else None
    is_conditional = is_condition(below or bracket or core)
    if isinstance(core, Number):
        is_set = isinstance(below, Bracket | Label) or (bool(below) and not core.font)
        return core.digits == "1" and (is_set or is_conditional)
    name = WrittenName.of(node)
    is_named = name and name.is_plain and name.word.text in ("I", "chi", "Ind")
    is_free = is_named and name and not context.is_taken(name)
    return bool(is_free) and (is_conditional or (isinstance(below, Bracket) and bool(bracket)))


def indicator(context: Context, cursor: Cursor) -> Expr:
    """Read an indicator, written as 1{x > 0}, 1_{x > 0} or 1_{[0, 1]}(x)."""
    head = cursor.take()
    below, bracket = head.below if isinstance(head, Scripted) else None, cursor.bracket()
    postfixes = [postfix for postfix in postfixes_of(head) if postfix[1] is not below]
    if below and (is_condition(below) or isinstance(below, Label)):
        if bracket and isinstance(bracket.items[0], Word) and cursor.next is bracket:
            raise bracket.token.unread("it may be the indicator's argument, or a factor")
        event = context.condition(below)
    elif bracket and (is_condition(bracket) != bool(below)):
        postfixes += postfixes_of(cursor.take())
        if below:
            event = conditions.membership(context, context.value(bracket), below)
        else:
            event = context.condition(bracket)
    else:
        raise head.token.unread("an indicator needs a condition")
    return context.with_postfixes(arithmetic.indicator(event), postfixes)
