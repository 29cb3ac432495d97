"""Statements whose author may have meant something other than what is checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from checks.claims import Settings, Shown, Statement
from checks.findings import Evidence, Finding, Verdict
from checks.methods.steps import joined_steps


@dataclass(frozen=True)
class Settled(Statement):
    """A statement that needs no checking, such as a formula that was not read."""

    finding: Finding

    def show(self) -> Shown:
        return Shown((), (), "")

    def judge(self, settings: Settings) -> Finding:
        return self.finding


@dataclass(frozen=True)
class Doubted(Statement):
    """A statement that may hold but does not fail, since its author may have meant less."""

    statement: Statement
    doubt: str

    def show(self) -> Shown:
        return self.statement.show()

    def judge(self, settings: Settings) -> Finding:
        found = self.statement.judge(settings)
        if not found.verdict.fails:
            return found
        return replace(found, verdict=Verdict.INCONCLUSIVE, reason=f"{found.reason} {self.doubt}")


class Way(NamedTuple):
    written: str
    """How to write it so that it has no other reading."""
    statement: Statement


@dataclass(frozen=True)
class EveryReading(Statement):
    """A statement with several readings, which has a verdict only if they agree."""

    ways: Sequence[Way]

    def show(self) -> Shown:
        shown = [(k, way.statement.show()) for k, way in enumerate(self.ways, start=1)]
        return Shown(
            tuple(rf"\text{{Reading {k}: }} {line}" for k, part in shown for line in part.latex),
            tuple(f"Reading {k}: {line}" for k, part in shown for line in part.text),
            ", ".join(dict.fromkeys(part.method for _, part in shown if part.method)),
        )

    def judge(self, settings: Settings) -> Finding:
        findings = [way.statement.judge(settings) for way in self.ways]
        lines = [
            f"Reading {k}, with {way.written}, is {found.verdict}"
            + ("." if found.verdict.holds else f": {found.explanation}")
            for k, (way, found) in enumerate(zip(self.ways, findings, strict=True), start=1)
        ]
        evidence = tuple(
            item
            for line, found in zip(lines, findings, strict=True)
            for item in (Evidence(line), *found.evidence)
        )
        verdicts, count = {found.verdict for found in findings}, len(findings)
        if all(verdict.holds for verdict in verdicts):
            verdict = Verdict.SUPPORTED if Verdict.SUPPORTED in verdicts else Verdict.PROVED
            steps = joined_steps(findings)
            reason = f"It holds in each of its {count} readings."
            return Finding(verdict, reason, evidence, steps=steps)
        if all(verdict.fails for verdict in verdicts):
            first = min(findings, key=lambda found: found.verdict is not Verdict.REFUTED)
            reason = " ".join([f"It fails in each of its {count} readings.", *lines])
            return replace(first, reason=reason, evidence=evidence)
        if verdicts == {Verdict.UNREAD}:
            return findings[0]
        reason = " ".join([f"It can be read in {count} ways. Write the one that is meant.", *lines])
        return Finding(Verdict.INCONCLUSIVE, reason, evidence)
