"""How many false statements get through, and how statements about arrays fare."""

import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from falsehoods import falsehoods
from timing import Row
from twins import Case, twins

from ampverify.api.session import Session
from checks.claims import Settings, judge
from checks.findings import Verdict

COUNT = 1000
ARRAYS = Path(__file__).parent.parent / "tests/formulas/arrays.txt"


def falsehood_rows() -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        found = Counter(
            pool.map(_verdict, (Case(f.formula, list(f.assume), []) for f in falsehoods(COUNT)))
        )
    passed, refuted = found[Verdict.PROVED] + found[Verdict.SUPPORTED], found[Verdict.REFUTED]
    is_met = not passed and refuted >= 0.9 * COUNT
    yield Row(f"{COUNT:,} false statements", f"{passed} pass, {refuted} refuted", "0, 900", is_met)


def array_rows() -> Iterator[Row]:
    pairs, seconds, verdicts = twins(ARRAYS), [], []
    for case in (case for pair in pairs for case in pair):
        started = time.perf_counter()
        verdicts.append(_verdict(case))
        seconds.append(time.perf_counter() - started)
    true, false = verdicts[::2], verdicts[1::2]
    wrong = sum(v.fails for v in true) + sum(v.holds for v in false)
    decided = sum(v.holds or v.fails for v in verdicts) / len(verdicts)
    measured = f"{wrong} wrong, {decided:.0%} decided, {true.count(Verdict.PROVED)} proved"
    measured += f"; median {(middle := median(seconds)):.2f} s, at most {max(seconds):.0f} s"
    is_met = not wrong and decided >= 0.9 and middle < 2
    yield Row(f"{len(pairs)} statements about arrays, with twins", measured, "0, 90%, 2 s", is_met)


def _verdict(case: Case) -> Verdict:
    session = Session(case.assume, case.define)
    session.add_formula(case.formula)
    (declaration,) = session.declarations
    return judge(declaration, Settings("quick")).verdict
