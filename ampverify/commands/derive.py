"""The derive command: AMP for a user's own penalty."""

from pathlib import Path
from typing import Annotated

import typer

from ampverify.commands.delivery import deliver
from ampverify.commands.options import Assume, Html, Jobs, Json, Seed, Timeout
from ampverify.output import files


def derive(
    penalty: Annotated[str, typer.Argument(metavar="PENALTY", help="J(s), such as '|s| + s^2/2'.")],
    assume: Assume = None,
    latex: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the results as LaTeX, with marks.")
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    timeout: Timeout = None,
    json: Json = None,
    html: Html = None,
) -> int:
    """Derive and verify AMP for your own convex penalty."""
    from ampverify import deriving
    from ampverify.output.derivation_text import as_displays
    from ampverify.output.ledger_text import show_ledger
    from ampverify.output.terminal import console
    from checks.claims import Settings
    from checks.running.tasks import Pool

    files.require_outputs([latex, json, html])
    settings, pool, derived = (
        Settings(seed=seed),
        Pool(jobs=jobs),
        deriving.derive(penalty, assume or ()),
    )
    as_text, as_latex = str(derived), derived.latex()
    ledger = derived._checked(settings, pool, timeout)
    assumed = [word for condition in assume or () for word in ("--assume", condition)]
    command = ["derive", *assumed, "--seed", str(seed), "--", penalty]

    def show() -> None:
        console().print(f"{as_text}\n", soft_wrap=True)
        show_ledger(ledger, hint="For the evidence: --html FILE")

    result = ledger.to_dict() | {
        "command": command,
        "derivation": {
            "text": as_text,
            "latex": as_latex,
            "displays": as_displays(derived._results()),
        },
    }
    deliver(result, json, show, html, {latex: as_latex.encode})
    return ledger.exit_status
