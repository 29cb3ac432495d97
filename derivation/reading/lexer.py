"""From words to the grammar's terminals.

Everything that depends on context is settled here, which leaves the grammar deterministic: which
bars open, which d is a differential, and which braces can be seen.
"""

import re
from dataclasses import dataclass
from typing import Any

from derivation.reading import DEEPEST
from derivation.reading import vocabulary as known
from derivation.reading.tokens import Stream, Token, spelling

SIMPLE = {
    "+": "SIGN", "-": "SIGN", "*": "MULOP", "/": "MULOP", ",": "COMMA", ";": "COMMA", "!": "BANG",
    "&": "AMP", "\\\\": "ROW", r"\quad": "QUAD", ".": "STOP", ":": "THEN",
    "(": "OPEN", "[": "OPEN", "\\{": "OPEN", ")": "CLOSE", "]": "CLOSE", "\\}": "CLOSE",
    "|(": "BAR_OPEN", "|)": "BAR_CLOSE", r"\begin{cases}": "CASES", r"\end{cases}": "END_CASES",
    r"\begin{dcases}": "CASES", r"\end{dcases}": "END_CASES", **known.KEYWORDS,
}  # fmt: skip
OPENERS, CLOSERS = ("OPEN", "BAR_OPEN", "CASES"), ("CLOSE", "BAR_CLOSE", "END_CASES")
OPERAND_ENDS = (*CLOSERS, "NUMBER", "NAME", "BANG", "PART", "DIFF")
INDICATOR = "indicator"
DIGITS = list("0123456789")
LONGEST_NUMBER = 200


@dataclass(frozen=True)
class Name:
    base: str
    font: str = ""
    marks: str = ""
    """Accents and stars."""
    primes: int = 0
    subscript: tuple[Token, ...] = ()


@dataclass
class Lexeme:
    kind: str
    token: Token
    value: Any = None


def lex(tokens: list[Token], plain: bool, notes: list[str]) -> list[Lexeme]:
    lexer = _Lexer(plain, notes)
    lexer.run(tokens)
    if lexer.integrals:
        raise lexer.found[lexer.integrals[-1][0]].token.unread("its differential is missing")
    return lexer.found


