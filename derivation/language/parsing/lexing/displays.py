"""This module recognises the commands that open and close a displayed formula."""

import re
from collections.abc import Iterator
from itertools import islice

from derivation.language import DEEPEST, MOST_TOKENS
from derivation.language.parsing.lexing.macros import Macros
from derivation.language.parsing.lexing.tokens import Stream, Token, spelling

_WITH_ARGUMENT = r"x{0,2}alignat|IEEEeqnarray|empheq"
_NAMES = "equation|align|flalign|eqnarray|subeqnarray|gather|multline|displaymath|dmath|numcases"
WITH_ARGUMENT = re.compile(rf"\\begin\{{({_WITH_ARGUMENT})\*?\}}")
DELIMITER = re.compile(rf"\$\$|\\[\[\]]|\\(begin|end)\{{({_NAMES}|{_WITH_ARGUMENT})\*?\}}")
# LaTeX defines the environment x through the commands \x and \endx.
PRIMITIVE = re.compile(rf"\\(end)?({_NAMES})")


def closer_of(opening: str) -> str:
    """Return the command that closes a display, or "" if `opening` opens none."""
    is_opening = DELIMITER.fullmatch(opening) and not opening.startswith((r"\end", r"\]"))
    return opening.replace("begin", "end").replace("[", "]") if is_opening else ""


def delimiters_in(command: str, macros: Macros) -> list[str]:
    """Return the openings and closings of displays that a command is or expands to."""
    return list(
        filter(DELIMITER.fullmatch, islice(_expanded_commands(command, macros, ()), MOST_TOKENS))
    )


def within_displays(tokens: list[Token]) -> list[Token]:
    """Keep only the tokens inside displays, dropping the prose. Each display becomes one row."""
    stream, closer, found = Stream(tokens), "", list[Token]()
    while stream:
        command, taken = _next_command(stream)
        if closer and command == closer:
            closer = ""
            found.append(taken[0]._replace(text="\\\\"))
        elif closer:
            found += taken
        elif (closer := closer_of(command)) and WITH_ARGUMENT.fullmatch(command):
            stream.argument(taken[0])
    return found


def _expanded_commands(command: str, macros: Macros, within: tuple[str, ...]) -> Iterator[str]:
    """Yield the commands of a macro's expansion. The macros `within` are not expanded again."""
    macro = None if command in within else macros.get(command)
    yield "" if macro else command  # a macro counts towards the limit on tokens too
    stream = Stream(macro.body if macro and macro.body and len(within) < DEEPEST else ())
    while stream:
        yield from _expanded_commands(_next_command(stream)[0], macros, (*within, command))


def _next_command(stream: Stream) -> tuple[str, list[Token]]:
    r"""Take the next token, or the few that make up $$ or \begin{name}, with their joined text."""
    taken = [stream.popleft()]
    if primitive := PRIMITIVE.fullmatch(taken[0].text):
        return f"\\{primitive[1] or 'begin'}{{{primitive[2]}}}", taken
    if taken[0].text == stream.peek() == "$":
        taken.append(stream.popleft())
    elif taken[0].text in (r"\begin", r"\end") and stream.peek() == "{":
        while stream and taken[-1].text != "}":
            taken.append(stream.popleft())
    return spelling(taken), taken
