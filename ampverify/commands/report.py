"""The report command: a saved ledger as a page."""

from pathlib import Path

import click

from ampverify.commands import options
from ampverify.commands.delivery import write_all
from ampverify.output import files


@click.command()
@click.argument("ledger", metavar="LEDGER.json", type=options.PATH)
@options.file("--html", "The page to write.", required=True)
def report(ledger: Path, html: Path) -> None:
    """Draw a saved ledger as one page.

    LEDGER.json was written with --json. Nothing is run again.
    """
    from ampverify.report import render_file

    files.require_outputs([html], [ledger])
    write_all({html: lambda: render_file(ledger).encode(errors="replace")})
