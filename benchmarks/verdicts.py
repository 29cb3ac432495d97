"""How many false statements get through."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from falsehoods import Falsehood, falsehoods
from timing import Row

from ampverify.checking import Session
from checks.claims import Settings, judge
from checks.findings import Verdict

COUNT = 1000


def falsehood_rows() -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        found = Counter(pool.map(_verdict, falsehoods(COUNT)))
    passed, refuted = found[Verdict.PROVED] + found[Verdict.SUPPORTED], found[Verdict.REFUTED]
    is_met = not passed and refuted >= 0.9 * COUNT
    yield Row(f"{COUNT:,} false statements", f"{passed} pass, {refuted} refuted", "0, 900", is_met)


def _verdict(case: Falsehood) -> Verdict:
    session = Session(case.assume)
    session.add_formula(case.formula)
    (declaration,) = session.declarations
    return judge(declaration, Settings("quick")).verdict
