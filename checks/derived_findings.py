"""The finding on a reduction or a state evolution, from those on the equations that it wrote."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

from checks.claims import Claim, Declaration, gathered
from checks.findings import Control, Entry, Evidence, Finding, Step, Verdict
from checks.methods.conjunction import AllOf
from checks.methods.steps import with_steps
from derivation.iterations.derived import Equation

METHOD = "symbolic expansion, and runs of growing size"
ONSAGER = "no Onsager term"

printed = lru_cache(maxsize=256)(Equation.shown)
"""Printing is slow, and the document, the terminal and the ledger each show every equation."""


def all_of(declarations: Sequence[Declaration]) -> Declaration:
    """Join the claims into one, whose check ends at the first that fails."""
    return Declaration(replace(declarations[0].heading, id=ONSAGER), partial(_all_of, declarations))


def _all_of(declarations: Sequence[Declaration]) -> Claim:
    return Claim(AllOf(*(declaration.build().stated for declaration in declarations)))


def reduction_finding(
    steps: Sequence[tuple[Equation, Entry]],
    agreements: Sequence[tuple[Equation, Entry]],
    naive: Entry | None,
) -> Finding:
    """Combine the findings. A failed run is inconclusive, since it refutes only our derivation."""
    shown = [as_step(*pair) for pair in agreements]
    evidence = [
        item
        for step, (_, entry) in zip(shown, agreements, strict=True)
        for item in (Evidence(f"{step.text}: {entry.finding.reason}"), *entry.finding.evidence[-1:])
    ]
    controls = [c for _, entry in agreements[:1] for c in entry.finding.controls]
    reason = agreements[-1][1].finding.reason
    if naive and naive.verdict.fails:
        controls.append(Control(ONSAGER, naive.verdict, naive.finding.reason))
        reason += " Without the Onsager term, it fails."
    elif naive and naive.ok:
        reason += " At these values the Onsager term is too small for the runs to show it."
    elif naive:
        reason += " The runs could not tell whether it fails without the Onsager term."
    else:
        reason += " No Onsager term survives the limit."
    finding = Finding(
        Verdict.SUPPORTED,
        reason,
        tuple(evidence),
        latex=gathered([step.latex for step in shown]),
        text="\n".join(step.text for step in shown),
        method=METHOD,
        controls=tuple(controls),
    )
    finding = with_steps(finding, (as_step(*pair) for pair in steps))
    return _unless_undermined(finding, [*agreements, *steps], [naive] if naive else [])


def evolution_finding(steps: Sequence[tuple[Equation, Entry]], limits: Evidence) -> Finding:
    shown = [as_step(*pair) for pair in steps]
    is_proved = all(step.verdict is Verdict.PROVED for step in shown)
    finding = Finding(
        Verdict.PROVED if is_proved else Verdict.SUPPORTED,
        "Each step was read back and checked, and agrees with a short run.",
        (limits,),
        latex=shown[-1].latex,
        text=shown[-1].text,
        method=steps[-1][1].finding.method,
        controls=steps[-1][1].finding.controls,
    )
    return _unless_undermined(with_steps(finding, shown), steps)


def _unless_undermined(
    finding: Finding, pairs: Sequence[tuple[Equation, Entry]], others: Sequence[Entry] = ()
) -> Finding:
    """Give the cause, if a check was stopped or an equation did not hold."""
    for own in (entry.finding for entry in (*(entry for _, entry in pairs), *others)):
        if own.is_internal_error or not own.was_run:
            return replace(finding, verdict=Verdict.INCONCLUSIVE, reason=own.reason, controls=())
    for equation, entry in pairs:
        if not entry.ok:
            claim = as_step(equation, entry).text
            lead = "The runs contradict" if entry.verdict.fails else "The runs could not confirm"
            reason = f"{lead} {claim}. {entry.finding.explanation}"
            return replace(finding, verdict=Verdict.INCONCLUSIVE, reason=reason, controls=())
    return finding


def as_step(equation: Equation, entry: Entry) -> Step:
    """Make a step in the author's names, where the entry has their definitions written out."""
    return Step(*printed(equation), equation.why, entry.verdict, was_run=entry.finding.was_run)
