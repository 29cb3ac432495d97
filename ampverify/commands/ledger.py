"""The commands about the paper's claims: verify, list and explain."""

from dataclasses import asdict
from typing import Annotated

import typer

from ampverify.commands.delivery import deliver
from ampverify.commands.options import Effort, Html, Jobs, Json, Scheduler, Seed, Timeout
from ampverify.output import files
from ampverify.versions import SCHEMA
from checks.catalogue import select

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
    from ampverify import paper
    from ampverify.cluster import cluster_executor
    from ampverify.output.ledger_text import show_ledger

    files.require_outputs([json, html])
    with cluster_executor(scheduler) as executor:
        ledger = paper.verify(
            *selectors or (),
            effort=effort,
            seed=seed,
            executor=executor,
            jobs=jobs,
            timeout=timeout,
        )
    deliver(ledger.to_dict(), json, lambda: show_ledger(ledger), html)
    return ledger.exit_status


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
    from ampverify import paper
    from ampverify.output.explanation import show_explanations

    files.require_outputs([json])
    ledger = paper.verify(id, effort=effort, seed=seed, timeout=timeout)
    deliver(ledger.to_dict(), json, lambda: show_explanations(ledger))
    return ledger.exit_status
