"""This stage reads the definitions of an author's macros, and expands them within limits."""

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
    """The body is None if this kind of definition is not supported, so that a use is an error."""
    arity: int = 0
    default: list[Token] | None = None
    takes_size: bool = False
    """Whether a star or a size in square brackets may follow, which changes only the look."""
    delimiters: tuple[str, ...] = ()
    r"""Each argument may have a token that ends it, as #1 has in \def\ba#1\ea."""


Macros = dict[str, Macro]


def define(stream: Stream, macros: Macros) -> None:
    """Take the definition that the stream starts with, and add it to the macros."""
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
        macros[name] = _primitive_definition(command, stream)
    elif kind == "DeclareMathOperator":
        macros[name] = Macro(
            [*tokenise(r"\operatorname{"), *stream.argument(command), *tokenise("}")]
        )
    elif kind == "DeclarePairedDelimiter":
        left, right = (spelling(stream.argument(command)) for _ in range(2))
        macros[name] = Macro(tokenise(rf"\left{left} #1 \right{right}"), 1, takes_size=True)
    elif kind.endswith("DocumentCommand"):
        macros[name] = _document_command(command, stream)
    else:
        found = _command(command, stream)
        macros[name] = earlier if earlier and kind == "providecommand" else found


def _primitive_definition(command: Token, stream: Stream) -> Macro:
    r"""Read the parameters and body of a \def. An argument may end in one token, but no more."""
    pattern = []
    while stream.peek() not in ("{", ""):
        pattern.append(stream.popleft().text)
    body, (prefix, *parameters) = stream.argument(command), " ".join(pattern).split("#")
    ends = [parameter.split()[1:] for parameter in parameters]
    if command.text in (r"\edef", r"\xdef") or prefix or any(len(end) > 1 for end in ends):
        return Macro(None)
    return Macro(body, len(ends), delimiters=tuple(map("".join, ends)))


def _environment(command: Token, stream: Stream) -> tuple[Macro, Macro]:
    """Read an environment's definition, and return the macros for its beginning and its end."""
    begin = (_document_command if "Document" in command.text else _command)(command, stream)
    if command.text != r"\NewEnviron":
        return begin, Macro(stream.argument(command))
    tokens = begin.body or []
    cut = next((k for k, token in enumerate(tokens) if token.text == r"\BODY"), len(tokens))
    return begin._replace(body=tokens[:cut]), Macro(tokens[cut + 1 :])


def _document_command(command: Token, stream: Stream) -> Macro:
    r"""Read the rest of a \NewDocumentCommand. Only mandatory arguments are supported."""
    kinds, body = spelling(stream.argument(command)), stream.argument(command)
    return Macro(body if set(kinds) <= {"m"} else None, len(kinds))


def _command(command: Token, stream: Stream) -> Macro:
    r"""Read the [count][default]{body} of a \newcommand."""
    count = spelling(stream.enclosed("[", "]")) if stream.peek() == "[" else "0"
    default = stream.optional_argument()
    body = stream.argument(command)
    return Macro(body, int(count), default) if count in list("0123456789") else Macro(None)


def _next_command(stream: Stream, macros: Macros) -> Token:
    """Take the next token. The beginning or end of an author's own environment counts as one."""
    token = stream.popleft()
    if token.text in (r"\begin", r"\end") and stream.peek() == "{":
        command = token.text + stream.lookahead(40).partition("}")[0] + "}"
        if command in macros:
            stream.enclosed("{", "}")
            return token._replace(text=command)
    return token


def expand(tokens: list[Token], macros: Macros) -> list[Token]:
    """Expand all macros, and obey the definitions among the tokens.

    The tokens of a macro's body take the place of its use, so that errors point there.
    """
    stream, done, work = Stream(tokens), list[Token](), 0
    while stream:
        if stream.peek()[1:] in DEFINERS:
            define(stream, macros)
            continue
        token = _next_command(stream, macros)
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
    r"""Put braces round a macro that is an argument, as in \frac\total2, so it stays one."""
    taken: list[Token] = []
    for _ in range(ARGUMENTS.get(command.text[1:], 0)):
        macro = macros.get(stream.peek())
        if stream.peek() == "{" or (macro and not macro.arity):
            left, right = (stream[0]._replace(text=brace) for brace in "{}")
            taken += [left, *stream.argument(command), right]
        elif stream:
            taken.append(stream.popleft())
    stream.push(taken)


def _arguments(use: Token, macro: Macro, stream: Stream) -> list[list[Token]]:
    """Take the arguments that follow one use of a macro."""
    arguments = []
    if macro.takes_size:
        stream.take("*")
        stream.optional_argument()
    elif macro.default is not None:
        arguments.append(stream.enclosed("[", "]") if stream.peek() == "[" else macro.default)
    return arguments + [
        stream.up_to(end, use, f"its argument should end in {end}") if end else stream.argument(use)
        for end in macro.delimiters or [""] * (macro.arity - len(arguments))
    ]


def _replacement(use: Token, macro: Macro, stream: Stream) -> list[Token]:
    """Return a macro's body with its arguments put in. Spaces keep their letters from joining."""
    if macro.body is None:
        raise use.unread("this kind of macro definition is not supported")
    arguments, body, result = _arguments(use, macro, stream), Stream(macro.body), list[Token]()
    while body and len(result) <= 4 * MOST_TOKENS:
        token = body.popleft()
        if token.text == "#" and body.peek() in list("123456789"[: macro.arity]):
            given = arguments[int(body.popleft().text) - 1]
            result += [t if k else t._replace(follows_space=True) for k, t in enumerate(given)]
            if body:
                body[0] = body[0]._replace(follows_space=True)
        else:
            result.append(
                token._replace(at=use.at, follows_space=token.follows_space or not result)
            )
    return result
