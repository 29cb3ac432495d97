"""What a claim is, and how it is judged."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from checks.findings import Control, Entry, Fault, Finding, Heading, Verdict

T = TypeVar("T")

EFFORTS = ("quick", "standard", "deep")


@dataclass(frozen=True)
class Settings:
    effort: str = "standard"
    seed: int = 0

    def __post_init__(self) -> None:
        if self.effort not in EFFORTS:
            raise ValueError(f"effort must be quick, standard or deep, not {self.effort!r}")
        if isinstance(self.seed, bool) or not isinstance(self.seed, int):
            raise TypeError(f"seed must be a whole number, not {self.seed!r}")
        if self.seed < 0:
            raise ValueError(f"seed must be at least 0, but it is {self.seed}")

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
    """Judge a claim as stated and, unless that holds, as corrected."""
    built = declaration.build()
    statement = settings.pick(built.stated, built.stated, built.deeper or built.stated)
    stated = _judge_with_controls(statement, built.controls, settings)
    if stated.verdict.holds or built.corrected is None:
        return Entry(declaration.heading, stated, note=built.note)
    corrected = _judge_with_controls(built.corrected, built.controls, settings)
    fault = built.fault if stated.verdict.fails else None
    return Entry(declaration.heading, stated, corrected, fault, built.note)


def describe(error: BaseException) -> str:
    """An exception in one line."""
    message = " ".join(str(error).split())
    return f"{type(error).__name__}: {message[:300]}" if message else type(error).__name__


def judged(statement: Statement, settings: Settings) -> Finding:
    """With the statement as it is shown."""
    shown = statement.show()
    return replace(
        _judge_safely(statement, settings),
        latex=gathered(shown.latex),
        text="\n".join(shown.text),
        method=shown.method,
    )


def gathered(lines: Sequence[str]) -> str:
    """Several formulas in LaTeX as one."""
    stacked = r" \\ ".join(lines)
    return rf"\begin{{gathered}} {stacked} \end{{gathered}}" if lines[1:] else stacked


def _judge_with_controls(
    statement: Statement, wrong_versions: Mapping[str, Statement], settings: Settings
) -> Finding:
    finding = judged(statement, settings)
    if not finding.verdict.holds:
        return finding
    outcomes = {name: _judge_safely(wrong, settings) for name, wrong in wrong_versions.items()}
    controls = tuple(Control(name, found.verdict, found.reason) for name, found in outcomes.items())
    for control in controls:
        if not control.verdict.fails:
            reason = f"The control “{control.name}” was not rejected, so the check shows nothing."
            return replace(finding, verdict=Verdict.INCONCLUSIVE, reason=reason, controls=controls)
    return replace(finding, controls=controls)


def _judge_safely(statement: Statement, settings: Settings) -> Finding:
    try:
        return statement.judge(settings)
    except Exception as error:
        return Finding(Verdict.INCONCLUSIVE, f"The check crashed with {describe(error)}")
