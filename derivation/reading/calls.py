"""Things side by side: which are calls, and which are products."""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr, S, oo

from derivation.reading import Unknown, arithmetic
from derivation.reading import vocabulary as known
from derivation.reading.arithmetic import negated, product, quotient
from derivation.reading.lexer import INDICATOR, Lexeme, Name
from derivation.reading.scope import Function, label
from derivation.reading.trees import Node, first_token, is_condition, kind, unwrapped
from derivation.special import NormalDensity
from derivation.unevaluated import DerivativeAt, build, function_of, substitute

if TYPE_CHECKING:
    from derivation.reading.meaning import Reader

CONSTANTS = {"pi": sp.pi, "e": sp.E, "infty": oo, "oo": oo, "inf": oo}
ORDERS = ("O", "o", "Theta")


def factors(reader: "Reader", nodes: Sequence[Node]) -> list[Expr]:
    rest, found = deque(nodes), list[Expr]()
    while rest:
        if found and kind(unwrapped(rest[0], groups=False)) == "fraction" and found[-1].is_Integer:
            reader.notes.append("A number before a fraction multiplies it.")
        found.append(_next_factor(reader, rest))
    return found


def named(reader: "Reader", lexeme: Lexeme, followed: bool = False) -> Expr:
    """A name that is not being called. It may be `followed` by a bracket all the same."""
    name, symbol = lexeme.value, reader.symbol(lexeme.value)
    if symbol in reader.bound:
        return symbol
    if (function := _lookup(reader, name)) and function.arity == 0:
        return _applied(reader, function, name, [])
    if symbol.name in CONSTANTS and (symbol.name != "e" or symbol not in reader.scope.declared):
        return CONSTANTS[symbol.name]
    if name.base in known.WORDS - known.GREEK or name.base == INDICATOR:
        raise lexeme.token.unread("it needs an argument")
    for variable in reader.bound:
        if any(token.text == variable.name for token in name.subscript):
            raise Unknown(f"How {symbol.name} depends on {variable.name} is not defined.")
    if followed:
        reader.before_brackets[symbol] = "\\" * (name.base in known.GREEK) + symbol.name
    else:
        reader.bare.add(symbol)
    return symbol


def _lookup(reader: "Reader", name: Name, *, primes: bool = True) -> Function | None:
    keys = [label(name, font=False, primes=primes)]
    if name.subscript:
        keys.append(label(name, font=False, primes=primes, subscript=False) + "_")
    found = next(filter(None, map(reader.scope.functions.get, keys)), None)
    if isinstance(found, str):
        raise Unknown(found)
    return found


def _next_factor(reader: "Reader", rest: deque[Node]) -> Expr:
    node = rest.popleft()
    if kind(node) != "factor":
        return reader.value(node)
    atom, *postfixes = node.children
    bracket = rest[0].children[0] if rest and kind(rest[0]) == "factor" else None
    bracket = bracket if bracket is not None and kind(bracket) == "group" else None
    is_one = kind(atom) == "NUMBER" and atom.value == "1"
    is_indicator = is_one or (kind(atom) == "NAME" and atom.value.base in (INDICATOR, "I", "chi"))
    if is_indicator and bracket and is_condition(bracket) and (is_one or not atom.value.subscript):
        value = arithmetic.indicator(reader.condition(bracket))
        return reader.with_postfixes(value, [*postfixes, *rest.popleft().children[1:]])
    if kind(atom) != "NAME":
        return reader.value(node)
    name = atom.value
    if is_indicator and name.subscript:
        tree = reader.tree_of(name.subscript)
        if name.base == INDICATOR or is_condition(tree):
            return reader.with_postfixes(arithmetic.indicator(reader.condition(tree)), postfixes)
    if bracket and reader.symbol(name) not in reader.bound:
        items = reader.contents(*bracket.children)
        if (value := _call(reader, atom, items)) is not None:
            _require_plain_power(postfixes)
            outer = rest.popleft().children[1:]
            if (outer and name.base in ("log", "ln", "sin", "cos", "tan")) or (
                outer and _is_average(name)
            ):
                reader.notes.append(f"The power is taken of {name.base}(…), not of its argument.")
            return reader.with_postfixes(value, [*postfixes, *outer])
        if items[1:] or is_condition(bracket):
            raise Unknown(f"The function {label(name)} has no definition.")
    if rest and (name.base in known.FUNCTIONS or _is_average(name, strictly=True)):
        _require_plain_power(postfixes)
        operand = _bare_operand(reader, rest, whole=name.base not in known.FUNCTIONS)
        return reader.with_postfixes(_special(reader, atom, operand), postfixes)
    return reader.with_postfixes(named(reader, atom, followed=bracket is not None), postfixes)


def _require_plain_power(postfixes: Sequence[Node]) -> None:
    for postfix in postfixes:
        if kind(postfix) != "power" or kind(unwrapped(postfix.children[1])) not in (
            "NUMBER",
            "NAME",
        ):
            raise first_token(postfix).unread("on a function's name it may mean an inverse")


