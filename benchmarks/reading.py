"""Reading and checking a document take time and memory in proportion to its length."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import Row, alone

SETUP = "import ampverify as av; from ampverify.api.session import Path, Session"
SECTION = r"""
\newcommand{\half}{\frac{1}{2}} Some prose with $x$ in it.
% verify: assume a_{@} > 0, b > 0
% verify: define
\[ g_{@}(x) = \half x^2 + a_{@} \]
% verify: check
\begin{align} g_{@}(b) &= \half b^2 + a_{@} \\ &> 0 \end{align}
% verify: define
\[ h_{#}(x) = @ x \]
\[ h_{#}(b) \ge 0 \]
\[ u_{#}(x) = x + @ \]
\[ c_{@} = \int_0^1 g_{@}(x)\,dx \]
\[ \log(c_{@}) \le c_{@} - 1 \]
"""


def reading_rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        yield _growth(
            Path(folder), 40, "Reading", "Session().add_file(Path({!r}), everything=True)"
        )
        yield _growth(Path(folder), 6, "Checking", "av.check_file({!r}, all=True)")


def _growth(folder: Path, sections: int, work: str, statement: str) -> Row:
    """The memory is the main process's. A worker holds one claim at a time."""
    paths = {count: folder / f"{count}.tex" for count in (sections, 10 * sections)}
    for count, path in paths.items():
        # A name costs more with each of its first redefinitions, so every tenth has its own names.
        numbered = (
            SECTION.replace("@", str(k)).replace("#", str(k // sections)) for k in range(count)
        )
        path.write_text("".join(numbered))
    rounds = [[alone(SETUP, statement.format(str(p))) for p in paths.values()] for _ in range(3)]
    (short, small), (long, large) = np.min(rounds, axis=0)
    growth = long / short, large / small
    measured = f"{long:.0f} s; {growth[0]:.1f}× the time and {growth[1]:.1f}× the memory of a tenth"
    return Row(
        f"{work} {70 * sections:,} displays under `--all`",
        measured,
        "12×, 10×",
        bool(growth[0] <= 12 and growth[1] <= 10),
    )
