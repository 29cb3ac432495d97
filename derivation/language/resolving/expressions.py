"""Sums, products, brackets and fractions, as SymPy terms that stay exactly as written."""

from collections.abc import Callable, Sequence
from functools import partial

import sympy as sp
from sympy import Expr, S
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown
from derivation.language.constructs import Dotted, Grouped
from derivation.language.naming.names import WrittenName, power_of
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Alternatives,
    Bracket,
    Cases,
    Label,
    Line,
    Matrix,
    Node,
    Number,
    TwoPartCommand,
    Word,
    is_condition,
    nucleus,
    word_of,
)
from derivation.language.resolving import arithmetic, arrays, conditions
from derivation.language.resolving.arithmetic import negated, product, quotient
from derivation.language.resolving.calls import applications
from derivation.language.resolving.cases import by_cases
from derivation.language.resolving.context import Context, Postfix, postfixes_of
from derivation.language.resolving.cursor import OVER, TIMES, WITHIN_A_TERM, Cursor
from derivation.language.resolving.gradients import gradient
from derivation.language.resolving.operators.binding import is_operator, operator
from derivation.language.resolving.operators.derivatives import derivative
from derivation.language.resolving.operators.differentials import derivative_at, is_derivative
from derivation.language.resolving.operators.evaluations import evaluation, is_evaluation
from derivation.language.resolving.operators.indices import as_sum_over_spins, over_indices
from derivation.language.resolving.probability import expectations, information
from derivation.language.resolving.probability.measures import cardinality, gibbs_average
from derivation.terms.building import build
from derivation.terms.operators.declaration import INFIX_OPERATORS, Precedence

ENCLOSING = {r"\lvert": sp.Abs, r"\lfloor": sp.floor, r"\lceil": sp.ceiling}
LATTICE = {tex.WEDGE: sp.Min, tex.VEE: sp.Max}
Signed = tuple[str, Expr]