def _bare_operand(reader: "Reader", rest: deque[Node], whole: bool) -> Expr:
    """log 2x takes the numbers and letters that follow, up to a function or a bracket."""
    taken = [_next_factor(reader, rest)]
    while rest and (whole or _is_simple(reader, rest[0])):
        taken.append(_next_factor(reader, rest))
    if taken[1:]:
        reader.notes.append("A function without brackets takes the whole product after it.")
    return product(taken)


def _is_simple(reader: "Reader", node: Node) -> bool:
    atom = node.children[0]
    if kind(node) != "factor" or kind(atom) != "NAME":
        return False
    function = _lookup(reader, atom.value)
    is_word = atom.value.base in known.WORDS - known.GREEK or atom.value.base == INDICATOR
    return not (is_word or (function and function.arity))


def _is_average(name: Name, *, strictly: bool = False) -> bool:
    return name.base == "Var" or (
        name.base == "E" and (name.font != "" or not strictly) and name.font != "run"
    )


def _call(reader: "Reader", lexeme: Lexeme, items: Sequence[Node]) -> Expr | None:
    """The value of name(items), or None if the name is no function."""
    name = lexeme.value
    function, primes = _lookup(reader, name), 0
    if function is None and name.primes:
        function, primes = _lookup(reader, name, primes=False), name.primes
    if function and function.arity:
        if len(items) != function.arity:
            raise Unknown(
                f"{label(name)} is defined with {function.arity} argument(s), not {len(items)}."
            )
        first, *others = map(reader.value, items)
        point = sp.Dummy("u", real=True) if primes else first
        value = _applied(reader, function, name, [point, *others])
        for order in range(primes, 0, -1):
            value = DerivativeAt(function_of(point, value), first if order == 1 else point)
        return value
    if function or name.marks or name.primes or reader.symbol(name) in reader.scope.declared:
        return None
    if name.base.lower() in ("max", "min") and items[1:]:
        return build(sp.Max if name.base.lower() == "max" else sp.Min, *map(reader.value, items))
    if name.base in ("P", "Pr") and is_condition(items[-1]):
        return _expectation(reader, lexeme, arithmetic.indicator(reader.all_of(items)))
    if name.base in ORDERS and name.font != "run" and not name.subscript and not items[1:]:
        unknown = sp.Dummy(real=True)
        reader.orders[unknown] = name.base, reader.value(items[0])
        return unknown
    is_average = _is_average(name, strictly=not reader.scope.gaussians)
    if (name.base in known.FUNCTIONS or is_average) and not items[1:]:
        return _special(reader, lexeme, reader.value(items[0]))
    return None


def _applied(reader: "Reader", function: Function, name: Name, arguments: list[Expr]) -> Expr:
    below = [reader.value_of(name.subscript)] if function.subscripted else []
    return arithmetic.bounded(function.apply(*arguments, *below))


def _special(reader: "Reader", lexeme: Lexeme, argument: Expr) -> Expr:
    name = lexeme.value
    if name.primes or name.marks:
        raise lexeme.token.unread("this function cannot take a prime or an accent")
    if name.base == "E":
        return _expectation(reader, lexeme, argument)
    if name.base == "Var":
        mean = _expectation(reader, lexeme, argument)
        square = _expectation(reader, lexeme, build(sp.Pow, argument, S(2)))
        return build(sp.Add, square, negated(build(sp.Pow, mean, S(2))))
    value = build(known.FUNCTIONS[name.base], argument)
    if not name.subscript:
        return value
    if name.base != "log":
        raise lexeme.token.unread("this function takes no subscript")
    return quotient(value, build(sp.log, reader.value_of(name.subscript)))


def _expectation(reader: "Reader", lexeme: Lexeme, body: Expr) -> Expr:
    """An integral against the density of each Gaussian in the body."""
    gaussians = reader.scope.gaussians
    over = [v for v in gaussians if v in body.free_symbols]
    if lexeme.value.subscript:
        over = [reader.variable(reader.tree_of(lexeme.value.subscript))]
    if not over or over[0] not in gaussians:
        raise Unknown(r"It averages over no declared variable. Declare one: assume Z \sim N(0,1).")
    # A capital letter that nothing declares is more likely a random variable than a number.
    for symbol in sp.ordered(body.free_symbols - reader.scope.declared - set(reader.bound)):
        if symbol.name[0] in "UVWXYZ":
            raise Unknown(f"The law of {symbol.name} is not declared.")
    while over:
        variable = over[-1]
        mean, variance = gaussians[variable]
        if (mean, variance) != (0, 1):
            scaled = product([build(sp.Pow, variance, S.Half), variable])
            body = substitute(body, {variable: build(sp.Add, mean, scaled) if mean else scaled})
        body = sp.Integral(product([body, NormalDensity(variable)]), (variable, -oo, oo))
        over = [] if lexeme.value.subscript else [v for v in gaussians if v in body.free_symbols]
    return body
