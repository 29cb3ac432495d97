"""The check command: a user's own formulas."""

from collections.abc import Sequence
from pathlib import Path

import click

from ampverify.commands import options
from ampverify.commands.delivery import as_they_come, deliver
from ampverify.output import files
from numerics.errors import BadInput


@click.command()
@click.argument("paths", metavar="[FILE]...", nargs=-1, type=options.PATH)
@click.option("-e", "formulas", metavar="FORMULA", multiple=True, help="In LaTeX or plain typing.")
@options.value("--define", "FORMULA", "A definition, such as g(x) = x^2.", multiple=True)
@click.option("--all", "everything", is_flag=True, help="Try unmarked formulas too.")
@options.assume
@options.effort
@options.seed
@options.jobs
@options.timeout
@options.json
@options.html
def check(
    paths: Sequence[Path],
    formulas: Sequence[str],
    define: Sequence[str],
    everything: bool,
    assume: Sequence[str],
    effort: str,
    seed: int,
    jobs: int | None,
    timeout: float | None,
    json: Path | None,
    html: Path | None,
) -> int:
    """Check your own formulas.

    They are given with -e, or marked in a FILE of LaTeX or Markdown, or in a notebook.
    """
    if not (paths or formulas):
        raise BadInput("nothing to check: give a file, or a formula with -e")
    from ampverify.api.session import Session
    from ampverify.output.formulas_text import FormulaList
    from checks.claims import Settings
    from checks.processes.pool import Pool

    settings = Settings(effort, seed)
    session = Session(assume, define, timeout)
    for path in paths:
        session.add_file(path, everything=everything or None)
    for formula in formulas:
        session.add_formula(formula)
    files.require_outputs([json, html], session.files)
    if not (session.declarations or session.listings):
        raise BadInput("nothing to check: no formula was found")
    shown = FormulaList(session.listings)
    watch = as_they_come(shown.show, json, html)
    ledger = session.judged(Pool(jobs=jobs), timeout, settings, watch=watch)
    given = {"-e": formulas, "--define": define, "--assume": assume, "--seed": [str(seed)]}
    flags = [word for flag, values in given.items() for value in values for word in (flag, value)]
    command = ["check", *map(str, paths), *flags]
    if everything:
        command.append("--all")
    if effort != "standard":
        command += ["--effort", effort]
    deliver(lambda: ledger.to_dict() | {"command": command}, json, lambda: shown.end(ledger), html)
    if not session.declarations:
        raise BadInput("nothing to check: no display makes a claim")
    return ledger.exit_status