class _Lexer:
    def __init__(self, plain: bool, notes: list[str]) -> None:
        self.plain, self.notes, self.nesting = plain, notes, 0
        self.found: list[Lexeme] = []
        self.open: list[str] = []
        self.integrals: list[tuple[int, int, int]] = []
        """For each one still open: where it is, where its integrand starts, and its depth."""

    def emit(self, kind: str, token: Token, value: Any = None) -> None:
        if kind in OPENERS:
            self.open.append(kind)
        elif kind in CLOSERS and self.open:
            self.open.pop()
        if len(self.open) > DEEPEST:
            raise token.unread(f"it is nested more deeply than the limit of {DEEPEST}")
        self.found.append(Lexeme(kind, token, token.text if value is None else value))

    @property
    def last(self) -> str:
        return self.found[-1].kind if self.found else ""

    def group(self, tokens: list[Token], at: Token) -> None:
        self.emit("OPEN", at, "{")
        depth = len(self.open)
        self.run(tokens)
        if len(self.open) != depth:
            raise at.unread("the brackets in its argument do not match")
        self.emit("CLOSE", at, "}")

    def run(self, tokens: list[Token]) -> None:
        stream = Stream(tokens)
        while stream:
            if stream.peek() == "{":
                self.braces(stream)
            elif stream.peek() in DIGITS or (stream.peek() == "." and stream.peek(1) in DIGITS):
                self.number(stream)
            elif stream.peek() in ("^", "_", "**"):
                self.postfix(stream)
            else:
                self.other(stream.popleft(), stream)

    def other(self, token: Token, stream: Stream) -> None:
        text = token.text
        if text == "\\{" and stream.peek() == r"\begin{array}":
            self.array_as_cases(token, stream)
        elif text in SIMPLE:
            self.emit(SIMPLE[text], token)
            stream.take(*known.AFTER_FOR) if SIMPLE[text] == "IF" else None
        elif (text in known.RELATIONS and token.font != "text") or text in "=<>":
            self.emit("REL", token, known.RELATIONS[text])
        elif text in (r"\stackrel", r"\overset"):
            if not re.fullmatch(r"\(\w+\)|def|\\triangle|Delta", _bare(stream.argument(token))):
                raise token.unread("only a label such as (a) or def may stand on a relation")
        elif text == "|":
            self.bar(token, stream)
        elif text in (r"\frac", r"\binom"):
            self.fraction(token, self.argument(stream, token), self.argument(stream, token))
        elif text == "sqrt":
            self.emit("ROOT", token)
            index = (
                stream.enclosed("[", "]") if stream.peek() == "[" else [token._replace(text="2")]
            )
            self.group(index, token)
            self.group(self.argument(stream, token), token)
        elif text == r"\int":
            self.emit("INT", token)
            where = len(self.found) - 1
            self.limits(stream, token)
            self.integrals.append((where, len(self.found), len(self.open)))
        elif text == "arg":
            _unwrap(stream)
            sense = stream.take("min", "max")
            stream.push([token._replace(text=f"arg{sense.text}" if sense else r"\arg")])
        elif text in known.BINDERS and stream.peek() in ("_", "^"):
            self.emit("BINDER", token)
            self.limits(stream, token)
        elif text == r"\partial" and stream.peek() in ("_", "^"):
            below, above, _ = self.scripts(stream)
            self.emit("DERIVATIVE", token, [self.whole_name(below, token)] * _order(above, token))
        elif text in ("d", r"\partial") and (stream.peek(), stream.peek(1)) == ("/", text):
            stream.popleft(), stream.popleft()
            self.emit("DERIVATIVE", token, [self.name(self.next(stream, token), stream)[0]])
        elif text == "d" and self.integrals and _starts_name(stream):
            self.differential(token, stream)
        else:
            self.named(token, stream)

    def braces(self, stream: Stream) -> None:
        """Braces that are no argument cannot be seen in print, so they group nothing."""
        opening, inside = stream[0], stream.enclosed("{", "}")
        parts = _outside_braces(inside)
        if over := [k for k in parts if inside[k].text in (r"\over", r"\choose")]:
            kind = r"\frac" if inside[over[0]].text == r"\over" else r"\binom"
            self.fraction(opening._replace(text=kind), inside[: over[0]], inside[over[0] + 1 :])
        elif (
            inside
            and self.last == "NAME"
            and self.found[-1].value.base in known.FUNCTIONS
            and (inside[0].text not in SIMPLE or inside[0].text in "+-")
            and not inside[0].font.strip("run")
        ):
            self.group(inside, opening)
        elif (
            stream.peek() == "^"
            and inside[1:]
            and inside[-1].text not in (")", "]", "|", "|)", "\\}")
        ):
            if any(inside[k].text in ("+", "-", "/") for k in parts):
                raise opening.unread("in print the power would fall on the last part alone")
            self.group(inside, opening) if any(
                inside[k].text == "^" for k in parts
            ) else stream.push(inside)
        else:
            stream.push(inside)

    def number(self, stream: Stream) -> None:
        token, text = stream[0], ""
        if (
            token.text == "1"
            and stream.peek(1) not in DIGITS
            and (token.font in ("bb", "bold") or stream.peek(1) == "_")
        ):
            self.named(stream.popleft()._replace(text=INDICATOR, font=""), stream)
            return
        while stream.peek() in DIGITS or (stream.peek() == "." and stream.peek(1) in DIGITS):
            if text and stream[0].spaced:
                raise stream[0].unread("two numbers stand side by side")
            text += stream.popleft().text
        if text.count(".") > 1 or len(text) > LONGEST_NUMBER:
            raise token._replace(text=text).unread(
                f"a number has one point, and at most {LONGEST_NUMBER} digits"
            )
        ahead = "".join(" " * stream[k].spaced + stream[k].text for k in range(min(8, len(stream))))
        if exponent := re.match(r"[eE][-+]?[0-9]+", ahead):
            token = token._replace(text=text + exponent[0])
            if not (self.plain or text == "1" or "." in text):
                raise token.unread("it may be a power of ten or a multiple of e")
            text += spelling(stream.popleft() for _ in exponent[0]).lower()
            self.notes.append(f"{token.text} is read as a power of ten.")
        self.emit("NUMBER", token, text)

    def argument(self, stream: Stream, of: Token) -> list[Token]:
        """TeX's argument; or, as people type, a bracket, a whole number or a call."""
        if stream.peek() == "(" and of.text not in (r"\frac", r"\binom"):
            return stream.enclosed("(", ")")
        if not self.plain and of.text != "**":
            tokens = stream.argument(of)
            if (
                tokens[1:] == []
                and stream.peek() in DIGITS
                and of.text != r"\frac"
                and spelling(tokens) in DIGITS
                and not stream[0].spaced
            ):
                self.notes.append(f"As in TeX, {of.text} takes one digit only.")
            return tokens
        tokens = stream.argument(of)
        if tokens and tokens[-1].text in known.WORDS - known.GREEK and stream.peek() == "(":
            return [
                *tokens,
                of._replace(text="("),
                *stream.enclosed("(", ")"),
                of._replace(text=")"),
            ]
        while (
            spelling(tokens[:1]) in DIGITS
            and stream
            and not stream[0].spaced
            and (stream.peek() in DIGITS or (stream.peek() == "." and stream.peek(1) in DIGITS))
        ):
            tokens.append(stream.popleft())
        return tokens

    def exponent(self, stream: Stream, mark: Token) -> list[Token]:
        braced, sign = stream.peek() == "{", []
        if stream.peek() == "-" and (stream.peek(1)[:1].isalnum() or stream.peek(1) == "("):
            sign = [stream.popleft()]
        bracketed, tokens = stream.peek() == "(", self.argument(stream, mark)
        if bracketed:
            tokens = [mark._replace(text="("), *tokens, mark._replace(text=")")]
        while not braced and stream.peek() in ("^", "**"):  # a tower is read from the top
            self.nesting += 1
            if self.nesting > DEEPEST:
                raise mark.unread(f"it is nested more deeply than the limit of {DEEPEST}")
            upper = self.exponent(stream, stream.popleft())
            tokens += [
                mark._replace(text="^"),
                mark._replace(text="{"),
                *upper,
                mark._replace(text="}"),
            ]
            self.nesting -= 1
        return sign + tokens

    def scripts(self, stream: Stream) -> tuple[list[Token], list[Token], int]:
        """The subscript, the superscript and the primes, in whatever order they come."""
        found: dict[bool, list[Token]] = {}
        primes = 0
        while mark := stream.take("^", "_", "**", "'"):
            if mark.text == "'":
                primes += 1
                continue
            if (mark.text == "_") in found:
                raise mark.unread("it comes twice")
            script = (
                self.argument(stream, mark) if mark.text == "_" else self.exponent(stream, mark)
            )
            if not script:
                raise mark.unread("it is empty")
            if mark.text == "^" and {t.text for t in script} == {r"\prime"}:
                primes += len(script)
            else:
                found[mark.text == "_"] = script
        return found.get(True, []), found.get(False, []), primes

    def postfix(self, stream: Stream) -> None:
        mark, (below, above, primes) = stream[0], self.scripts(stream)
        if primes or _bare(below) not in ("", "+"):
            raise mark.unread("only a name can have a subscript or a prime")
        if below:
            self.emit("PART", mark, "+")
        self.power(above)

    def power(self, above: list[Token]) -> None:
        if _bare(above) in ("+", "-"):
            self.emit("PART", above[0], "^" + _bare(above))
        elif above:
            self.emit("POWER", above[0])
            self.group(above, above[0])

    def limits(self, stream: Stream, token: Token) -> None:
        below, above, primes = self.scripts(stream)
        if primes:
            raise token.unread("it has a prime")
        for kind, script in (("FROM", below), ("UPTO", above)):
            if script:
                self.emit(kind, token)
                self.group(script, token)

    def next(self, stream: Stream, after: Token) -> Token:
        _unwrap(stream)
        if not stream:
            raise after.unread("a name should follow")
        return stream.popleft()

    def name(self, token: Token, stream: Stream) -> tuple[Name, list[Token]]:
        """A name with all its parts, and the power that it is raised to."""
        marks = ""
        while token.text[1:] in known.ACCENTS:
            marks += known.ACCENTS[token.text[1:]]
            inside = [t for t in stream.argument(token) if t.text not in "{}"]
            if len(inside) != 1 and _bare(inside[1:2]) != "_":
                raise token.unread("an accent can stand on one letter only")
            stream.push(inside)
            token = stream.popleft()
        if not token.text.isalpha() or not token.text.isascii():
            raise token.unread("it is not a known command or sign")
        if token.font == "bold" and token.text not in ("E", "P", "I", *known.WORDS - known.GREEK):
            raise token.unread("bold letters are vectors or matrices, which are not covered")
        if self.plain and stream.peek() in DIGITS and not stream[0].spaced:
            stream.push([token._replace(text="_")])  # x1 and log2
        below, above, primes = self.scripts(stream)
        if _bare(above) in ("*", r"\star", r"\dagger"):
            marks, above = marks + "star", []
        elif re.fullmatch(r"\(\w+\)", _bare(above)) and not self.plain and token.text != "e":
            raise above[0].unread("a superscript in brackets may be an index or a derivative")
        if _bare(below) == "+" and token.font != "bb":
            raise token.unread("for a positive part write (x)_+, since x_+ may be a name")
        return Name(token.text, token.font, marks, primes, tuple(below)), above

    def named(self, token: Token, stream: Stream) -> None:
        name, above = self.name(token, stream)
        self.emit("NAME", token, name)
        self.power(above)

    def whole_name(self, tokens: list[Token], at: Token) -> Name:
        stream = Stream(tokens)
        name, above = self.name(self.next(stream, at), stream)
        if above or stream:
            raise at.unread("it needs a single variable")
        return name

    def differential(self, token: Token, stream: Stream) -> None:
        variable, above = self.name(self.next(stream, token), stream)
        if above or variable.base in ("Phi", *known.FUNCTIONS):
            raise token.unread("a differential takes a single variable")
        where, start, depth = self.integrals.pop()
        self.found[where].value = variable
        if depth == len(self.open) and len(self.found) > start and self.last != "MULOP":
            self.emit("DIFF", token)
        else:  # ∫ dx f(x), or the dx is in a numerator
            self.found[where].kind = "BINDER"
            self.emit("NUMBER", token, "1")

    def fraction(self, token: Token, top: list[Token], bottom: list[Token]) -> None:
        upper, lower, variables = Stream(top), Stream(bottom), list[Name]()
        _unwrap(upper)
        _unwrap(lower)
        if (d := upper.peek()) in ("d", r"\partial") and lower.peek() == d and len(lower) > 1:
            while lower.take(d) and _starts_name(lower):
                variable, above = self.name(self.next(lower, token), lower)
                variables += [variable] * _order(above, token)
                _unwrap(lower)
        if not variables:
            self.emit("FRAC", token)
            self.group(top, token)
            self.group(bottom, token)
            return
        upper.popleft()
        if lower or _order(self.scripts(upper)[1], token) != len(variables):
            raise token.unread("it looks like a derivative, but its two parts do not match")
        if not upper:
            self.emit("DERIVATIVE", token, variables)
            return
        self.emit("OPEN", token, "{")
        self.emit("DERIVATIVE", token, variables)
        self.group(list(upper), token)
        self.emit("CLOSE", token, "}")

    def bar(self, token: Token, stream: Stream) -> None:
        after_operand = self.last in OPERAND_ENDS
        if after_operand and self.open[-1:] == ["BAR_OPEN"]:
            self.emit("BAR_CLOSE", token)
            return
        # |2|x| − 1| has two readings.
        if (
            after_operand
            and stream.peek() in ("+", "-")
            and "BAR_CLOSE" in (f.kind for f in self.found)
        ):
            raise token.unread(r"these bars can be paired in two ways; use \left| and \right|")
        self.emit("BAR_OPEN", token)

    def array_as_cases(self, token: Token, stream: Stream) -> None:
        rows = Stream(stream.enclosed(r"\begin{array}", r"\end{array}"))
        rows.argument(token)  # the columns' alignment
        if not stream.take(r"\right."):
            raise token.unread("an array is read only as a list of cases")
        self.emit("CASES", token)
        self.run(list(rows))
        self.emit("END_CASES", token)


def _bare(tokens: list[Token]) -> str:
    return spelling(token for token in tokens if token.text not in ("{", "}"))


def _unwrap(stream: Stream) -> None:
    while stream.peek() == "{":
        stream.push(stream.enclosed("{", "}"))


def _starts_name(stream: Stream) -> bool:
    text = next((token.text for token in stream if token.text != "{"), "")
    return text in known.GREEK or text[1:] in known.ACCENTS or (len(text) == 1 and text.isalpha())


def _outside_braces(tokens: list[Token]) -> list[int]:
    depth, found = 0, []
    for k, token in enumerate(tokens):
        depth += (token.text in ("{", "(")) - (token.text in ("}", ")"))
        found += [k] * (depth == 0)
    return found


def _order(above: list[Token], at: Token) -> int:
    if _bare(above) not in ("", "1", "2", "3", "4"):
        raise at.unread("only derivatives of order 1 to 4 are read")
    return int(_bare(above) or 1)
