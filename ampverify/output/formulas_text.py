"""A user's formulas, each with its place, its verdict and how it was understood."""

import re
from collections import deque
from collections.abc import Iterable
from math import inf

from rich.padding import Padding
from rich.text import Text

from ampverify.ledger import Ledger, Listing
from ampverify.output.terminal import coloured, console
from checks.findings import Entry


class FormulaList:
    """Prints entries one at a time, with the displays that claim nothing in their places."""

    def __init__(self, listings: Iterable[Listing] = ()) -> None:
        self._listings, self._count = deque(listings), 0

    def show(self, entry: Entry) -> None:
        self._show_listings(self._count)
        self._count += 1
        finding, links = entry.finding, entry.finding.text.splitlines()
        is_chain = links[1:] and not links[0].startswith("Reading")
        lines = [f"({k}) {link}" for k, link in enumerate(links, start=1)] if is_chain else links
        # What a run shows depends on how far it went, so that is always said.
        is_plain = (entry.ok and "runs" not in finding.method) or not finding.was_run
        reasons = re.split(r" (?=Reading \d+, )", "" if is_plain else finding.explanation)
        _show(entry.heading.source, coloured(finding.outcome), *lines, *reasons, entry.note)

    def end(self, ledger: Ledger) -> None:
        self._show_listings(inf)
        console().print(f"\n{ledger.summary()}", style="bold")

    def _show_listings(self, count: float) -> None:
        while self._listings and self._listings[0].after <= count:
            listing = self._listings.popleft()
            _show(listing.source, Text(listing.kind, style="dim"), listing.text)


def _show(source: str, verdict: Text, *lines: str) -> None:
    # FILE:LINE starts the line unbroken, so that editors can jump to it.
    (out := console()).print(Text.assemble(f"{source}: ", verdict), soft_wrap=True)
    for line in filter(None, lines):
        out.print(Padding.indent(line, 4))
