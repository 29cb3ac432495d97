"""Whole commands and `sum_product`, against the release and against importing SymPy."""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import Row, race

RELEASE, SECOND_RELEASE = "8ee8fef", "b649e7d"
ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("ampverify", "checks", "derivation", "numerics")
HUBER = r"\begin{cases} s^2/2 & |s| \le 1 \\ |s| - 1/2 & \text{otherwise} \end{cases}"
SUM_PRODUCT = """
import json, time, numpy as np, ampverify as av
from numerics.instances import draw
def run(size):
    return av.sum_product(*draw(np.random.default_rng(0), size, 0.5, 0.2)[:2], 3, 4, start=0.28)
run(512)
started, found = time.perf_counter(), run(2048)
print(json.dumps([time.perf_counter() - started, found.estimates.tolist()]))
"""


@contextmanager
def trees(release: str = RELEASE) -> Iterator[tuple[Path, Path]]:
    """Ours and the release's, each compiled as an installation would be."""
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", release, *PACKAGES], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        for tree in (ROOT, Path(folder)):
            python(tree, "-m", "compileall", "-q", *PACKAGES)
        yield ROOT, Path(folder)


def python(tree: Path, *arguments: str) -> str:
    options = {"cwd": tree, "env": os.environ | {"PYTHONPATH": str(tree)}}
    return subprocess.check_output([sys.executable, *arguments], text=True, **options)


def release_rows() -> Iterator[Row]:
    with trees(SECOND_RELEASE) as both:
        yield _formula_row(r"e^x \ge 1 + x", "eˣ ≥ 1 + x", 2.5)
        yield _formula_row(r"\log(1 + x^2) \le |x|", "log(1 + x²) ≤ abs(x)")
        yield _sum_product_row(both)
        (ours, theirs), (found, _) = _commands(both, "verify")
        measured = f"{ours / theirs:.2f}× {SECOND_RELEASE} ({ours:.0f} s, {len(found)} claims)"
        yield Row("`ampverify verify`", measured, "1.1×", ours <= 1.1 * theirs)


def derive_rows() -> Iterator[Row]:
    with trees() as both:
        (ours, theirs), (found, _) = _commands(both, "derive", HUBER)
        proved = sum(found[id] == "proved" for id in ("family.moments", "family.response"))
        measured = f"{ours / theirs:.3f}× the release ({ours:.0f} s); {proved} identities proved"
        is_met = ours <= theirs / 4 and proved == 2
        yield Row("`ampverify derive` for Huber", measured, "0.25×, 2", is_met)


def limit_rows() -> Iterator[Row]:
    with trees(SECOND_RELEASE) as both:
        (ours, theirs), (found, _) = _commands(both, "check", str(ROOT / "examples/amp.tex"))
        measured = (
            f"{ours / theirs:.3f}× {SECOND_RELEASE} ({ours:.1f} s), {', '.join(found.values())}"
        )
        yield Row("`ampverify check examples/amp.tex`", measured, "0.25×", ours <= theirs / 4)
    solve = partial(python, ROOT, "-m", "ampverify", "check", "tests/solving/hopfield.tex")
    (ours, theirs), (output, _) = race(solve, partial(python, ROOT, "-c", "import sympy"), rounds=7)
    measured = f"{ours / theirs:.1f}× importing SymPy ({ours:.1f} s), {output.splitlines()[-1]}"
    yield Row("Four equations with Gaussian integrals", measured, "20×", ours <= 20 * theirs)


def _formula_row(formula: str, shown: str, target: float | None = None) -> Row:
    check = partial(python, ROOT, "-m", "ampverify", "check", "-e", formula)
    (ours, theirs), (output, _) = race(
        check, partial(python, ROOT, "-c", "import sympy"), rounds=21
    )
    measured = f"{ours / theirs:.2f}× importing SymPy ({ours:.2f} s), {output.split()[1]}"
    row = Row(f"`ampverify check` on {shown}", measured)
    return row._replace(target=f"{target}×", met=ours <= target * theirs) if target else row


def _sum_product_row(both: tuple[Path, Path]) -> Row:
    rounds = [[json.loads(python(tree, "-c", SUM_PRODUCT)) for tree in both] for _ in range(3)]
    (ours, found), (theirs, before) = (min(own) for own in zip(*rounds, strict=True))
    gap = np.abs(np.subtract(found, before)).max()
    measured = f"{ours / theirs:.2f}× {SECOND_RELEASE} ({ours:.1f} s), equal to {gap:.0e}"
    is_met = bool(ours <= theirs / 5 and gap < 1e-7)
    return Row("`sum_product`, N = 2,048, four iterations", measured, "0.2×, 1e-7", is_met)


def _commands(both: tuple[Path, Path], *arguments: str) -> tuple[list[float], list[dict[str, str]]]:
    """The best of three leaves out a first run that compiles kernels."""

    def verdicts(tree: Path) -> dict[str, str]:
        ledger = json.loads(python(tree, "-m", "ampverify", *arguments, "--json", "-"))
        return {claim["id"]: claim["stated"]["verdict"] for claim in ledger["claims"]}

    return race(*(partial(verdicts, tree) for tree in both), rounds=3, warm=False)
