"""Undecided claims, grouped by their cause, each group with the mark that would help the most.

The causes are told from the reasons' wording, since a report is also drawn from stored ledgers.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ampverify.scanning.transcript import items_of
from checks.findings import MARK_IT, Entry


class Cause(NamedTuple):
    """A kind of reason. A group in its pattern lists the subjects that a mark could supply."""

    pattern: str
    advice: str
    """It has a place for one subject."""


DEFINE = "put “% verify: define” before a display that defines {}"
ASSUME = "state the conditions on {} with “% verify: assume”"
SUSPECT = Cause(rf"(?:But “.*” at .* may restrict (\S+)\.|But .*) {re.escape(MARK_IT)}", ASSUME)
CAUSES = (
    SUSPECT,
    Cause(r"what these parts mean: (.*)\.$", DEFINE),
    Cause(r"^(?:The function )?(\S+) (?:may be a function that )?has no definition", DEFINE),
    Cause(
        r"^Cannot read “(\\\w+)” .* not a known command",
        r"if {} is a macro of yours, define it with \newcommand",
    ),
)
PARTICULARS = re.compile(r"“[^”]*”|at line \d+(, column \d+)?|\S*[^a-zA-Z\s,.:;]\S*|\b[b-zB-Z]\b")
"""Other reasons are alike if they differ only in places, quotations and mathematics."""
CHECK = "“% verify: check assume …” before such a display states its conditions."


class Group(NamedTuple):
    entries: list[Entry]
    cause: str
    advice: str


def is_suspect(entry: Entry) -> bool:
    """Tell whether a claim has a counterexample, which words that were not read may rule out."""
    return bool(re.search(SUSPECT.pattern, entry.finding.reason))


def grouped(entries: Iterable[Entry]) -> list[Group]:
    """Group the entries. The suspects come first, and then the largest groups."""
    groups: dict[Cause | str, list[Entry]] = defaultdict(list)
    for entry in entries:
        reason = entry.finding.reason
        cause = next((own for own in CAUSES if re.search(own.pattern, reason)), None)
        first = re.split(r"(?<=\.) ", reason)[0]
        groups[cause or " ".join(PARTICULARS.sub("", first).split())].append(entry)
    order = sorted(groups, key=lambda cause: (cause != SUSPECT, -len(groups[cause])))
    return [_group(cause, groups[cause]) for cause in order]


def _group(cause: Cause | str, entries: list[Entry]) -> Group:
    reasons = [entry.finding.reason for entry in entries]
    shown, advice = reasons[0].replace(MARK_IT, ""), CHECK if MARK_IT in reasons[0] else ""
    if isinstance(cause, str):
        return Group(entries, shown, advice)
    found = (re.findall(cause.pattern, reason)[0] for reason in reasons)
    needs = [items_of(subjects) for subjects in found if subjects]
    alone = Counter(own[0] for own in needs if not own[1:])
    if among := Counter(subject for own in needs for subject in own):
        best = max(among, key=lambda subject: (alone[subject], among[subject]))
        effect = f"could settle {alone[best]}" if alone[best] else f"bears on {among[best]}"
        advice = f"One mark {effect}: {cause.advice.format(best)}."
    return Group(entries, shown, advice)
