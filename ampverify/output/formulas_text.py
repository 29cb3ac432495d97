"""A user's formulas, each with its place, its verdict and how it was understood."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from math import inf

from rich.text import Text

from ampverify.ledger import Ledger, Listing
from ampverify.output.diagnostics import indented, place_from, quote, show_at
from ampverify.output.terminal import coloured, console
from ampverify.output.undecided_text import show_undecided
from ampverify.scanning.sites import Site
from checks.findings import Entry, FromText, Repair, Verdict


class FormulaList:
    """It prints the faults one at a time, and sums up the rest at the end.

    If it is verbose, it prints every entry, with the displays that claim nothing in their places.
    """

    def __init__(
        self,
        listings: Iterable[Listing] = (),
        sites: Mapping[str, Site] = {},
        *,
        is_verbose: bool = True,
    ) -> None:
        self._listings, self._count = deque(listings if is_verbose else ()), 0
        self._sites, self._is_verbose = sites, is_verbose

    def _is_listed(self, entry: Entry) -> bool:
        return self._is_verbose or entry.verdict.fails or entry.id not in self._sites

    def show(self, entry: Entry) -> None:
        self._show_listings(self._count)
        self._count += 1
        if not self._is_listed(entry):
            return
        finding, links = entry.finding, entry.finding.text.splitlines()
        is_chain = links[1:] and not links[0].startswith("Reading")
        lines = [f"({k}) {link}" for k, link in enumerate(links, start=1)] if is_chain else links
        # What a run shows depends on how far it went, so that is always said.
        is_plain = (entry.ok and "runs" not in finding.method) or not finding.was_run
        reasons = re.split(r" (?=Reading \d+, )", "" if is_plain else finding.explanation)
        source = entry.heading.source
        show_at(source, coloured(finding.outcome))
        site = self._sites.get(entry.id)
        if site and (entry.verdict.fails or entry.verdict is Verdict.UNREAD):
            quote(site, entry)
        for line in filter(None, (*lines, *reasons, entry.note)):
            indented(line, 4)
        if finding.repair:
            indented(_advice(finding.repair, source), 4, "bold")
            # It is left unbroken, so that it can be pasted.
            console().print(f"      {finding.repair.latex}", soft_wrap=True)
        if finding.context:
            indented("From the text:", 4, "dim")
            for line in _by_place(finding.context, source):
                indented(line, 6, "dim")

    def end(self, ledger: Ledger, passed_over: int = 0) -> None:
        self._show_listings(inf)
        show_undecided([own for own in ledger if not (own.ok or self._is_listed(own))])
        console().print()
        if kinds := Counter(listing.kind for listing in ledger.listings):
            counts = ", ".join(f"{kind} ({count})" for kind, count in kinds.most_common())
            console().print(f"Not counted as claims: {counts}.")
        if passed_over:
            console().print(
                f"Displays with no mark, which were not checked: {passed_over}. --all checks them."
            )
        if (reused := sum(entry.cached for entry in ledger)) and self._sites:
            console().print(f"Reused from an earlier run: {reused} of {len(ledger)}.", style="dim")
        console().print(ledger.summary(), style="bold")

    def _show_listings(self, count: float) -> None:
        while self._listings and self._listings[0].after <= count:
            listing = self._listings.popleft()
            show_at(listing.source, Text(listing.kind, style="dim"), listing.text)


def _advice(repair: Repair, source: str) -> str:
    """State a repair, with its place if that is not the claim's own line."""
    if repair.source == source:
        return str(repair)
    return f"{repair} That is at {place_from(repair.source, source)}."


def _by_place(facts: Iterable[FromText], source: str) -> Iterator[str]:
    for place, own in groupby(facts, key=lambda fact: fact.source):
        yield f"{place_from(place, source)}: {'; '.join(fact.latex for fact in own)}"


def show_all(ledger: Ledger) -> None:
    shown = FormulaList()
    for entry in ledger:
        shown.show(entry)
    shown.end(ledger)
