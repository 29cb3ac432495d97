"""The ledger: the result of verifying anything."""

import platform
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from html import escape
from importlib.metadata import version
from typing import Any, NamedTuple

from ampverify.exit_status import BAD_INPUT, FAILS, HOLDS, UNDECIDED
from ampverify.versions import SCHEMA, __version__
from checks.claims import Settings
from checks.findings import (
    NOT_RUN_LABEL,
    Control,
    Entry,
    Evidence,
    Fault,
    Finding,
    Fit,
    FromText,
    Heading,
    Repair,
    Step,
    Verdict,
    Witness,
)

LIBRARIES = ("sympy", "mpmath", "python-flint", "numpy", "scipy")


class Listing(NamedTuple):
    """A display that claims nothing: a definition, a hypothesis, an update rule or the like."""

    source: str
    kind: str
    text: str
    after: int
    """This many claims come before it."""


class Ledger:
    """Claims with their findings, in order. Iterate over it, or look a claim up by its id."""

    def __init__(self, entries: Iterable[Entry], settings: Settings) -> None:
        self._entries = {entry.id: entry for entry in entries}
        self.effort, self.seed = settings.effort, settings.seed
        self.listings: tuple[Listing, ...] = ()

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries.values())

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, id: object) -> bool:
        return id in self._entries

    def __getitem__(self, id: str) -> Entry:
        return self._entries[id]

    def __bool__(self) -> bool:
        # `assert av.verify(...)` must not pass merely because the ledger has entries.
        return self.ok

    @property
    def ok(self) -> bool:
        """Whether there are claims, and each holds as stated or as corrected."""
        return self.exit_status == HOLDS

    @property
    def exit_status(self) -> int:
        """0 if all hold, 1 if one fails, 2 if there are none, and 3 if one is undecided."""
        if not self._entries:
            return BAD_INPUT
        if any(entry.verdict.fails for entry in self):
            return FAILS
        return HOLDS if all(entry.ok for entry in self) else UNDECIDED

    def summary(self) -> str:
        """The outcome in a sentence or two."""
        outcomes = Counter(entry.finding.outcome for entry in self)
        holding = sum(entry.ok for entry in self)
        corrected = sum(entry.ok and entry.corrected is not None for entry in self)
        counts = ", ".join(f"{outcomes[o]} {o}" for o in (*Verdict, NOT_RUN_LABEL) if outcomes[o])
        outcome = (
            f"{holding} of {len(self)} claims hold"
            if len(self) != 1
            else f"{holding} of 1 claim holds"
        )
        detail = f": {holding - corrected} as stated, {corrected} as corrected" if corrected else ""
        return f"{outcome}{detail} ({counts})." if counts else "There are no claims."

    def to_dict(self) -> dict[str, Any]:
        """The ledger as strict JSON data."""
        return {
            "schema": SCHEMA,
            "ok": self.ok,
            "seed": self.seed,
            "effort": self.effort,
            "versions": versions(),
            "claims": [entry_data(entry) for entry in self],
            "listings": [listing._asdict() for listing in self.listings],
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Ledger":
        """The ledger that `to_dict` or `--json` saved."""
        ledger = cls(map(entry_from, data["claims"]), Settings(data["effort"], data["seed"]))
        ledger.listings = tuple(Listing(**listing) for listing in data.get("listings", ()))
        return ledger

    def __repr__(self) -> str:
        return f"<Ledger: {self.summary()}>"

    def _repr_html_(self) -> str:
        def row(tag: str, *cells: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        rows = [
            row(
                "td",
                e.id,
                e.heading.source,
                e.stated.outcome,
                e.corrected.verdict if e.corrected else "",
                _why(e.stated),
            )
            for e in self
        ]
        for item in reversed(self.listings):
            rows.insert(item.after, row("td", "", item.source, item.kind, "", item.text))
        head = row("th", "claim", "source", "as stated", "corrected", "why")
        return f"<table>{head}{''.join(rows)}</table><p>{escape(self.summary())}</p>"


def versions() -> dict[str, str]:
    own = {"ampverify": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in LIBRARIES}


def _why(finding: Finding) -> str:
    sentences = [finding.reason]
    if finding.repair:
        sentences.append(str(finding.repair))
    if finding.context:
        sentences.append(f"From the text: {'; '.join(fact.latex for fact in finding.context)}")
    return " ".join(sentences)


def assert_holds(ledger: Ledger) -> None:
    """Raise AssertionError, with the witnesses, unless every claim holds.

    It is meant for pytest.
    """
    __tracebackhide__ = True
    if not isinstance(ledger, Ledger):
        raise TypeError(f"ledger must be a Ledger, not {type(ledger).__name__}")
    if not ledger.ok:
        problems = (f"{e.id} is {e.verdict}. {e.finding.diagnosis}" for e in ledger if not e.ok)
        raise AssertionError("\n".join([ledger.summary(), *problems]))


def entry_data(entry: Entry) -> dict[str, Any]:
    return {
        **_plain(asdict(entry.heading)),
        "seconds": entry.seconds,
        "cached": entry.cached,
        "fault": entry.fault and asdict(entry.fault),
        "note": entry.note,
        "stated": _finding_data(entry.stated),
        "corrected": entry.corrected and _finding_data(entry.corrected),
    }


def _finding_data(finding: Finding) -> dict[str, Any]:
    data = _plain(asdict(finding))
    if finding.repair:
        del data["repair"]["column"]
    caught = sum(control.verdict.fails for control in finding.controls)
    controls = {"tried": len(finding.controls), "caught": caught, "each": data["controls"]}
    usual = {"cites": "", "was_run": True}.items()
    steps = [dict(item for item in step.items() if item not in usual) for step in data["steps"]]
    return data | {"controls": controls, "steps": steps}


def entry_from(data: dict[str, Any]) -> Entry:
    id, section, source, title = (str(data[key]) for key in ("id", "section", "source", "title"))
    return Entry(
        Heading(id, section, source, title, tuple(data["depends_on"]), data.get("label")),
        _finding_from(data["stated"]),
        data["corrected"] and _finding_from(data["corrected"]),
        data["fault"] and Fault(**data["fault"]),
        data["note"],
        data["seconds"],
        bool(data.get("cached")),
    )


def _finding_from(data: dict[str, Any]) -> Finding:
    evidence = (
        Evidence(
            e["summary"],
            tuple(e["columns"]),
            tuple(map(tuple, e["rows"])),
            e["fit"] and Fit(**e["fit"]),
        )
        for e in data["evidence"]
    )
    controls = (
        Control(c["name"], Verdict(c["verdict"]), c["reason"]) for c in data["controls"]["each"]
    )
    witness = data["witness"] and Witness(**data["witness"])
    shown = {key: data[key] for key in ("latex", "text", "method")}
    return Finding(
        Verdict(data["verdict"]),
        data["reason"],
        tuple(evidence),
        witness,
        **shown,
        controls=tuple(controls),
        steps=tuple(map(_step_from, data.get("steps", ()))),
        context=tuple(FromText(**fact) for fact in data.get("context", ())),
        repair=Repair(**data["repair"]) if data.get("repair") else None,
    )


def _step_from(data: dict[str, Any]) -> Step:
    latex, text, why = (str(data[key]) for key in ("latex", "text", "why"))
    verdict = None if data["verdict"] is None else Verdict(data["verdict"])
    cites, uses = str(data.get("cites") or ""), tuple(map(int, data.get("uses") or ()))
    return Step(latex, text, why, verdict, cites, bool(data.get("was_run", True)), uses)


def _plain(value: Any) -> Any:
    """Turn tuples into lists and verdicts into strings, as they would come back from a file."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Verdict) else value
