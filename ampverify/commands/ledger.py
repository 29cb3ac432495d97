"""The commands about the paper's claims: verify, list and explain."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import click

from ampverify.commands import options
from ampverify.commands.delivery import as_they_come, deliver
from ampverify.output import files
from ampverify.versions import SCHEMA
from checks.catalogue import select
from checks.claims import Settings
from checks.findings import Entry

SELECTORS = (
    "A SELECTOR is an id (large-beta.mean), a group (large-beta) or a place (III.3, III-C, eq9)."
)


@click.command(epilog=SELECTORS)
@click.argument("selectors", metavar="[SELECTOR]...", nargs=-1)
@options.effort
@options.seed
@options.jobs
@options.scheduler
@options.timeout
@options.json
@options.html
def verify(
    selectors: Sequence[str],
    effort: str,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    timeout: float | None,
    json: Path | None,
    html: Path | None,
) -> int:
    """Check the paper's claims: all of them, or those selected."""
    from ampverify.commands.cluster import cluster_executor
    from ampverify.judging import ledger_of
    from ampverify.output.ledger_text import LedgerTable, show_outcome
    from checks.processes.pool import Pool

    files.require_outputs([json, html])
    settings, claims = Settings(effort, seed), select(selectors)
    table = LedgerTable([claim.heading for claim in claims])
    watch = as_they_come(table.show, json, html)
    with cluster_executor(scheduler) as executor:
        ledger = ledger_of(claims, settings, Pool(executor, jobs), timeout, watch)
    hint = "For the evidence on a claim: ampverify explain ID"
    deliver(ledger.to_dict, json, lambda: show_outcome(ledger, hint), html)
    return ledger.exit_status


@click.command("list", epilog=SELECTORS)
@click.argument("selectors", metavar="[SELECTOR]...", nargs=-1)
@options.json
def list_claims(selectors: Sequence[str], json: Path | None) -> None:
    """List the claims, without checking them."""
    from ampverify.output.ledger_text import show_headings

    files.require_outputs([json])
    headings = [declaration.heading for declaration in select(selectors)]
    result = {"schema": SCHEMA, "claims": [asdict(heading) for heading in headings]}
    deliver(lambda: result, json, lambda: show_headings(headings))


@click.command(epilog=SELECTORS)
@click.argument("id", metavar="SELECTOR")
@options.effort
@options.seed
@options.timeout
@options.json
def explain(id: str, effort: str, seed: int, timeout: float | None, json: Path | None) -> int:
    """Check the selected claims, and show each in full.

    That is its statement, any correction, and the steps, evidence and controls.
    """
    from ampverify.judging import ledger_of
    from ampverify.output.explanation import show_explanation
    from ampverify.output.terminal import console
    from checks.processes.pool import Pool

    def show(entry: Entry) -> None:
        if entry.id != claims[0].heading.id:
            console().rule()
        show_explanation(entry, settings)

    files.require_outputs([json])
    settings, claims, watch = Settings(effort, seed), select([id]), as_they_come(show, json)
    ledger = ledger_of(claims, settings, Pool(), timeout, watch)
    deliver(ledger.to_dict, json, lambda: None)
    return ledger.exit_status
