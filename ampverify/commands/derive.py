"""The derive command: AMP for a user's own penalty."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from ampverify.commands import options
from ampverify.commands.delivery import as_they_come, deliver
from ampverify.output import files


@click.command()
@click.argument("penalty")
@options.file("--latex", "Write the results as LaTeX, with marks.")
@options.assume
@options.seed
@options.jobs
@options.timeout
@options.json
@options.html
def derive(
    penalty: str,
    latex: Path | None,
    assume: Sequence[str],
    seed: int,
    jobs: int | None,
    timeout: float | None,
    json: Path | None,
    html: Path | None,
) -> int:
    """Derive and verify AMP for your own penalty.

    PENALTY is J(s), such as '|s| + s^2/2'. If it starts with a minus, put -- before it.
    """
    from ampverify.api.derive import derive as derivation_for
    from ampverify.judging import ledger_of
    from ampverify.output.derivation_text import as_displays
    from ampverify.output.ledger_text import LedgerTable, show_outcome
    from ampverify.output.terminal import console
    from checks.claims import Settings
    from checks.processes.pool import Pool

    files.require_outputs([latex, json, html])
    settings, pool = Settings(seed=seed), Pool(jobs=jobs)
    derived = derivation_for(penalty, assume)
    as_text, claims = str(derived), derived._claims()
    as_they_come(partial(console().print, soft_wrap=True), latex, json, html)(f"{as_text}\n")
    table = LedgerTable([claim.heading for claim in claims])
    watch = as_they_come(table.show, latex, json, html)
    ledger = ledger_of(claims, settings, pool, timeout, watch)
    assumed = [word for condition in assume for word in ("--assume", condition)]
    command = ["derive", *assumed, "--seed", str(seed), "--", penalty]
    show = partial(show_outcome, ledger, "For the evidence: --html FILE")

    def result() -> dict[str, Any]:
        displays = as_displays(derived._results())
        derivation = {"text": as_text, "latex": derived.latex(), "displays": displays}
        return ledger.to_dict() | {"command": command, "derivation": derivation}

    deliver(result, json, show, html, {latex: lambda: derived.latex().encode()})
    return ledger.exit_status
