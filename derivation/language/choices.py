"""Authors mean some forms in different ways. The reader follows every way, and chooses none."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from derivation.language import Unknown

T = TypeVar("T")

MOST_READINGS = 16


class TooManyWays(Unknown):
    pass


class Choices:
    """The choices are one path through a formula's ambiguities. One that recurs is read alike."""

    def __init__(self, path: tuple[int, ...] = ()) -> None:
        self._path = path
        self.taken: dict[tuple[str, ...], int] = {}

    def pick(self, *ways: str) -> int:
        """Return the index of the way that this reading takes. Each is an unambiguous spelling."""
        step = len(self.taken)
        return self.taken.setdefault(ways, self._path[step] if step < len(self._path) else 0)

    def either(self, first: str, second: str) -> bool:
        """Whether this reading takes the first of two ways."""
        return self.pick(first, second) == 0

    @property
    def ways(self) -> tuple[str, ...]:
        return tuple(ways[k] for ways, k in self.taken.items())


def every_way(read: Callable[[Choices], T], most: int = MOST_READINGS) -> Iterator[T]:
    """Run `read` once along each path through its ambiguities.

    >>> list(every_way(lambda c: "a" if c.either("a", "not a") else "bc"[c.pick("b", "c")]))
    ['a', 'b', 'c']
    """
    path: tuple[int, ...] = ()
    for _ in range(most):
        choices = Choices(path)
        yield read(choices)
        forks = list(choices.taken.items())
        while forks and forks[-1][1] == len(forks[-1][0]) - 1:
            forks.pop()
        if not forks:
            return
        path = (*(k for _, k in forks[:-1]), forks[-1][1] + 1)
    doubtful = "; ".join(" or ".join(ways) for ways in choices.taken)
    raise TooManyWays(f"It can be read in over {most} ways. Say which is meant: {doubtful}.")
