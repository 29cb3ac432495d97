"""A statement with its derivation: a list of steps, each of which is checked or quoted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from checks.claims import Settings, Shown, Statement, gathered
from checks.findings import Finding, Step, Verdict


class Because(NamedTuple):
    """A step that is judged as any statement is."""

    why: str
    statement: Statement

    def steps(self, settings: Settings) -> list[Step]:
        shown, verdict = self.statement.show(), self.statement.judge(settings).verdict
        return [Step(gathered(shown.latex), "\n".join(shown.text), self.why, verdict)]


class Quoted(NamedTuple):
    """A theorem's conclusion, after its hypotheses. Those are judged, and it is only shown."""

    why: str
    cites: str
    hypotheses: Sequence[Because]
    conclusion: Statement

    def steps(self, settings: Settings) -> list[Step]:
        (latex,), (text,), _ = self.conclusion.show()
        checked = (step for hypothesis in self.hypotheses for step in hypothesis.steps(settings))
        return [*checked, Step(latex, text, self.why, None, self.cites)]


@dataclass(frozen=True)
class Worked(Statement):
    """A statement that holds only if its steps do. They replace those of its own proof."""

    lines: Sequence[Because | Quoted]
    statement: Statement

    def show(self) -> Shown:
        return self.statement.show()

    def judge(self, settings: Settings) -> Finding:
        if not (found := self.statement.judge(settings)).verdict.holds:
            return found
        return with_steps(found, (step for line in self.lines for step in line.steps(settings)))


def with_steps(finding: Finding, steps: Iterable[Step]) -> Finding:
    """Attach the steps. One that fails refutes only the derivation, so the finding is then open."""
    finding = replace(finding, steps=tuple(steps))
    for number, step in enumerate(finding.steps, start=1):
        if finding.verdict.holds and not step.stands:
            reason = f"Step {number} of its derivation is {step.verdict}: {step.text}."
            return replace(finding, verdict=Verdict.INCONCLUSIVE, reason=reason)
    return finding
