"""An author's macros: their definitions, and their expansion within limits."""

from typing import NamedTuple

from derivation.reading import MOST_TOKENS, Unread
from derivation.reading.tokens import Stream, Token, spelling, tokenise

DEFINERS = (
    "def", "gdef", "edef", "xdef", "let", "newcommand", "renewcommand", "providecommand",
    "DeclareRobustCommand", "DeclareMathOperator", "DeclarePairedDelimiter",
    "NewDocumentCommand", "RenewDocumentCommand",
)  # fmt: skip


class Macro(NamedTuple):
    body: list[Token] | None
    """None for a kind of definition that is not supported. Using it is then an error."""
    arity: int = 0
    default: list[Token] | None = None
    starrable: bool = False


Macros = dict[str, Macro]


def define(stream: Stream, macros: Macros) -> None:
    """Read the definition that the stream starts with."""
    command = stream.popleft()
    kind = command.text[1:]
    stream.take("*")
    name = spelling(stream.argument(command))
    if not name.startswith("\\") or name == r"\csname":
        return
    earlier, macros[name] = macros.get(name), Macro(None)
    if kind == "let":
        stream.take("=")
        (other, *_) = stream.argument(command) or [command]
        macros[name] = macros.get(other.text, Macro([other._replace(final=True)]))
    elif kind.endswith("def"):
        pattern = ""
        while stream.peek() not in ("{", ""):
            pattern += stream.popleft().text
        body = stream.argument(command)
        if kind in ("def", "gdef") and pattern == "#1#2#3#4#5#6#7#8#9"[: len(pattern)]:
            macros[name] = Macro(body, len(pattern) // 2)
    elif kind == "DeclareMathOperator":
        macros[name] = Macro(
            [*tokenise(r"\operatorname{"), *stream.argument(command), *tokenise("}")]
        )
    elif kind == "DeclarePairedDelimiter":
        left, right = (spelling(stream.argument(command)) for _ in range(2))
        macros[name] = Macro(tokenise(rf"\left{left} #1 \right{right}"), 1, [], starrable=True)
    elif kind.endswith("DocumentCommand"):
        pattern, body = spelling(stream.argument(command)), stream.argument(command)
        macros[name] = Macro(body if set(pattern) <= {"m"} else None, len(pattern))
    else:
        count = spelling(stream.enclosed("[", "]")) if stream.peek() == "[" else "0"
        default = stream.enclosed("[", "]") if stream.peek() == "[" else None
        body = stream.argument(command)
        if earlier and kind == "providecommand":
            macros[name] = earlier
        elif count in list("0123456789"):
            macros[name] = Macro(body, int(count), default)


def expand(tokens: list[Token], macros: Macros) -> list[Token]:
    """Definitions among the tokens take effect. What a macro gives has the place of its use."""
    stream, done, work = Stream(tokens), list[Token](), 0
    while stream:
        if stream.peek()[1:] in DEFINERS:
            define(stream, macros)
            continue
        token = stream.popleft()
        if token.final or token.text not in macros:
            done.append(token)
        else:
            replacement = _replacement(token, macros[token.text], stream)
            if (work := work + 1 + len(replacement)) > 4 * MOST_TOKENS:
                raise token.unread("this macro is recursive, or it expands past the limit")
            stream.push(replacement)
        if len(done) > MOST_TOKENS:
            raise Unread(f"it is longer than the limit of {MOST_TOKENS:,} tokens", at=done[0].at)
    return done


def _replacement(use: Token, macro: Macro, stream: Stream) -> list[Token]:
    if macro.body is None:
        raise use.unread("this kind of macro definition is not supported")
    arguments = []
    if macro.starrable:  # the star and the size change only the look
        stream.take("*")
        if stream.peek() == "[":
            stream.enclosed("[", "]")
    elif macro.default is not None:
        arguments.append(stream.enclosed("[", "]") if stream.peek() == "[" else macro.default)
    arguments += [stream.argument(use) for _ in range(macro.arity - len(arguments))]
    body, result = Stream(macro.body), list[Token]()
    while body and len(result) <= 4 * MOST_TOKENS:
        token = body.popleft()
        if token.text == "#" and body.peek() in list("123456789"[: macro.arity]):
            given = arguments[int(body.popleft().text) - 1]
            result += [t._replace(spaced=t.spaced or not k) for k, t in enumerate(given)]
            if body:
                body[0] = body[0]._replace(spaced=True)
        else:
            result.append(token._replace(at=use.at, spaced=token.spaced or not result))
    return result
