"""This stage reads the definitions of an author's macros, and expands them within limits."""

from typing import NamedTuple

from derivation.language import MOST_TOKENS, Unread
from derivation.language.parsing.lexing.parameters import (
    CONDITIONALS,
    Parameter,
    chosen_branch,
    parameters_of,
)
from derivation.language.parsing.lexing.tokens import Stream, Token, spelling, tokenise
from derivation.language.parsing.lexing.vocabulary import ARGUMENTS

DEFINERS = (
    "def", "gdef", "edef", "xdef", "let", "newcommand", "renewcommand", "providecommand",
    "DeclareRobustCommand", "DeclareMathOperator", "DeclarePairedDelimiter",
    "DeclarePairedDelimiterX", "DeclarePairedDelimiterXPP",
    "newenvironment", "renewenvironment", "NewEnviron",
    *(
        f"{verb}{noun}"
        for verb in ("New", "Renew", "Provide", "Declare")
        for noun in ("DocumentCommand", "ExpandableDocumentCommand", "DocumentEnvironment")
    ),
)  # fmt: skip


class Macro(NamedTuple):
    body: list[Token] | None
    """The body is None if this kind of definition is not supported, so that a use is an error."""
    parameters: tuple[Parameter, ...] = ()
    takes_size: bool = False
    """Whether a star or a size in square brackets may follow, which changes only the look."""

    @property
    def arity(self) -> int:
        """This is the number of mandatory arguments."""
        return sum(not parameter.is_optional for parameter in self.parameters)

    @property
    def delimiters(self) -> tuple[str, ...]:
        r"""Each argument may have a token that ends it, as #1 has in \def\ba#1\ea."""
        return tuple(parameter.closing for parameter in self.parameters if not parameter.opening)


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
    elif kind.startswith("DeclarePairedDelimiter"):
        macros[name] = _paired_delimiter(command, stream)
    else:
        found = _command(command, stream)
        macros[name] = earlier if earlier and kind.lower().startswith("provide") else found


def _paired_delimiter(command: Token, stream: Stream) -> Macro:
    r"""Read the rest of a \DeclarePairedDelimiter, or of its variants that end in X and XPP."""
    has_body, has_outside = "X" in command.text, command.text.endswith("PP")
    count = spelling(stream.optional_argument() or []) or ("0" if has_body else "1")
    before = stream.argument(command) if has_outside else []
    left, right = (spelling(stream.argument(command)) or "." for _ in range(2))
    after = stream.argument(command) if has_outside else []
    inside = stream.argument(command) if has_body else tokenise("#1")
    body = [*before, *tokenise(rf"\left{left}"), *inside, *tokenise(rf"\right{right}"), *after]
    return _with_count(body, count)._replace(takes_size=True)


def _primitive_definition(command: Token, stream: Stream) -> Macro:
    r"""Read the parameters and body of a \def. An argument may end in one token, but no more."""
    pattern = []
    while stream.peek() not in ("{", ""):
        pattern.append(stream.popleft().text)
    body, (prefix, *parameters) = stream.argument(command), " ".join(pattern).split("#")
    ends = [parameter.split()[1:] for parameter in parameters]
    if command.text in (r"\edef", r"\xdef") or prefix or any(len(end) > 1 for end in ends):
        return Macro(None)
    return Macro(body, tuple(Parameter(closing="".join(end)) for end in ends))


def _environment(command: Token, stream: Stream) -> tuple[Macro, Macro]:
    """Read an environment's definition, and return the macros for its beginning and its end."""
    begin = _command(command, stream)
    if command.text != r"\NewEnviron":
        return begin, Macro(stream.argument(command))
    tokens = begin.body or []
    cut = next((k for k, token in enumerate(tokens) if token.text == r"\BODY"), len(tokens))
    return begin._replace(body=tokens[:cut]), Macro(tokens[cut + 1 :])


def _command(command: Token, stream: Stream) -> Macro:
    r"""Read the [count][default]{body} of a \newcommand, or xparse's {specification}{body}."""
    if "Document" in command.text:
        parameters, body = parameters_of(stream.argument(command)), stream.argument(command)
        return Macro(None) if parameters is None else Macro(body, parameters)
    count = spelling(stream.enclosed("[", "]")) if stream.peek() == "[" else "0"
    default = stream.optional_argument()
    return _with_count(stream.argument(command), count, default)


def _with_count(body: list[Token], count: str, default: list[Token] | None = None) -> Macro:
    """Return a macro with so many parameters. The first is optional if it has a default."""
    if count not in list("0123456789"):
        return Macro(None)
    first = Parameter() if default is None else Parameter("[", "]", True, default)
    return Macro(body, tuple(Parameter() if k else first for k in range(int(count))))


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
        if token.text in CONDITIONALS:
            stream.push(chosen_branch(token, stream))
        elif token.is_built_in or token.text not in macros:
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
        if stream.peek() == "{" or (macro and not macro.parameters):
            left, right = (stream[0]._replace(text=brace) for brace in "{}")
            taken += [left, *stream.argument(command), right]
        elif stream:
            taken.append(stream.popleft())
    stream.push(taken)


def _arguments(use: Token, macro: Macro, stream: Stream) -> list[list[Token]]:
    """Take the arguments that follow one use of a macro."""
    if macro.takes_size:
        stream.take("*")
        stream.optional_argument()
    return [parameter.argument(use, stream) for parameter in macro.parameters]


def _replacement(use: Token, macro: Macro, stream: Stream) -> list[Token]:
    """Return a macro's body with its arguments put in. Spaces keep their letters from joining."""
    if macro.body is None:
        raise use.unread("this kind of macro definition is not supported")
    arguments, body, result = _arguments(use, macro, stream), Stream(macro.body), list[Token]()
    while body and len(result) <= 4 * MOST_TOKENS:
        token = body.popleft()
        if token.text == "#" and body.peek() in list("123456789"[: len(arguments)]):
            given = arguments[int(body.popleft().text) - 1]
            result += [t if k else t._replace(follows_space=True) for k, t in enumerate(given)]
            if body:
                body[0] = body[0]._replace(follows_space=True)
        else:
            result.append(
                token._replace(at=use.at, follows_space=token.follows_space or not result)
            )
    return result
