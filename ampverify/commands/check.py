"""The check command: a user's own formulas."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ampverify.commands import options
from ampverify.commands.cluster import cluster_executor
from ampverify.commands.delivery import as_json, as_they_come, deliver
from ampverify.exit_status import HOLDS, INTERRUPTED, UNDECIDED
from ampverify.interruption import CTRL_C
from ampverify.output import files
from ampverify.output.streams import remark
from numerics.errors import BadInput

if TYPE_CHECKING:
    from ampverify.ledger import Ledger
    from ampverify.scanning.stores import Store


@click.command()
@click.argument("paths", metavar="[PATH]...", nargs=-1, type=options.PATH)
@click.option("-e", "formulas", metavar="FORMULA", multiple=True, help="In LaTeX or plain typing.")
@options.value("--define", "FORMULA", "A definition, such as g(x) = x^2.", multiple=True)
@click.option("--all", "everything", is_flag=True, help="Try unmarked formulas too.")
@options.value("--only", "WHICH", r"Check one equation, by \label or FILE:LINE.", multiple=True)
@click.option("--verbose", is_flag=True, help="List every claim and definition.")
@click.option("--allow-undecided", is_flag=True, help="Exit with 0 unless something fails.")
@click.option("--watch", is_flag=True, help="Check again after each save.")
@click.option("--no-cache", is_flag=True, help="Neither reuse verdicts nor keep them.")
@options.assume
@options.effort
@options.seed
@options.jobs
@options.scheduler
@options.timeout
@options.json
@options.html
@options.file("--sarif", "Write what does not hold as SARIF, for editors and code hosts.")
def check(scheduler: str | None, watch: bool, allow_undecided: bool, **given: Any) -> int:
    """Check your own formulas.

    They are given with -e, or stand in a document. A PATH is a file of LaTeX or Markdown, a
    notebook, or a project's folder, .zip or .tar.gz.
    """
    request = Request(**given)
    if not (request.paths or (request.formulas and not watch)):
        raise BadInput(
            "nothing to check: give a file" + ("" if watch else ", or a formula with -e")
        )
    from ampverify.scanning.stores import Store

    with cluster_executor(scheduler) as executor:
        if watch:
            _again_and_again(partial(request.answered, executor))
            return INTERRUPTED
        status = request.answered(executor, Store()).exit_status
    return HOLDS if allow_undecided and status == UNDECIDED else status


@dataclass(frozen=True)
class Request:
    paths: Sequence[Path]
    formulas: Sequence[str]
    define: Sequence[str]
    everything: bool
    only: Sequence[str]
    verbose: bool
    no_cache: bool
    assume: Sequence[str]
    effort: str
    seed: int
    jobs: int | None
    timeout: float | None
    json: Path | None
    html: Path | None
    sarif: Path | None

    def answered(self, executor: Executor | None, disk: "Store") -> "Ledger":
        """Read the documents, judge their claims, and deliver the result."""
        from ampverify.api.session import Session
        from ampverify.output.formulas_text import FormulaList
        from ampverify.output.sarif import sarif
        from ampverify.reruns.shelf import Shelf
        from ampverify.scanning.projects import document_at
        from checks.claims import Settings
        from checks.processes.pool import Pool

        settings, pool = Settings(self.effort, self.seed), Pool(executor, self.jobs)
        session = Session(self.assume, self.define, self.timeout)
        for path in self.paths:
            session.add_file(*document_at(path, disk), everything=self.everything or None)
        for formula in self.formulas:
            session.add_formula(formula)
        outputs = self.json, self.html, self.sarif
        archives = (own for path in self.paths for own in (path, *path.parents) if own.is_file())
        files.require_outputs(outputs, [*session.files, *archives])
        if self.only:
            session.keep_only(self.only)
        if not (session.declarations or session.listings):
            raise BadInput("nothing to check: no formula was found")
        is_verbose = self.verbose or bool(self.only) or not session.declarations
        shown = FormulaList(session.listings, session.sites, is_verbose=is_verbose)
        shelf = None if self.no_cache else Shelf(files.cache_folder() / "verdicts")
        watch = as_they_come(shown.show, *outputs)
        ledger = session.judged(pool, self.timeout, settings, watch=watch, shelf=shelf)
        deliver(
            lambda: ledger.to_dict() | {"command": self._command(), "documents": session.text()},
            self.json,
            lambda: shown.end(ledger, 0 if self.only else session.passed_over),
            self.html,
            {self.sarif: lambda: as_json(sarif(ledger, session.sites))} if self.sarif else {},
        )
        if not session.declarations:
            raise BadInput("nothing to check: no display makes a claim")
        return ledger

    def _command(self) -> list[str]:
        """Return the arguments that repeat the run."""
        given = {"-e": self.formulas, "--define": self.define, "--assume": self.assume}
        given |= {"--only": self.only, "--seed": [str(self.seed)]}
        flags = (word for flag, values in given.items() for own in values for word in (flag, own))
        command = ["check", *map(str, self.paths), *flags]
        if self.everything:
            command.append("--all")
        if self.effort != "standard":
            command += ["--effort", self.effort]
        return command


def _again_and_again(answer: Callable[["Store"], "Ledger"]) -> None:
    """Answer after each save, until Ctrl-C. A draft that cannot be read is no reason to stop."""
    from ampverify.output.terminal import console
    from ampverify.reruns.watching import changes, wait_for_a_save
    from ampverify.scanning.stores import Store

    earlier = None
    while True:
        try:
            ledger = answer(disk := Store())
        except BadInput as problem:
            if earlier is None and not any(disk.then()):
                raise
            remark(str(problem))
        else:
            if earlier is not None and not CTRL_C.was_heard:
                found = list(changes(earlier, ledger))
                console().print("Changed:" if found else "No verdict changed.", style="bold")
                for line in found:
                    console().print(f"  {line}", soft_wrap=True)
            earlier = ledger
        CTRL_C.is_saving = False
        if CTRL_C.was_heard:
            return
        console().print("Watching for a save. Ctrl-C ends it.", style="dim")
        wait_for_a_save(disk)
        console().rule(characters="-", style="dim")
