"""The commands about the paper's claims: verify, list and explain."""

from dataclasses import asdict
from typing import Annotated

import typer

from ampverify.commands.delivery import as_they_come, deliver
from ampverify.commands.options import Effort, Html, Jobs, Json, Scheduler, Seed, Timeout
from ampverify.output import files
from ampverify.versions import SCHEMA
from checks.catalogue import select
from checks.claims import Settings
from checks.findings import Entry

Selectors = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[SELECTOR]...",
        help="An id (large-beta.mean), a group (large-beta) or a place (III.3, III-C, eq9).",
    ),
]


def verify(
    selectors: Selectors = None,
    effort: Effort = "standard",
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    timeout: Timeout = None,
    json: Json = None,
    html: Html = None,
) -> int:
    """Check the paper's claims: all of them, or those selected."""
    from ampverify.cluster import cluster_executor
    from ampverify.judging import Watch, ledger_of
    from ampverify.output.ledger_text import LedgerTable, show_outcome
    from checks.running.tasks import Pool

    files.require_outputs([json, html])
    settings, claims = Settings(effort, seed), select(selectors or ())
    table = LedgerTable([claim.heading for claim in claims])
    watch = Watch(as_they_come(table.show, json, html))
    with cluster_executor(scheduler) as executor:
        ledger = ledger_of(claims, settings, Pool(executor, jobs), timeout, watch)
    hint = "For the evidence on a claim: ampverify explain ID"
    deliver(ledger.to_dict(), json, lambda: show_outcome(ledger, hint), html)
    return watch.status(ledger)


def list_claims(selectors: Selectors = None, json: Json = None) -> None:
    """List the claims, without checking them."""
    from ampverify.output.ledger_text import show_headings

    files.require_outputs([json])
    headings = [declaration.heading for declaration in select(selectors or ())]
    result = {"schema": SCHEMA, "claims": [asdict(heading) for heading in headings]}
    deliver(result, json, lambda: show_headings(headings))


def explain(
    id: Annotated[str, typer.Argument(metavar="ID", help="A claim, or any other selector.")],
    effort: Effort = "standard",
    seed: Seed = 0,
    timeout: Timeout = None,
    json: Json = None,
) -> int:
    """Check one claim and show its statement, evidence and controls."""
    from ampverify.judging import Watch, ledger_of
    from ampverify.output.explanation import show_explanation
    from ampverify.output.terminal import console
    from checks.running.tasks import Pool

    def show(entry: Entry) -> None:
        if entry.id != claims[0].heading.id:
            console().rule()
        show_explanation(entry, settings)

    files.require_outputs([json])
    settings, claims, watch = Settings(effort, seed), select([id]), Watch(as_they_come(show, json))
    ledger = ledger_of(claims, settings, Pool(), timeout, watch)
    deliver(ledger.to_dict(), json, lambda: None)
    return watch.status(ledger)
