"""From an author's rules on edges to a checked iteration on nodes."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ampverify.api.session import Session, blaming, path_of
from ampverify.judging import Watch
from ampverify.ledger import Ledger
from ampverify.output import reduction_text
from ampverify.scanning.transcript import transcript
from checks.claims import Settings, stopped_by
from checks.findings import Entry, Finding, Heading, Verdict
from checks.processes.deadline import DeadlineMissed, deadline
from checks.processes.pool import Pool
from checks.reduction_finding import all_of, finding_of
from derivation.cavity import NotReducible
from derivation.cavity.reduction import Reduction, reduction_of
from derivation.language.naming.scope import Scope
from numerics.errors import BadInput

SECONDS = 120
TOO_SLOW = (
    f"The expansion takes more than {SECONDS} s. Define a function for each long formula, with "
    "nothing that grows with N inside it: it is then expanded by its name."
)


def reduce(
    path: str | os.PathLike[str],
    *,
    effort: str = "standard",
    seed: int = 0,
    timeout: float | None = None,
) -> "Reduced":
    """Derive the iteration on nodes from a document's last rules for messages on edges.

    Each step is checked, and the result is run against the edge rules before it is given.
    """
    session, settings = Session(), Settings(effort, seed)
    scope = session.add_file(path_of(path), claims=False).scope
    return reduced(session, scope, settings, Pool(), timeout)


class Reduced:
    """The `ledger` has one claim, "reduction", with the steps. Unless it holds, it says why."""

    def __init__(
        self, ledger: Ledger, reduction: Reduction | None = None, document: str = ""
    ) -> None:
        self.ledger, self._document = ledger, document
        self._reduction = reduction if ledger.ok else None

    def latex(self) -> str:
        """A whole document: the author's rules, the steps and the iteration, marked for `check`."""
        if not self._reduction:
            raise BadInput(str(self))
        return self._document

    def __str__(self) -> str:
        if self._reduction:
            return reduction_text.as_text(self._reduction)
        failed = next(entry for entry in self.ledger if not entry.ok)
        return f"No algorithm was derived: {failed.finding.explanation}"

    def __repr__(self) -> str:
        return f"<Reduced: {self.ledger.summary()}>"

    def _repr_markdown_(self) -> str:
        findings = (entry._repr_markdown_() for entry in self.ledger)
        offered = reduction_text.as_markdown(self._reduction) if self._reduction else ""
        return "\n\n".join([offered or "**No algorithm was derived.**", *findings])


def reduced(
    session: Session,
    scope: Scope,
    settings: Settings,
    pool: Pool,
    timeout: float | None,
    steps: reduction_text.StepList | None = None,
) -> Reduced:
    """Reduce the rules of the one document that the session has read, without its claims.

    With `steps`, each step is shown as its verdict is reached, and Ctrl-C loses none.
    """
    path = session.files[0]
    judge = partial(Session.judged, pool=pool, timeout=timeout, settings=settings)
    if session.declarations:  # a definition or a rule has no meaning
        return Reduced(judge(session))
    on_edges = [found for found in scope.iterations if any(h.is_message for h in found.heads)]
    if not on_edges:
        raise BadInput(
            f"{path} has no rules for messages such as x^t_{{i \\to a}}; mark them with "
            "“% verify: iterate t from …”"
        )
    source = f"{path}:{on_edges[-1].line}"
    heading = Heading("reduction", "", source, "The edge rules reduce to an iteration on nodes")
    try:
        with blaming(source), deadline(SECONDS):
            reduction = reduction_of(scope, on_edges[-1])
    except BadInput:
        raise
    except (NotReducible, DeadlineMissed) as problem:
        finding = Finding(Verdict.INCONCLUSIVE, str(problem) or TOO_SLOW)
        return Reduced(Ledger([Entry(heading, finding)], settings))
    except Exception as error:
        return Reduced(Ledger([Entry(heading, stopped_by(error))], settings))
    authors, note = transcript(path), reduction_text.note_on(reduction)
    document = reduction_text.as_document(authors, reduction)
    watch = partial(steps.show, reduction, note) if steps else None
    finding = _checked(reduction, authors, document, judge, watch)
    return Reduced(Ledger([Entry(heading, finding, note=note)], settings), reduction, document)


def _checked(
    reduction: Reduction,
    authors: Sequence[str],
    document: str,
    judge: Callable[..., Ledger],
    watch: Watch | None,
) -> Finding:
    """Read and judge the document just as `check` would, so what is written is what held."""
    session, equations = _read(document), [*reduction.steps, *reduction.agreements]
    if len(session.declarations) != len(equations):
        problem = next(e for e in judge(session) if not e.finding.method).finding.reason
        return Finding(Verdict.INCONCLUSIVE, f"What was derived cannot be read back. {problem}")
    # Their ids would name the temporary file.
    session.declarations = [
        own._replace(heading=replace(own.heading, id=f"equation {number}"))
        for number, own in enumerate(session.declarations, start=1)
    ]
    if naive := reduction.without_onsager:
        other = _read(reduction_text.with_other_nodes(authors, reduction, naive))
        session.declarations.append(all_of(other.declarations))
    entries, cut = list(judge(session, watch=watch)), len(reduction.steps)
    pairs = list(zip(equations, entries, strict=False))
    return finding_of(pairs[:cut], pairs[cut:], entries[-1] if naive else None)


def _read(document: str) -> Session:
    with TemporaryDirectory() as folder:
        (path := Path(folder, "reduced.tex")).write_text(document, "utf-8")
        (session := Session()).add_file(path)
    return session