class Resolver(Context):
    def value(self, node: Node) -> Expr:
        if isinstance(node, Alternatives):
            return self.value(node.trees[self.choices.pick(*node.ways)])
        cursor = Cursor(self.table.usage.operands(node))
        return self.sum(cursor, cursor.end - 1)

    def condition(self, node: Node) -> Boolean:
        return conditions.condition(self, node)

    def sum(self, cursor: Cursor, through: int) -> Expr:
        start, terms = cursor.position, list[Signed]()
        while cursor and (not terms or cursor.position <= through):
            infix = cursor.infix_operator or "+"
            if infix not in ("+", "-", *LATTICE):
                raise cursor.next.token.unread("the sign before it is not expected here")
            if infix in LATTICE and cursor.open_ended_at == cursor.position:
                raise cursor.next.token.unread(f"the reach of {infix} is unclear; write brackets")
            terms.append((infix, self._term(cursor)))
        if not any(infix in LATTICE for infix, _ in terms):
            return _added(terms)
        return self._lattice(
            terms, cursor.operands[start].node, cursor.written(start, cursor.position)
        )

    def _lattice(self, terms: list[Signed], at: Node, written: str) -> Expr:
        """Combine terms among which ∧ or ∨ stands. Authors differ on whether these bind more
        tightly than + and −, so both are readings."""
        infixes = {infix for infix, _ in terms[1:]} | {terms[0][0]} - {"+"}
        signs = infixes & LATTICE.keys()
        is_tight = len(signs) > 1 or (
            infixes != signs
            and self.choices.either(*(f"{s} first in {written}" for s in ("∧ and ∨", "+ and −")))
        )
        runs: list[list[Signed]] = []
        for infix, value in terms:
            if not runs or (infix in LATTICE) != is_tight:
                runs.append([])
            runs[-1].append((infix, value))
        if not is_tight:
            return build(LATTICE[signs.pop()], *map(_added, runs))
        if any(len({infix for infix, _ in run[1:]}) > 1 for run in runs):
            raise at.token.unread("∧ and ∨ together need brackets")
        return _added([(run[0][0], _extreme(run)) for run in runs])

    def _term(self, cursor: Cursor) -> Expr:
        """Read products that are joined by an operator such as ⊗, which binds more loosely."""
        value, kinds = self._product(cursor), set()
        while kind := INFIX_OPERATORS.get(cursor.infix_operator or ""):
            kinds.add(kind)
            if cursor.open_ended_at == cursor.position or len(kinds) > 1:
                raise cursor.next.token.unread(
                    f"the reach of {cursor.infix_operator} is unclear; write brackets"
                )
            value = kind.unshaped(value, self._product(cursor))
        return value

    def _product(self, cursor: Cursor) -> Expr:
        was_dividing, cursor.is_dividing = cursor.is_dividing, False
        value = self.factor(cursor)
        while cursor.infix_operator in WITHIN_A_TERM:
            if kind := INFIX_OPERATORS.get(cursor.infix_operator):
                if kind.precedence < Precedence.PRODUCT:
                    break
                value = kind.unshaped(value, self.factor(cursor))
            elif cursor.infix_operator == OVER:
                value = quotient(value, self.denominator(cursor))
            elif value.is_Integer and self._is_mixed_number(cursor):
                value = build(sp.Add, value, self.factor(cursor))
            elif cursor.infix_operator == TIMES and self.table.has_arrays:
                value = product([value, Dotted(self.factor(cursor))])
            else:
                value = product([value, self.factor(cursor)])
        cursor.is_dividing = was_dividing
        return value

    def _is_mixed_number(self, cursor: Cursor) -> bool:
        whole, part = cursor.operands[cursor.position - 1].node, cursor.beside()
        if not (
            isinstance(whole, Number)
            and isinstance(part, TwoPartCommand)
            and part.command == r"\frac"
        ):
            return False
        top, bottom = str(part.first), str(part.second)
        is_proper = top.isdigit() and bottom.isdigit() and int(top) < int(bottom)
        return is_proper and not self.choices.either(
            rf"{whole} \cdot {part}", f"({whole} + {part})"
        )

    def denominator(self, cursor: Cursor) -> Expr:
        """Read what follows a slash. 1/2b is 1/(2b), and 1/2 log x has two readings."""
        was_dividing, cursor.is_dividing = cursor.is_dividing, True
        start, first = cursor.position, nucleus(cursor.next)
        is_simple = self.is_simple(cursor) or (
            isinstance(first, TwoPartCommand) and first.command == r"\sqrt"
        )
        factors, takes_all = [self.factor(cursor)], False
        while cursor.infix_operator == "":
            if not (takes_all or (is_simple and self.is_simple(cursor))):
                taken, rest = (
                    cursor.written(start, cursor.position),
                    cursor.written(cursor.position, cursor.end_of([""])),
                )
                if not (
                    takes_all := self.choices.either(
                        f"/({taken} {rest})", rf"/{taken} \cdot {rest}"
                    )
                ):
                    break
            if (factor := self.factor(cursor)) != 1 and not takes_all:
                self.notes.append("A product after / is all in the denominator: 1/2b is 1/(2b).")
            factors.append(factor)
        cursor.is_dividing = was_dividing
        return product(factors)

    def is_simple(self, cursor: Cursor) -> bool:
        node, bracket = cursor.next, cursor.bracket(1)
        core = nucleus(node)
        if self._reader_of_probability(node, bracket):
            return False
        if not isinstance(core, Word):
            return isinstance(core, Number)
        name = WrittenName.of(node) or WrittenName(core)
        if name.symbol in self.bound:
            return True
        if name.symbol not in self.table.declared and (
            not core.is_letter or (core.text == "e" and power_of(node))
        ):
            return False
        return not (is_derivative(self, cursor) or applications.function(self, name, bracket))

    def factor(self, cursor: Cursor) -> Expr:
        self.spend()
        node, bracket = cursor.next, cursor.bracket(1)
        if found := derivative_at(self, cursor.operands[: cursor.end], cursor.position):
            return derivative(self, cursor, found)
        if as_sum := as_sum_over_spins(self, node):
            cursor.take()
            return over_indices(self, cursor, as_sum)
        if is_operator(node):
            return operator(self, cursor)
        if read := self._reader_of_probability(node, bracket):
            return read(self, cursor)
        if arrays.is_ones(node):
            return arrays.ones(self, cursor.take())
        if inside := arrays.inside_of_norm(node):
            return arrays.norm(self, cursor.take(), inside)
        if is_evaluation(self, node):
            return evaluation(self, cursor.take())
        if word_of(node) == "nabla":
            return gradient(self, cursor)
        if isinstance(nucleus(node), Word):
            return applications.named(self, cursor)
        value = self.with_postfixes(self._nucleus(cursor.take()), postfixes_of(node))
        return Grouped(value) if value.is_Mul and self.table.has_arrays else value

    def _reader_of_probability(
        self, node: Node, bracket: Bracket | None
    ) -> Callable[[Context, Cursor], Expr] | None:
        """Recognise an average, an indicator or an entropy, unless the author has defined it."""
        if applications.is_defined(self, node, bracket):
            return None
        if expectations.is_average(self, node, bracket):
            return expectations.average
        if read := information.reader_of(self, node, bracket):
            return partial(information.information, read=read)
        return expectations.indicator if expectations.is_indicator(self, node, bracket) else None

    def _nucleus(self, node: Node) -> Expr:
        match core := nucleus(node):
            case Number():
                return self._number(core)
            case Bracket():
                return self._bracket(core, is_bare=core is node)
            case TwoPartCommand():
                return self._stack(core)
            case Cases():
                return by_cases(self, core)
            case Matrix():
                return arrays.matrix(self, core)
            case Line():
                return self.value(core)
            case Label():
                raise core.problem
        raise core.token.unread("a number is expected here, not a statement or a list")

    def _number(self, number: Number) -> Expr:
        digits, _, exponent = number.digits.partition("e")
        whole, _, decimals = digits.partition(".")
        value = sp.Rational(int(whole + decimals), 10 ** len(decimals))
        if not exponent:
            return value
        self.notes.append(f"{number} is read as a power of ten.")
        return product([value, arithmetic.power(S(10), sp.Integer(int(exponent)), number.token)])

    def _bracket(self, bracket: Bracket, *, is_bare: bool) -> Expr:
        opening, (inside, *others) = bracket.opening, bracket.children
        if tex.BRACKETS[opening] != bracket.closing:
            raise bracket.token.unread(f"it does not match {bracket.closing}")
        if opening == "[" and is_condition(bracket):
            return arithmetic.indicator(self.condition(bracket))
        if opening == r"\langle":
            average = gibbs_average(self, bracket)
            return arrays.inner_product(self, bracket) if average is None else average
        if others:
            raise bracket.token.unread("a list is not covered; write a vector as a pmatrix")
        if opening in ("[", "\\{") and is_bare and isinstance(inside, Word) and inside.is_letter:
            raise Unknown(
                f"{bracket} may mean an integer or a fractional part. Write ⌊·⌋, or round brackets."
            )
        if opening == r"\lvert" and (count := cardinality(self, bracket)) is not None:
            return count
        value = self.value(inside)
        return build(ENCLOSING[opening], value) if opening in ENCLOSING else value

    def _stack(self, stack: TwoPartCommand) -> Expr:
        first, second = self.value(stack.first), self.value(stack.second)
        if stack.command == r"\frac":
            return quotient(first, second)
        if stack.command == r"\binom":
            return arithmetic.of_moderate_size(build(sp.binomial, first, second), stack.token)
        if not (first.is_Integer and first % 2):
            return arithmetic.power(second, quotient(S.One, first), stack.token)
        size = arithmetic.power(build(sp.Abs, second), quotient(S.One, first), stack.token)
        return product([build(sp.sign, second), size])

    def with_postfixes(self, value: Expr, postfixes: Sequence[Postfix]) -> Expr:
        for mark, script in postfixes:
            sign = script.text if isinstance(script, Label) else ""
            if sign in ("+", "-") and value.is_Number and value >= 0:
                raise script.token.unread("the side of a limit is read only after an arrow")
            if (found := arrays.transpose_or_entry(self, value, mark, script)) is not None:
                value = found
            elif sign == "+":
                value = build(sp.Max, value, S.Zero)
            elif sign == "-":
                is_size = self.choices.either(r"\max(-u, 0) for u_-", r"\min(u, 0) for u_-")
                value = (
                    build(sp.Max, negated(value), S.Zero)
                    if is_size
                    else build(sp.Min, value, S.Zero)
                )
            elif mark == "^":
                value = arithmetic.power(value, self.value(script), script.token)
            elif mark != "!":
                raise script.token.unread("only a name can have a subscript or a prime")
            elif postfixes_of(script)[-2:-1] and postfixes_of(script)[-2][0] == "!":
                raise script.token.unread("a double factorial is not covered")
            else:
                value = arithmetic.of_moderate_size(build(sp.factorial, value), script.token)
        return value


def _extreme(terms: Sequence[Signed]) -> Expr:
    first, *others = (value for _, value in terms)
    return build(LATTICE[terms[-1][0]], first, *others) if others else first


def _added(terms: Sequence[Signed]) -> Expr:
    return build(sp.Add, *(negated(value) if infix == "-" else value for infix, value in terms))
