"""What an operator must declare. The reader, the arithmetics and the printers need no more."""

from enum import IntEnum
from functools import cache
from typing import Any, ClassVar, NamedTuple, Protocol, Self

from sympy import Basic, Expr

from derivation.terms.sorts import ArrayNotation, Indices, Lengths, Lowering, Shape


class Precedence(IntEnum):
    """How tightly an operator binds, on the scale of SymPy's printers."""

    TENSOR = 45
    """Looser than a product and tighter than a sum: AC ⊗ BD is (AC) ⊗ (BD)."""
    PRODUCT = 51
    """As tightly as a product, from left to right: AB ⊙ C is (AB) ⊙ C."""
    ENCLOSED = 1000
    """It shows where its operands end, as tr(A) and ‖x‖ do."""


class Sign(NamedTuple):
    """Something to print, in each of the two styles."""

    text: str
    latex: str


class Printer(Protocol):
    def show(self, term: Basic) -> str: ...

    def tight(self, term: Basic) -> str:
        """The term in brackets, unless it is one symbol or has brackets of its own."""

    def operand(self, term: Basic, precedence: int) -> str:
        """The term in brackets, unless it binds more tightly than this."""

    def script(self, base: str, *parts: Basic | Sign) -> str:
        """The base with a subscript."""

    def call(self, name: Sign, *arguments: Basic) -> str: ...

    def format(self, template: Sign, *parts: str) -> str:
        """The template of this printer's style, filled in by `str.format`."""


class Operator(ArrayNotation):
    """An operation on whole arrays. A subclass that lacks a part of `REQUIRED` is refused."""

    spellings: ClassVar[tuple[str, ...]]
    """What authors type for it. It is empty if the grammar itself knows the operator."""
    precedence: ClassVar[Precedence]
    is_shaped: ClassVar[bool] = True
    REQUIRED: ClassVar[tuple[str, ...]] = (
        "spellings",
        "precedence",
        "shape_rule",
        "entry",
        "printed",
    )

    def __init_subclass__(cls, *, abstract: bool = False, **options: Any) -> None:
        super().__init_subclass__(**options)
        if abstract or not cls.is_shaped:
            return
        for part in cls.REQUIRED:
            if getattr(cls, part, None) is getattr(Operator, part, None):
                raise TypeError(f"the operator {cls.__name__} must declare its {part}")
        table = INFIX_OPERATORS if issubclass(cls, InfixOperator) else NAMED_OPERATORS
        for spelling in cls.spellings:
            if table.setdefault(spelling, cls) is not cls:
                raise TypeError(f"{spelling} already spells {table[spelling].__name__}")

    def shape_rule(self, lengths: Lengths) -> Shape:
        """The shape of the result. It raises `ShapeError` if the operands do not fit."""
        raise NotImplementedError

    def entry(self, lowering: Lowering, indices: Indices) -> Expr:
        """The entry of the result at these indices, in terms of the operands' entries."""
        raise NotImplementedError

    def printed(self, printer: Printer) -> str:
        raise NotImplementedError

    def readings(self) -> dict[str, Expr]:
        """All that authors mean by it, each under a description, if they differ. Each is judged."""
        return {}

    def checked_shape(self) -> Shape:
        return self.shape_rule(Lengths()) if self.is_shaped else ()

    @classmethod
    def unshaped(cls, *operands: Basic) -> Self:
        """The operator on operands whose shapes are not known yet, and so cannot be checked."""
        kind: Any = cls
        return _unshaped(kind)(*operands)

    @classmethod
    def shaped(cls, lengths: Lengths, *operands: Basic) -> Self:
        """The operator on operands that have shapes. `lengths` learns what its rule requires."""
        kind: Any = cls if cls.is_shaped else cls.__base__
        kind.unshaped(*operands).shape_rule(lengths)
        return kind(*operands)


@cache
def _unshaped(kind: Any) -> type:
    return type(kind.__name__, (kind,), {"is_shaped": False})


INFIX_OPERATORS: dict[str, type[Operator]] = {}
NAMED_OPERATORS: dict[str, type[Operator]] = {}


class InfixOperator(Operator, abstract=True):
    """A sign between two operands, such as ⊙. Its spellings are TeX commands or characters."""

    left: Expr
    right: Expr
    sign: ClassVar[Sign]
    REQUIRED = (*Operator.REQUIRED, "sign")

    def printed(self, printer: Printer) -> str:
        is_chain = isinstance(self.left, type(self))
        left = printer.show(self.left) if is_chain else printer.operand(self.left, self.precedence)
        space = " " if self.spellings else ""
        right = printer.operand(self.right, self.precedence)
        return space.join((left, printer.format(self.sign), right))


class NamedOperator(Operator, abstract=True):
    """A word before its operands, such as tr. Its spellings are words, with no backslash."""

    precedence = Precedence.ENCLOSED
    sign: ClassVar[Sign]
    REQUIRED = (*Operator.REQUIRED, "sign")

    def printed(self, printer: Printer) -> str:
        return printer.call(self.sign, *self.args)


def word(letters: str) -> Sign:
    """The sign of an operator that is set upright."""
    return Sign(letters, rf"\operatorname{{{letters}}}")
