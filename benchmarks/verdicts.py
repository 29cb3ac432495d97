"""How many false statements get through or are repaired, and how arrays and probability fare."""

import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from statistics import median

from falsehoods import falsehoods
from timing import Row
from twins import Case, twins

from ampverify.api.session import Session
from checks.claims import Settings, judge
from checks.findings import Finding, Verdict
from checks.processes.deadline import DeadlineMissed, deadline

COUNT, MOST_SECONDS = 1000, 40
TESTS = Path(__file__).parent.parent / "tests"


def falsehood_rows() -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        found = Counter(
            pool.map(_verdict, (Case(f.formula, list(f.assume), []) for f in falsehoods(COUNT)))
        )
    passed, refuted = found[Verdict.PROVED] + found[Verdict.SUPPORTED], found[Verdict.REFUTED]
    is_met = not passed and refuted >= 0.9 * COUNT
    yield Row(f"{COUNT:,} false statements", f"{passed} pass, {refuted} refuted", "0, 900", is_met)


def array_rows() -> Iterator[Row]:
    yield _twins_row("arrays", TESTS / "formulas/arrays.txt")


def probability_rows() -> Iterator[Row]:
    yield _twins_row("probability", TESTS / "probability/textbooks.txt")


def repair_rows() -> Iterator[Row]:
    corpora = ("formulas/corpus.txt", "formulas/arrays.txt", "probability/textbooks.txt")
    sample = [false for name in corpora for _, false in twins(TESTS / name)][1::5]
    findings = (_finding(case, Settings("quick")) for case in sample)
    refuted = [finding for finding in findings if finding.verdict.fails]
    share = sum(finding.repair is not None for finding in refuted) / len(refuted)
    yield Row(f"{len(refuted)} refuted twins", f"{share:.0%} are repaired", "70%", share >= 0.7)


def _twins_row(subject: str, path: Path) -> Row:
    pairs, seconds, verdicts = twins(path), [], []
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
    work = f"{len(pairs)} statements about {subject}, with twins"
    return Row(work, measured, "0, 90%, 2 s", is_met)


def _verdict(case: Case) -> Verdict:
    return _finding(case, Settings("quick", repair_seconds=0)).verdict


def _finding(case: Case, settings: Settings) -> Finding:
    try:
        session = Session(case.assume, case.define)
    except ValueError as problem:  # an assumption or a definition was not read
        return Finding(Verdict.UNREAD, str(problem))
    session.add_formula(case.formula)
    (declaration,) = session.declarations
    with suppress(DeadlineMissed), deadline(MOST_SECONDS):
        return judge(declaration, settings).finding
    return Finding(Verdict.INCONCLUSIVE, "It took too long.")
