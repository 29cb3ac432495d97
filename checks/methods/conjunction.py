"""Several statements as one."""

from collections.abc import Sequence
from dataclasses import replace

from checks.claims import Settings, Shown, Statement
from checks.findings import Evidence, Finding, Verdict
from checks.methods.steps import joined_steps


class AllOf(Statement):
    """A conjunction, whose verdict is that of its weakest part.

    Cross-checks come by another route and are no part of the statement. They cannot weaken a
    proof by being merely supported, but unless they hold, the whole is inconclusive.
    """

    def __init__(
        self,
        *parts: Statement,
        cross_checks: Sequence[Statement] = (),
        all_evidence: bool = False,
        part: str = "Line",
    ) -> None:
        """With `all_evidence`, every part is measured even after one has failed."""
        self.part = part
        self.parts, self.cross_checks, self.all_evidence = parts, cross_checks, all_evidence

    def show(self) -> Shown:
        shown = [part.show() for part in self.parts]
        return Shown(
            tuple(line for part in shown for line in part.latex),
            tuple(line for part in shown for line in part.text),
            ", ".join(dict.fromkeys(part.method for part in shown)),
        )

    def judge(self, settings: Settings) -> Finding:
        findings = []
        for number, part in enumerate(self.parts, start=1):
            found = part.judge(settings)
            findings.append(_labelled(f"{self.part} {number}", found) if self.parts[1:] else found)
            if found.verdict.fails and not self.all_evidence:
                return findings[-1]
        evidence = tuple(item for found in findings for item in found.evidence)
        for found in sorted(findings, key=lambda found: not found.verdict.fails):
            if not found.verdict.holds:
                return replace(found, evidence=evidence)
        for check in self.cross_checks:
            found = _labelled(f"Cross-check {check.show().text[0]}", check.judge(settings))
            evidence += found.evidence
            if not found.verdict.holds:
                return replace(found, verdict=Verdict.INCONCLUSIVE, evidence=evidence)
        if len(findings) == 1:
            return replace(findings[0], evidence=evidence)
        steps = joined_steps(findings)
        proved = sum(found.verdict is Verdict.PROVED for found in findings)
        if proved == len(findings):
            reason = (
                f"All {proved} {self.part.lower()}s are shown exactly, and confirmed numerically."
            )
            return Finding(Verdict.PROVED, reason, evidence, steps=steps)
        reason = f"All {len(findings)} {self.part.lower()}s held in every case tried."
        return Finding(Verdict.SUPPORTED, reason, evidence, steps=steps)


def _labelled(label: str, finding: Finding) -> Finding:
    reason = f"{label}: {finding.reason}"
    return replace(finding, reason=reason, evidence=(Evidence(reason), *finding.evidence))
