"""The summary of what is undecided, for a terminal."""

from collections import deque
from collections.abc import Sequence
from textwrap import shorten

from ampverify.output.diagnostics import MARGIN, place_from, show_at
from ampverify.output.terminal import coloured, console
from ampverify.output.undecided import grouped, is_suspect
from checks.findings import Entry

MOST_LINES, MOST_PLACES, MOST_SUSPECTS, LONGEST_CAUSE = 55, 6, 30, 280
"""It takes about so many lines, with so many places and characters for a cause."""


def show_undecided(entries: Sequence[Entry]) -> None:
    if not entries:
        return
    console().print(f"\nUndecided, and perhaps right: {len(entries)}.", style="bold")
    groups, room = deque(grouped(entries)), MOST_LINES
    while groups and room > 0:
        (first, *others), cause, advice = groups.popleft()
        source, lines = first.heading.source, [shorten(cause, LONGEST_CAUSE, placeholder=" …")]
        if others:
            kind = "fail as they were read" if is_suspect(first) else "are like this"
            count = MOST_SUSPECTS if is_suspect(first) else MOST_PLACES
            places = _places([own.heading.source for own in others], source, count)
            lines.append(f"{len(others) + 1} {kind}. See {places}")
        lines += filter(None, [advice])
        show_at(source, coloured(first.finding.outcome), *lines)
        room -= 1 + sum(len(line) // max(console().width - MARGIN, 1) + 1 for line in lines)
    rest = sum(len(group.entries) for group in groups)
    lead = f"{rest} more have other causes. " if rest else ""
    console().print(f"{lead}--verbose lists every claim, and --only FILE:LINE shows one.")


def _places(sources: Sequence[str], seen_from: str, count: int) -> str:
    """List the first places. A file is named when it changes, without the claim's own folder."""
    folder, sources = seen_from[: seen_from.rfind("/") + 1], list(dict.fromkeys(sources))
    places = map(place_from, sources[:count], [seen_from, *sources])
    listed = ", ".join(place.removeprefix(folder) for place in places).replace(", line ", ", ")
    return listed + (", …" if sources[count:] else ".")
