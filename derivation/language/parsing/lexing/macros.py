"""An author's macros: their definitions, and their expansion within limits."""

from itertools import takewhile
from typing import NamedTuple

from derivation.language import MOST_TOKENS, Unread
from derivation.language.parsing.lexing.tokens import Stream, Token, spelling, tokenise
from derivation.language.parsing.lexing.vocabulary import ARGUMENTS

DEFINERS = (
    "def", "gdef", "edef", "xdef", "let", "newcommand", "renewcommand", "providecommand",
    "DeclareRobustCommand", "DeclareMathOperator", "DeclarePairedDelimiter",
    "NewDocumentCommand", "RenewDocumentCommand", "newenvironment", "renewenvironment",
    "NewDocumentEnvironment", "RenewDocumentEnvironment", "NewEnviron",
)  # fmt: skip


class Macro(NamedTuple):
    body: list[Token] | None
    """None for a kind of definition that is not supported. Using it is then an error."""
    arity: int = 0
    default: list[Token] | None = None
    starrable: bool = False
    delimiters: tuple[str, ...] = ()
    """For each argument, the token that ends it, as in \\def\\ba#1\\ea; or nothing."""


Macros = dict[str, Macro]


def define(stream: Stream, macros: Macros) -> None:
    """Read the definition that the stream starts with."""
    command = stream.popleft()
    kind = command.text[1:]
    stream.take("*")
    name = spelling(stream.argument(command))
    if "nviron" in kind:
        macros[rf"\begin{{{name}}}"], macros[rf"\end{{{name}}}"] = _environment(command, stream)
        return
    if not name.startswith("\\") or name == r"\csname":
        return
    earlier, macros[name] = macros.get(name), Macro(None)
    if kind == "let":
        stream.take("=")
        (other, *_) = stream.argument(command) or [command]
        macros[name] = macros.get(other.text, Macro([other._replace(is_built_in=True)]))
    elif kind.endswith("def"):
        pattern = []
        while stream.peek() not in ("{", ""):
            pattern.append(stream.popleft().text)
        body, (prefix, *parameters) = stream.argument(command), " ".join(pattern).split("#")
        ends = [parameter.split()[1:] for parameter in parameters]
        if kind in ("def", "gdef") and not prefix and not any(end[1:] for end in ends):
            macros[name] = Macro(body, len(ends), delimiters=tuple(map("".join, ends)))
    elif kind == "DeclareMathOperator":
        macros[name] = Macro(
            [*tokenise(r"\operatorname{"), *stream.argument(command), *tokenise("}")]
        )
    elif kind == "DeclarePairedDelimiter":
        left, right = (spelling(stream.argument(command)) for _ in range(2))
        macros[name] = Macro(tokenise(rf"\left{left} #1 \right{right}"), 1, [], starrable=True)
    elif kind.endswith("DocumentCommand"):
        macros[name] = _document_command(command, stream)
    else:
        found = _command(command, stream)
        macros[name] = earlier if earlier and kind == "providecommand" else found


def _environment(command: Token, stream: Stream) -> tuple[Macro, Macro]:
    """What its beginning and its end stand for."""
    begin = (_document_command if "Document" in command.text else _command)(command, stream)
    if command.text != r"\NewEnviron":
        return begin, Macro(stream.argument(command))
    tokens = begin.body or []
    cut = next((k for k, token in enumerate(tokens) if token.text == r"\BODY"), len(tokens))
    return begin._replace(body=tokens[:cut]), Macro(tokens[cut + 1 :])


def _document_command(command: Token, stream: Stream) -> Macro:
    kinds, body = spelling(stream.argument(command)), stream.argument(command)
    return Macro(body if set(kinds) <= {"m"} else None, len(kinds))


def _command(command: Token, stream: Stream) -> Macro:
    count = spelling(stream.enclosed("[", "]")) if stream.peek() == "[" else "0"
    default = stream.enclosed("[", "]") if stream.peek() == "[" else None
    body = stream.argument(command)
    return Macro(body, int(count), default) if count in list("0123456789") else Macro(None)


def next_command(stream: Stream, macros: Macros) -> Token:
    """The next token. The beginning or end of an author's own environment counts as one."""
    token = stream.popleft()
    if token.text in (r"\begin", r"\end") and stream.peek() == "{":
        name = "".join(takewhile("}".__ne__, map(stream.peek, range(40)))) + "}"
        if token.text + name in macros:
            stream.enclosed("{", "}")
            return token._replace(text=token.text + name)
    return token


def expand(tokens: list[Token], macros: Macros) -> list[Token]:
    """Definitions among the tokens take effect. What a macro gives has the place of its use."""
    stream, done, work = Stream(tokens), list[Token](), 0
    while stream:
        if stream.peek()[1:] in DEFINERS:
            define(stream, macros)
            continue
        token = next_command(stream, macros)
        if token.is_built_in or token.text not in macros:
            done.append(token)
            _brace_arguments(token, stream, macros)
        else:
            replacement = _replacement(token, macros[token.text], stream)
            if (work := work + 1 + len(replacement)) > 4 * MOST_TOKENS:
                raise token.unread("this macro is recursive, or it expands past the limit")
            stream.push(replacement)
        if len(done) > MOST_TOKENS:
            raise Unread(f"it is longer than the limit of {MOST_TOKENS:,} tokens", at=done[0].at)
    return done


def _brace_arguments(command: Token, stream: Stream, macros: Macros) -> None:
    """A macro that is an argument, as in \\frac\\total2, stays one argument once it is expanded."""
    taken: list[Token] = []
    for _ in range(ARGUMENTS.get(command.text[1:], 0)):
        macro = macros.get(stream.peek())
        if stream.peek() == "{" or (macro and not macro.arity):
            left, right = (stream[0]._replace(text=brace) for brace in "{}")
            taken += [left, *stream.argument(command), right]
        elif stream:
            taken.append(stream.popleft())
    stream.push(taken)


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
    for end in macro.delimiters or [""] * (macro.arity - len(arguments)):
        arguments.append(stream.up_to(end, use) if end else stream.argument(use))
    body, result = Stream(macro.body), list[Token]()
    while body and len(result) <= 4 * MOST_TOKENS:
        token = body.popleft()
        if token.text == "#" and body.peek() in list("123456789"[: macro.arity]):
            given = arguments[int(body.popleft().text) - 1]
            result += [
                t._replace(follows_space=t.follows_space or not k) for k, t in enumerate(given)
            ]
            if body:
                body[0] = body[0]._replace(follows_space=True)
        else:
            result.append(
                token._replace(at=use.at, follows_space=token.follows_space or not result)
            )
    return result
