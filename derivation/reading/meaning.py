"""From a parse tree to a SymPy expression, exactly as written."""

from collections.abc import Callable, Sequence

import sympy as sp
from sympy import Expr, S, Symbol, oo
from sympy.logic.boolalg import Boolean

from derivation.reading import Unknown, arithmetic, binders, calls
from derivation.reading.arithmetic import negated, product, quotient
from derivation.reading.layout import Tree, parse
from derivation.reading.lexer import Lexeme, Name, lex
from derivation.reading.scope import Scope, label
from derivation.reading.tokens import Token
from derivation.reading.trees import (
    Node,
    first_token,
    is_condition,
    set_name,
    shared_out,
    unwrapped,
)
from derivation.unevaluated import build

BRACKETS = {"(": ")", "[": "]", "{": "}", "\\{": "\\}"}
COMPARISONS = {"==": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
WHOLE_NUMBERS = {"N": 1, "N_0": 0, "Z": -oo}


class Reader:
    """Reads the trees of one statement, and remembers what its reader should be told."""

    def __init__(self, scope: Scope, plain: bool, notes: list[str]) -> None:
        self.scope, self.plain, self.notes = scope, plain, notes
        self.bound: list[Symbol] = []
        self.bare: set[Symbol] = set()
        self.before_brackets: dict[Symbol, str] = {}
        """Symbols that stand where a function could, each as it was typed."""
        self.orders: dict[Symbol, tuple[str, Expr]] = {}
        """For each O(h), o(h) or Θ(h), the unknown that stands in its place."""
        self.implied: list[Boolean] = []
        """Conditions without which the formula would mean nothing."""
        self.unlimited: dict[Symbol, Token] = {}
        """The variables of integrals that have no limits."""

    def require_no_stray_functions(self) -> None:
        for symbol, typed in self.before_brackets.items():
            if symbol not in self.bare | self.scope.declared:
                raise Unknown(
                    f"{typed} may be a function that has no definition. Define it, or if it is a "
                    f"number write {typed} \\cdot (…)."
                )

    def value(self, node: Node) -> Expr:
        if isinstance(node, Lexeme):
            return self.number(node) if node.kind == "NUMBER" else calls.named(self, node)
        if node.data in ("chain", "membership", "either", "both"):
            raise first_token(node).unread("a number is expected here, not a statement")
        method: Callable[..., Expr] = getattr(self, node.data)
        return method(*node.children)

    def value_of(self, tokens: Sequence[Token]) -> Expr:
        return self.value(self.tree_of(tokens))

    def tree_of(self, tokens: Sequence[Token]) -> Tree:
        if not (lexemes := lex(list(tokens), self.plain, self.notes)):
            raise tokens[0].unread("it is empty")
        return parse(lexemes)

    def symbol(self, name: Name) -> Symbol:
        return Symbol(label(name), real=True)

    def variable(self, node: Node) -> Symbol:
        leaf = unwrapped(node)
        if not (isinstance(leaf, Lexeme) and leaf.kind == "NAME"):
            raise first_token(node).unread("a single variable is expected here")
        return self.symbol(leaf.value)

    def number(self, lexeme: Lexeme) -> Expr:
        digits, _, exponent = lexeme.value.partition("e")
        whole, _, decimals = digits.partition(".")
        number = sp.Rational(int(whole + decimals), 10 ** len(decimals))
        if not exponent:
            return number
        return product([number, arithmetic.power(S(10), sp.Integer(int(exponent)), lexeme.token)])

    def sum(self, *children: Node) -> Expr:
        terms, sign, k = [], "+", 0
        while k < len(children):
            child, k = children[k], k + 1
            if isinstance(child, Lexeme) and child.kind == "SIGN":
                sign = child.value
                continue
            child, taken = binders.with_its_terms(self, child, children[k:])
            terms.append(self.value(child) if sign == "+" else negated(self.value(child)))
            k += taken
        return build(sp.Add, *terms)

    def term(self, first: Node, *rest: Node) -> Expr:
        result, operator, negative = self.value(first), "", False
        for child in rest:
            if isinstance(child, Lexeme):
                operator, negative = (
                    (child.value, False)
                    if child.kind == "MULOP"
                    else (operator, child.value == "-")
                )
                continue
            factors = calls.factors(self, child.children)
            if operator == "/" and factors[1:]:
                self.notes.append("A product after / is all in the denominator: 1/2b is 1/(2b).")
            value = negated(product(factors)) if negative else product(factors)
            result = quotient(result, value) if operator == "/" else product([result, value])
        return result

    def product(self, *factors: Node) -> Expr:
        return product(calls.factors(self, factors))

    def factor(self, atom: Node, *postfixes: Node) -> Expr:
        return self.with_postfixes(self.value(atom), postfixes)

    def with_postfixes(self, value: Expr, postfixes: Sequence[Node]) -> Expr:
        for postfix in postfixes:
            if not isinstance(postfix, Lexeme):
                value = arithmetic.power(
                    value, self.value(postfix.children[1]), first_token(postfix)
                )
            elif postfix.kind == "BANG":
                if isinstance(value, sp.factorial):
                    raise postfix.token.unread("a double factorial is not covered")
                value = arithmetic.moderate(build(sp.factorial, value), postfix.token)
            elif postfix.value.endswith("+"):
                value = build(sp.Max, value, S.Zero)
            else:
                raise postfix.token.unread("authors differ on the sign of a negative part")
        return value

    def group(self, opening: Lexeme, *rest: Node) -> Expr:
        first, *others = self.contents(opening, *rest)
        if others:
            raise opening.token.unread("a list in brackets must follow a function")
        if opening.value == "[" and is_condition(first):
            return arithmetic.indicator(self.condition(first))
        return self.value(first)

    def contents(self, opening: Lexeme, *rest: Node) -> list[Node]:
        *items, closing = rest
        if BRACKETS[opening.value] != closing.value:
            raise closing.token.unread(f"it does not match {opening.value}")
        return items

    def absolute(self, _: Lexeme, inside: Node, __: Lexeme) -> Expr:
        return build(sp.Abs, self.value(inside))

    def fraction(self, command: Lexeme, top: Node, bottom: Node) -> Expr:
        upper, lower = self.value(top), self.value(bottom)
        if command.value == r"\binom":
            return arithmetic.moderate(build(sp.binomial, upper, lower), command.token)
        return quotient(upper, lower)

    def root(self, command: Lexeme, index: Node, inside: Node) -> Expr:
        order, value = self.value(index), self.value(inside)
        if not (order.is_Integer and order % 2):
            return arithmetic.power(value, quotient(S.One, order), command.token)
        size = arithmetic.power(build(sp.Abs, value), quotient(S.One, order), command.token)
        return product([build(sp.sign, value), size])

    def cases(self, _: Lexeme, *rows: Node) -> Expr:
        pairs = []
        for value, *when in (row.children for row in rows):
            otherwise = isinstance(when[0], Lexeme)
            pairs.append((self.value(value), sp.true if otherwise else self.all_of(when)))
        pairs.sort(key=lambda pair: pair[1] == sp.true)
        return arithmetic.cases(pairs)

    def integral(self, *children: Node) -> Expr:
        return binders.bound(self, *children)

    binder = integral

    def derivative(self, operator: Lexeme, operand: Node) -> Expr:
        variables, body = [self.symbol(name) for name in operator.value], self.value(operand)
        if body.free_symbols and not body.free_symbols & set(variables):
            raise Unknown(f"How {body} depends on {variables[0]} is not defined.")
        return build(sp.Derivative, body, *variables)

    def condition(self, node: Node) -> Boolean:
        node = unwrapped(node)
        if not is_condition(node):
            raise first_token(node).unread("a condition is expected here")
        if node.data == "group":
            return self.all_of(self.contents(*node.children))
        if node.data == "membership":
            return self.membership(*node.children)
        if node.data != "chain":
            return (sp.And if node.data == "both" else sp.Or)(*map(self.condition, node.children))
        sides, links = [self.value(side) for side in node.children[::2]], node.children[1::2]
        return sp.And(*map(self.comparison, links, sides, sides[1:]))

    def all_of(self, nodes: Sequence[Node]) -> Boolean:
        return sp.And(*map(self.condition, shared_out(nodes, self.notes)))

    def comparison(self, link: Lexeme, left: Expr, right: Expr) -> Boolean:
        if link.value not in COMPARISONS:
            raise link.token.unread("it cannot be part of a condition")
        return build(COMPARISONS[link.value], left, right)

    def membership(self, member: Node, collection: Node) -> Boolean:
        value, inner = self.value(member), unwrapped(collection, groups=False)
        if not isinstance(inner, Lexeme) and inner.data == "group":
            opening, *items, closing = inner.children
            ends = list(map(self.value, items))
            if (opening.value, closing.value) == ("\\{", "\\}"):
                return sp.Or(*(build(sp.Eq, value, end) for end in ends))
            if len(ends) == 2 and opening.value in "([" and closing.value in ")]":
                above = build(sp.Gt if opening.value == "(" else sp.Ge, value, ends[0])
                below = build(sp.Lt if closing.value == ")" else sp.Le, value, ends[1])
                return sp.And(*(bound for bound in (above, below) if not bound.rhs.is_infinite))
        name = set_name(collection)
        if name in ("R", "R_>0", "R_++", "R_ge0", "R_geq0", "R_+"):
            if name == "R_+":
                self.notes.append("ℝ₊ is read as including 0.")
            kind = sp.Gt if name in ("R_>0", "R_++") else sp.Ge
            return sp.true if name == "R" else build(kind, value, S.Zero)
        if name in WHOLE_NUMBERS and isinstance(value, Symbol) and value not in self.bound:
            self.scope.integers.add(value)
            if name == "N":
                self.notes.append("ℕ is read as starting at 1.")
            return sp.true if name == "Z" else build(sp.Ge, value, S(WHOLE_NUMBERS[name]))
        raise first_token(collection).unread("this set is not known")
