"""The commands. Each imports what is heavy only when it runs."""

from collections.abc import Callable
from typing import Annotated

import typer

from ampverify.commands.check import check
from ampverify.commands.derive import derive
from ampverify.commands.ladder import ladder
from ampverify.commands.ledger import explain, list_claims, verify
from ampverify.commands.reduce import reduce
from ampverify.commands.report import report
from ampverify.commands.solve import solve
from ampverify.commands.sweep import phase_diagram
from ampverify.versions import __version__

COMMANDS: dict[str, Callable[..., int | None]] = {
    "verify": verify,
    "list": list_claims,
    "explain": explain,
    "ladder": ladder,
    "check": check,
    "reduce": reduce,
    "derive": derive,
    "solve": solve,
    "phase-diagram": phase_diagram,
    "report": report,
}

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for name, command in COMMANDS.items():
    app.command(name)(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"ampverify {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Check the derivation of approximate message passing from belief propagation.

    With no command, runs verify. The exit status is 0 if everything holds, 1 if something
    fails, 2 for bad input, and 3 if something is undecided.
    """


def dispatch(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in (*COMMANDS, "-h", "--help", "--version"):
        arguments = ["verify", *arguments]
    try:
        return app(arguments, prog_name="ampverify", standalone_mode=False) or 0
    except typer.TyperException as error:
        raise ValueError(error.format_message()) from None
