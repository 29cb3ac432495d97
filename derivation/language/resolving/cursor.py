"""A place in a row of operands."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from derivation.language.naming.usage import call_bracket
from derivation.language.parsing.syntax import Bracket, Node, Operand, operands_of, written
from derivation.terms.operators.declaration import INFIX_OPERATORS

TIMES, OVER = r"\cdot", "/"
WITHIN_A_TERM = ("", TIMES, OVER, *INFIX_OPERATORS)


def is_sum(node: Node) -> bool:
    return any(infix not in WITHIN_A_TERM for infix, _ in operands_of(node)[1:])


class Cursor:
    def __init__(self, operands: Sequence[Operand]) -> None:
        self.operands, self.position, self.end = list(operands), 0, len(operands)
        self.is_dividing = False
        """Whether a slash stands before the factor that is being read."""
        self.open_ended_at = -1
        """Where the operand of a function or operator without brackets last ended."""

    def __bool__(self) -> bool:
        return self.position < self.end

    @property
    def infix_operator(self) -> str | None:
        """The sign before the next operand, or None if there is no next operand."""
        return self.operands[self.position].infix_operator if self else None

    @property
    def next(self) -> Node:
        return self.operands[self.position].node

    @property
    def rest(self) -> list[Operand]:
        return self.operands[self.position : self.end]

    def take(self) -> Node:
        self.position += 1
        return self.operands[self.position - 1].node

    def beside(self, ahead: int = 0) -> Node | None:
        """Return a later operand if it is juxtaposed, that is, if no sign precedes it."""
        k = self.position + ahead
        return (
            self.operands[k].node if k < self.end and not self.operands[k].infix_operator else None
        )

    def bracket(self, ahead: int = 0) -> Bracket | None:
        """Return a later operand if it is a bracket that could hold a function's arguments."""
        return call_bracket(self.beside(ahead))

    def end_of(self, infixes: Sequence[str]) -> int:
        """Find the end of the run of operands that are joined by these signs alone."""
        later = range(self.position + 1, self.end)
        return next((k for k in later if self.operands[k].infix_operator not in infixes), self.end)

    def written(self, start: int, end: int) -> str:
        """Give the LaTeX of the operands between two places, without the first one's sign."""
        first, *others = self.operands[start:end]
        return written([first._replace(infix_operator=""), *others])

    @contextmanager
    def until(self, end: int) -> Iterator[None]:
        before, self.end = self.end, min(end, self.end)
        try:
            yield
        finally:
            self.end = before
