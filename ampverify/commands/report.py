"""The report command: a saved ledger as a page."""

from pathlib import Path
from typing import Annotated

import typer

from ampverify.commands.delivery import write_all
from ampverify.output import files


def report(
    ledger: Annotated[Path, typer.Argument(metavar="LEDGER.json", help="Saved with --json.")],
    html: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")],
) -> None:
    """Draw a saved ledger as one page, without running it again."""
    from ampverify.report import render_file

    files.require_outputs([html], [ledger])
    write_all({html: lambda: render_file(ledger).encode(errors="replace")})
