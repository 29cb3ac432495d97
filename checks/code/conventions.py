"""The other ways in which denoisers are commonly written, and how each is turned into ours."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from checks.code import takes
from numerics.validation import Array


class Argument(NamedTuple):
    meaning: str
    code: str
    value: Callable[[Array, Any, Any], Any]
    """It computes the argument from x, b and β."""


class Result(NamedTuple):
    meaning: str
    code: tuple[str, str]
    """The source for F and for G, where r is the pair that is returned."""
    moments: Callable[[Any, Any, Any, Any], tuple[Array, Array]]
    """It computes F and G from that pair, b and β."""


FIELD = Argument("x", "x", lambda x, b, beta: x)
LEVEL = Argument("b", "b", lambda x, b, beta: b)
BETA = Argument("β", "beta", lambda x, b, beta: beta)
VARIANCE = Argument("the variance b/β", "b / beta", lambda x, b, beta: b / beta)
PRECISION = Argument("the precision β/b", "beta / b", lambda x, b, beta: beta / b)
WIDTH = Argument("the deviation √(b/β)", "(b / beta) ** 0.5", lambda x, b, beta: (b / beta) ** 0.5)
NATURAL = Argument("the natural parameter βx/b", "beta * x / b", lambda x, b, beta: beta * x / b)
INVERSE = Argument("the precision 1/b", "1 / b", lambda x, b, beta: 1 / b)
RATIO = Argument("the natural parameter x/b", "x / b", lambda x, b, beta: x / b)
TEMPERATURE = Argument("the temperature 1/β", "1 / beta", lambda x, b, beta: 1 / beta)

PAIRS = (
    *((FIELD, spread) for spread in (LEVEL, VARIANCE, PRECISION, WIDTH, INVERSE)),
    (NATURAL, PRECISION),
    (RATIO, INVERSE),
)
RESULTS = (
    Result("", ("{r}[0]", "r[1]"), lambda F, G, b, beta: (F, G)),
    Result(
        "the derivative ∂F/∂x for the variance",
        ("{r}[0]", "r[1] * b / beta"),
        lambda F, slope, b, beta: (F, slope * b / beta),
    ),
    Result("βG for G", ("{r}[0]", "r[1] / beta"), lambda F, tau, b, beta: (F, tau / beta)),
    Result(
        "a precision for the variance", ("{r}[0]", "1 / r[1]"), lambda F, p, b, beta: (F, 1 / p)
    ),
    Result(
        "a standard deviation for the variance",
        ("{r}[0]", "r[1] ** 2"),
        lambda F, width, b, beta: (F, width**2),
    ),
    Result(
        "the second moment for the variance",
        ("{r}[0]", "r[1] - r[0] ** 2"),
        lambda F, second, b, beta: (F, second - F**2),
    ),
    Result("the variance first", ("{r}[1]", "r[0]"), lambda G, F, b, beta: (F, G)),
    Result(
        "natural parameters",
        ("{r}[0] / r[1]", "1 / r[1]"),
        lambda pull, p, b, beta: (pull / p, 1 / p),
    ),
    Result(
        "natural parameters, the precision first",
        ("{r}[1] / r[0]", "1 / r[0]"),
        lambda p, pull, b, beta: (pull / p, 1 / p),
    ),
)
OUR_ARGUMENTS, OUR_RESULT = (FIELD, LEVEL, BETA), RESULTS[0]


@dataclass(frozen=True)
class Adapter:
    """The user's function, in our convention."""

    function: Callable[..., Any]
    arguments: tuple[Argument, ...]
    result: Result

    def __call__(self, x: Array, b: Any, beta: Any) -> tuple[Array, Array]:
        first, second = self.function(*(own.value(x.copy(), b, beta) for own in self.arguments))
        return self.result.moments(first, second, b, beta)

    @property
    def meaning(self) -> str:
        """Say how the function's convention differs from ours."""
        parts = []
        if self.arguments != OUR_ARGUMENTS:
            parts.append(f"takes ({', '.join(own.meaning for own in self.arguments)})")
        if self.result != OUR_RESULT:
            parts.append(f"returns {self.result.meaning}")
        return " and ".join(parts)

    @property
    def code(self) -> str:
        name = getattr(self.function, "__name__", "")
        call = (
            f"{name if name.isidentifier() else 'f'}({', '.join(a.code for a in self.arguments)})"
        )
        pair = f"({', '.join(self.result.code)})".format(r=f"(r := {call})")
        return f"lambda x, b, beta: {call if self.result == OUR_RESULT else pair}"


def adapters(function: Callable[..., Any]) -> Iterator[Adapter]:
    """Yield the function in every other convention, the nearest to ours first."""
    lasts = [last for last in ((BETA,), (TEMPERATURE,), ()) if takes(function, 2 + len(last))]
    for result, last, step, pair in product(RESULTS, lasts, (1, -1), PAIRS):
        if (arguments := (*pair[::step], *last)) != OUR_ARGUMENTS or result != OUR_RESULT:
            yield Adapter(function, arguments, result)
