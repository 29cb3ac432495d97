"""What a claim is, and how it is judged."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from checks.findings import Control, Entry, Fault, Finding, Heading, Verdict
from derivation.internal_errors import report_internal_error
from numerics.errors import BadInput, OutOfReach

T = TypeVar("T")

EFFORTS = ("quick", "standard", "deep")


@dataclass(frozen=True)
class Settings:
    effort: str = "standard"
    seed: int = 0
    repair_seconds: float = 10
    """The processor time that the search for one repair may take."""
    wants_steps: bool = True
    """Whether a proof's steps are written out. Those within a declared proof are never shown."""

    def __post_init__(self) -> None:
        if self.effort not in EFFORTS:
            raise BadInput(f"effort must be quick, standard or deep, not {self.effort!r}")
        if isinstance(self.seed, bool) or not isinstance(self.seed, int):
            raise TypeError(f"seed must be an integer, not {self.seed!r}")
        if self.seed < 0:
            raise BadInput(f"seed must be at least 0, but it is {self.seed}")

    def pick(self, quick: T, standard: T, deep: T) -> T:
        return (quick, standard, deep)[EFFORTS.index(self.effort)]


class Shown(NamedTuple):
    """A statement as the reader sees it, a line for each formula."""

    latex: tuple[str, ...]
    text: tuple[str, ...]
    method: str


class Statement(ABC):
    """Something that is true or false. What it shows is printed from what it checks."""

    @abstractmethod
    def show(self) -> Shown: ...

    @abstractmethod
    def judge(self, settings: Settings) -> Finding: ...


@dataclass(frozen=True)
class Claim:
    stated: Statement
    controls: Mapping[str, Statement] = field(default_factory=dict)
    """Plausible wrong versions. Unless each is rejected, the claim is inconclusive."""
    corrected: Statement | None = None
    fault: Fault | None = None
    note: str = ""
    deeper: Statement | None = None
    """Takes the place of `stated` at the effort "deep"."""


class Declaration(NamedTuple):
    heading: Heading
    build: Callable[[], Claim]


def claim(
    id: str, section: str, source: str, title: str, depends_on: tuple[str, ...] = ()
) -> Callable[[Callable[[], Claim]], Declaration]:
    """Declare a claim. The arguments must be literals: the catalogue reads them unimported."""
    return lambda build: Declaration(Heading(id, section, source, title, depends_on), build)


def judge(declaration: Declaration, settings: Settings) -> Entry:
    """Judge a claim as stated and, unless that holds, as corrected.

    Exceptions are caught in this module and in no method, so that no part of a statement, no
    step and no control can turn a bug into a verdict.
    """
    try:
        built = declaration.build()
        statement = settings.pick(built.stated, built.stated, built.deeper or built.stated)
    except Exception as error:
        return Entry(declaration.heading, stopped_by(error))
    stated = shown_and_judged(statement, built.controls, settings)
    if stated.verdict.holds or stated.is_internal_error or built.corrected is None:
        return Entry(declaration.heading, stated, note=built.note)
    corrected = shown_and_judged(built.corrected, built.controls, settings)
    fault = built.fault if stated.verdict.fails else None
    return Entry(declaration.heading, stated, corrected, fault, built.note)


def stopped_by(error: Exception) -> Finding:
    """The finding on a check that raised: it met a limit of the machine, or a bug of ours."""
    if isinstance(error, MemoryError):
        reason = "The check ran out of memory."
    elif isinstance(error, FloatingPointError | OutOfReach):
        reason = f"The check is beyond float64: {str(error) or 'a value overflows or underflows'}."
    else:
        reason = f"The check stopped with {report_internal_error(error)}."
    return Finding(Verdict.INCONCLUSIVE, reason)


def gathered(lines: Sequence[str]) -> str:
    """Stack several formulas in LaTeX into one."""
    stacked = r" \\ ".join(lines)
    return rf"\begin{{gathered}} {stacked} \end{{gathered}}" if len(lines) > 1 else stacked


def shown_and_judged(
    statement: Statement, wrong_versions: Mapping[str, Statement], settings: Settings
) -> Finding:
    """Judge a statement and its controls, and say in the finding what was checked."""
    shown = Shown((), (), "")
    try:
        shown = statement.show()
        finding = _judge_with_controls(statement, wrong_versions, settings)
    except Exception as error:
        finding = stopped_by(error)
    if finding.text:  # what it checked was known only once it was judged
        return finding
    return replace(
        finding, latex=gathered(shown.latex), text="\n".join(shown.text), method=shown.method
    )


def _judge_with_controls(
    statement: Statement, wrong_versions: Mapping[str, Statement], settings: Settings
) -> Finding:
    finding = statement.judge(settings)
    if not finding.verdict.holds:
        return finding
    outcomes = {name: wrong.judge(settings) for name, wrong in wrong_versions.items()}
    controls = tuple(Control(name, found.verdict, found.reason) for name, found in outcomes.items())
    for control in controls:
        if not control.verdict.fails:
            reason = f"The control “{control.name}” was not rejected, so the check shows nothing."
            return replace(finding, verdict=Verdict.INCONCLUSIVE, reason=reason, controls=controls)
    return replace(finding, controls=controls)
