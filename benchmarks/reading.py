"""Reading a document takes time in proportion to its length."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import Row, race

from ampverify.checking import Session

SECTION = r"""
\newcommand{\half}{\frac{1}{2}} Some prose with $x$ in it.
% verify: assume a_{@} > 0, b > 0
% verify: define
\[ g_{@}(x) = \half x^2 + a_{@} \]
% verify: check
\begin{align} g_{@}(b) &= \half b^2 + a_{@} \\ &> 0 \end{align}
% verify: define
\[ h(x) = @ x \]
\[ h(b) \ge 0 \]
\[ u(x) = x + @ \]
\[ c_{@} = \int_0^1 g_{@}(x)\,dx \]
\[ \log(c_{@}) \le c_{@} - 1 \]
"""


def reading_rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        paths = {count: Path(folder, f"{count}.tex") for count in (40, 400)}
        for count, path in paths.items():
            path.write_text("".join(SECTION.replace("@", str(k)) for k in range(count)))
        (short, long), _ = race(*(partial(_read, path) for path in paths.values()), rounds=2)
    growth = long / short / 10
    measured = f"{long:.1f} s; {growth:.2f}× the time for each display at 280"
    yield Row("Reading 2,800 displays under `--all`", measured, "1.2×", growth <= 1.2)


def _read(path: Path) -> None:
    Session().add_file(path, everything=True)
