"""The steps of a finding: attaching them, and putting those of several findings in one list."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from checks.findings import Finding, Step, Verdict


def with_steps(finding: Finding, steps: Iterable[Step]) -> Finding:
    """Attach the steps. No step is stronger than those that it uses, nor the finding than any.

    One that fails refutes only the derivation, so the finding is then open.
    """
    kept: list[Step] = []
    for step in steps:
        is_weakened = any(kept[k - 1].verdict is Verdict.SUPPORTED for k in step.uses)
        if is_weakened and step.verdict is Verdict.PROVED:
            step = replace(step, verdict=Verdict.SUPPORTED)
        kept.append(step)
    finding = replace(finding, steps=tuple(kept))
    for number, step in enumerate(kept, start=1):
        if finding.verdict.holds and not step.stands:
            reason = f"Step {number} of its derivation is {step.verdict}: {step.text}."
            return replace(finding, verdict=Verdict.INCONCLUSIVE, reason=reason)
    for number, step in enumerate(kept, start=1):
        if finding.verdict is Verdict.PROVED and step.verdict is Verdict.SUPPORTED:
            reason = f"{finding.reason} Step {number} of its derivation is only supported."
            return replace(finding, verdict=Verdict.SUPPORTED, reason=reason)
    return finding


def joined_steps(findings: Sequence[Finding]) -> tuple[Step, ...]:
    """List the steps of several findings, numbered anew. One that they share stands once."""
    numbers: dict[Step, int] = {}
    for finding in findings:
        own: list[int] = []
        for step in finding.steps:
            renumbered = replace(step, uses=tuple(sorted({own[k - 1] for k in step.uses})))
            own.append(numbers.setdefault(renumbered, len(numbers) + 1))
    return tuple(numbers)
