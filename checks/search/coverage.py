"""How far a search went: the number of points at which a statement held, and their range."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sympy import Symbol

from derivation.printing import text

LARGEST = 1e300


@dataclass
class Coverage:
    in_floats: int = 0
    in_balls: int = 0
    spans: dict[Symbol, tuple[float, float]] = field(default_factory=dict)

    @classmethod
    def of_all(cls, parts: Iterable["Coverage"]) -> "Coverage":
        total = cls()
        for part in parts:
            total.in_floats += part.in_floats
            total.in_balls += part.in_balls
            for symbol, span in part.spans.items():
                total.include(symbol, span)
        return total

    def include(self, symbol: Symbol, values: Iterable[float]) -> None:
        values = [*values, *self.spans.get(symbol, ())]
        self.spans[symbol] = max(min(values), -LARGEST), min(max(values), LARGEST)

    def __str__(self) -> str:
        count = self.in_floats + self.in_balls
        points = "1 point" if count == 1 else f"{count:,} points"
        spans = " and ".join(
            f"{text(v)} from {low:.3g} to {high:.3g}"
            for v, (low, high) in self.spans.items()
            if low < high
        )
        return f"{points}, with {spans}" if spans else points
