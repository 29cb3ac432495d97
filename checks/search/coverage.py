"""How far a search went: the points at which a statement held, and their range."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sympy import Symbol

from derivation.printing import text

LARGEST = 1e300


@dataclass
class Reach:
    in_floats: int = 0
    in_balls: int = 0
    spans: dict[Symbol, tuple[float, float]] = field(default_factory=dict)

    @classmethod
    def of_all(cls, parts: Iterable["Reach"]) -> "Reach":
        whole = cls()
        for part in parts:
            whole.in_floats += part.in_floats
            whole.in_balls += part.in_balls
            for symbol, span in part.spans.items():
                whole.include(symbol, span)
        return whole

    def include(self, symbol: Symbol, values: Iterable[float]) -> None:
        values = [*values, *self.spans.get(symbol, ())]
        self.spans[symbol] = max(min(values), -LARGEST), min(max(values), LARGEST)

    def __str__(self) -> str:
        count = self.in_floats + self.in_balls
        spans = [
            f"{text(v)} from {low:.3g} to {high:.3g}"
            for v, (low, high) in self.spans.items()
            if low < high
        ]
        return f"{count:,} point{'s' * (count != 1)}" + f", with {' and '.join(spans)}" * bool(
            spans
        )
