"""The check command: a user's own formulas."""

from pathlib import Path
from typing import Annotated

import typer

from ampverify.commands.delivery import as_they_come, deliver
from ampverify.commands.options import Assume, Effort, Html, Jobs, Json, Seed, Timeout
from ampverify.output import files


def check(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="LaTeX, Markdown or a notebook."),
    ] = None,
    formulas: Annotated[
        list[str] | None, typer.Option("-e", metavar="FORMULA", help="In LaTeX or plain typing.")
    ] = None,
    define: Annotated[
        list[str] | None, typer.Option(metavar="FORMULA", help="A definition, such as g(x) = x^2.")
    ] = None,
    assume: Assume = None,
    everything: Annotated[bool, typer.Option("--all", help="Try unmarked formulas too.")] = False,
    effort: Effort = "standard",
    seed: Seed = 0,
    jobs: Jobs = None,
    timeout: Timeout = None,
    json: Json = None,
    html: Html = None,
) -> int:
    """Check your own formulas: those marked in a document, or given with -e."""
    if not (paths or formulas):
        raise ValueError("nothing to check: give a file, or a formula with -e")
    from ampverify.checking import Session
    from ampverify.judging import Watch
    from ampverify.output.formulas_text import FormulaList
    from checks.claims import Settings
    from checks.running.tasks import Pool

    settings = Settings(effort, seed)
    session = Session(assume or (), define or ())
    for path in paths or ():
        session.add_file(path, everything=everything)
    for formula in formulas or ():
        session.add_formula(formula)
    files.require_outputs([json, html], session.files)
    if not (session.declarations or session.listings):
        hint = "" if everything else "; mark one with “% verify: check”, or use --all"
        raise ValueError(f"nothing to check: no formula was found{hint}")
    shown = FormulaList(session.listings)
    watch = Watch(as_they_come(shown.show, json, html))
    ledger = session.judged(Pool(jobs=jobs), timeout, settings, watch=watch)
    given = {"-e": formulas, "--define": define, "--assume": assume, "--seed": [str(seed)]}
    options = [
        word for flag, values in given.items() for value in values or () for word in (flag, value)
    ]
    command = ["check", *map(str, paths or ()), *options, *["--all"] * everything]
    command += ["--effort", effort] * (effort != "standard")
    deliver(ledger.to_dict() | {"command": command}, json, lambda: shown.end(ledger), html)
    if not session.declarations:
        raise ValueError("nothing to check: no display makes a claim")
    return watch.status(ledger)
