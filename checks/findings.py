"""What a check finds. Plain data, so that it can cross processes and be saved."""

import re
from dataclasses import dataclass, field
from enum import StrEnum

from derivation.internal_errors import INTERNAL_ERROR

NOT_RUN_LABEL = "not run"
"""It is shown in place of a verdict that an interruption cut off."""
MARK_IT = "If it is a claim, mark it with “verify: check”, and with “assume” for its conditions."
TOO_LARGE_TO_READ = "It is too large to be read without marks."
CUT_SHORT = re.compile(rf"^The check |timed out|{INTERNAL_ERROR}|{TOO_LARGE_TO_READ}")


class Verdict(StrEnum):
    PROVED = "proved"
    SUPPORTED = "supported"
    REFUTED = "refuted"
    ILL_FORMED = "ill-formed"
    INCONCLUSIVE = "inconclusive"
    UNREAD = "unread"

    @property
    def holds(self) -> bool:
        return self in (Verdict.PROVED, Verdict.SUPPORTED)

    @property
    def fails(self) -> bool:
        return self in (Verdict.REFUTED, Verdict.ILL_FORMED)


@dataclass(frozen=True)
class Witness:
    """A point at which the two sides differ."""

    at: dict[str, str]
    left: str
    right: str

    def __str__(self) -> str:
        point = ", ".join(f"{name} = {value}" for name, value in self.at.items())
        lead = f"at {point}:" if point else "with"
        return f"{lead} left side {self.left}, right side {self.right}"


@dataclass(frozen=True)
class Fit:
    """A fitted power law, with an interval for its exponent."""

    exponent: float
    low: float
    high: float
    claimed: float


@dataclass(frozen=True)
class Evidence:
    """A sentence, perhaps with a table. With a fit, the first two columns are its data."""

    summary: str
    columns: tuple[str, ...] = ()
    rows: tuple[tuple[str | float, ...], ...] = ()
    fit: Fit | None = None


@dataclass(frozen=True)
class Control:
    """A deliberately wrong version of a statement, and what became of it."""

    name: str
    verdict: Verdict
    reason: str


@dataclass(frozen=True)
class Step:
    """One line of a derivation. It has a verdict of its own, or else it `cites` a theorem."""

    latex: str
    text: str
    why: str
    """The rule that it uses."""
    verdict: Verdict | None
    cites: str = ""
    was_run: bool = True
    uses: tuple[int, ...] = ()
    """The numbers, from 1, of the earlier steps that it follows from."""

    @property
    def ground(self) -> str:
        """Its rule, with the steps that it uses."""
        if not self.uses:
            return self.why
        *others, last = map(str, self.uses)
        listed = f"steps {', '.join(others)} and {last}" if others else f"step {last}"
        return f"{self.why}, from {listed}"

    @property
    def outcome(self) -> str:
        """The verdict as it is shown. A quoted step has none."""
        return (self.verdict or "") if self.was_run else NOT_RUN_LABEL

    @property
    def stands(self) -> bool:
        return self.verdict.holds if self.verdict else bool(self.cites)


@dataclass(frozen=True)
class FromText:
    """A fact that a check took from the text of a document."""

    latex: str
    source: str


@dataclass(frozen=True)
class Repair:
    """One small edit, after which the statement passed the full check."""

    latex: str
    """The whole corrected formula."""
    old: str
    new: str
    source: str
    column: int = field(default=0, compare=False)

    def __str__(self) -> str:
        return f"It holds with {self.new} in place of {self.old}."


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    reason: str
    evidence: tuple[Evidence, ...] = ()
    witness: Witness | None = None
    latex: str = ""
    text: str = ""
    method: str = ""
    controls: tuple[Control, ...] = ()
    steps: tuple[Step, ...] = ()
    context: tuple[FromText, ...] = ()
    repair: Repair | None = None

    @property
    def was_run(self) -> bool:
        return self.reason != NOT_RUN.reason

    @property
    def is_internal_error(self) -> bool:
        return self.verdict is Verdict.INCONCLUSIVE and INTERNAL_ERROR in self.reason

    @property
    def was_cut_short(self) -> bool:
        """Whether time, memory, a bug or Ctrl-C ended it, so that another run may go further."""
        return not self.was_run or bool(CUT_SHORT.search(self.reason))

    @property
    def outcome(self) -> str:
        """The verdict as it is shown."""
        return self.verdict if self.was_run else NOT_RUN_LABEL

    @property
    def explanation(self) -> str:
        """The reason, with the witness unless the reason gives it."""
        if self.witness is None or str(self.witness) in self.reason:
            return self.reason
        return f"{self.reason} Witness {self.witness}."

    @property
    def diagnosis(self) -> str:
        """The explanation, followed by the repair if there is one."""
        return f"{self.explanation} {self.repair}" if self.repair else self.explanation

    def __repr__(self) -> str:
        return f"<Finding: {self.verdict}. {self.diagnosis}>"

    def _repr_markdown_(self) -> str:
        from derivation.printing.breaking import for_a_notebook  # it loads SymPy

        paragraphs = [f"$$ {self.latex} $$"] if self.latex else []
        paragraphs.append(f"**{self.outcome}.** {_escaped(self.diagnosis)}")
        if self.repair:
            paragraphs.append(f"$$ {self.repair.latex} $$")
        if self.context:
            facts = (f"- ${fact.latex}$ ({_escaped(fact.source)})" for fact in self.context)
            paragraphs += ["From the text:", "\n".join(facts)]
        for number, step in enumerate(self.steps, start=1):
            standing = f"*{step.outcome}*" if step.verdict else f"taken from {_escaped(step.cites)}"
            paragraphs.append(f"**{number}.** {_escaped(step.ground)} ({standing})")
            paragraphs.append(for_a_notebook(step.latex))
        return "\n\n".join(paragraphs)


NOT_RUN = Finding(
    Verdict.INCONCLUSIVE, "It was not run to its end, because the work was interrupted."
)


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*_{}\[\]<>$|&#]", lambda found: f"&#{ord(found[0])};", text)


@dataclass(frozen=True)
class Heading:
    """What names a claim. `section` places it in the paper, and `source` more exactly."""

    id: str
    section: str
    source: str
    title: str
    depends_on: tuple[str, ...] = ()
    label: str | None = None
    """The LaTeX label of its equation."""


@dataclass(frozen=True)
class Fault:
    """What is wrong with a claim as printed: a "misprint", or a "gap" in what it covers."""

    kind: str
    description: str


@dataclass(frozen=True)
class Entry:
    """One line of a ledger."""

    heading: Heading
    stated: Finding
    corrected: Finding | None = None
    fault: Fault | None = None
    note: str = ""
    seconds: float = field(default=0.0, compare=False)
    cached: bool = field(default=False, compare=False)
    """Whether the verdict is that of an earlier run."""

    @property
    def id(self) -> str:
        return self.heading.id

    @property
    def finding(self) -> Finding:
        """The finding that counts: on the corrected claim, if there is one."""
        return self.corrected or self.stated

    @property
    def verdict(self) -> Verdict:
        return self.finding.verdict

    @property
    def ok(self) -> bool:
        return self.verdict.holds

    def __repr__(self) -> str:
        return f"<Entry {self.id}: {self.verdict}. {self.finding.diagnosis}>"

    def _repr_markdown_(self) -> str:
        paragraphs = [_escaped(self.note), self.stated._repr_markdown_()]
        if self.corrected:
            paragraphs += ["Corrected:", self.corrected._repr_markdown_()]
        return "\n\n".join(filter(None, paragraphs))
