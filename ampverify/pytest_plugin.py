"""`pytest --verify-formulas docs/` collects each marked formula as a test.

Every pytest run imports this module, so it imports nothing heavy until the option is used.
"""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ampverify.api.session import Session
    from checks.claims import Declaration
    from checks.processes.workers import Workers

WORKERS: "pytest.StashKey[Workers]" = pytest.StashKey()
INPUTS: pytest.StashKey[dict[Path, set[Path]]] = pytest.StashKey()
"""It maps each folder to the files that its documents input."""


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("ampverify").addoption(
        "--verify-formulas",
        action="store_true",
        help="collect the formulas marked in LaTeX, Markdown and notebook files",
    )


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if not parent.config.getoption("verify_formulas"):
        return None
    from ampverify.scanning.documents import SUFFIXES

    if file_path.suffix.lower() not in SUFFIXES or _is_input_elsewhere(file_path, parent):
        return None
    return MarkedDocument.from_parent(parent, path=file_path)


def _is_input_elsewhere(path: Path, parent: pytest.Collector) -> bool:
    """Tell whether a file is a chapter, which is checked through the main file with its macros."""
    if path.suffix != ".tex" or parent.session.isinitpath(path):
        return False
    folders = (folder for folder in path.parents if _is_collected(folder, parent.session))
    known = parent.config.stash.setdefault(INPUTS, {})
    return any(path.resolve() in _inputs_of_files_in(folder, known) for folder in folders)


def _is_collected(folder: Path, session: pytest.Session) -> bool:
    return any(map(session.isinitpath, (folder, *folder.parents)))


def _inputs_of_files_in(folder: Path, known: dict[Path, set[Path]]) -> set[Path]:
    from ampverify.scanning.documents import Document
    from numerics.errors import BadInput

    if folder not in known:
        known[folder] = set()
        for path in folder.glob("*.tex"):
            document = Document(path)
            with suppress(BadInput):  # it is reported when that file is collected
                deque(document.events(), maxlen=0)
                known[folder] |= {file.resolve() for file in document.files[1:]}
    return known[folder]


class MarkedDocument(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        from ampverify.api.session import Session
        from numerics.errors import BadInput

        session = Session()
        try:
            session.add_file(self.path)
        except BadInput as error:
            raise self.CollectError(str(error)) from None
        for declaration in session.declarations:
            name = os.path.relpath(declaration.heading.id, self.path.parent)
            yield MarkedFormula.from_parent(
                self, name=name, declaration=declaration, formulas=session
            )


class MarkedFormula(pytest.Item):
    def __init__(self, *, declaration: "Declaration", formulas: "Session", **options: Any) -> None:
        super().__init__(**options)
        self.declaration, self.formulas = declaration, formulas

    def runtest(self) -> None:
        from checks.processes.pool import Pool
        from checks.processes.workers import Workers

        if WORKERS not in self.config.stash:
            self.config.stash[WORKERS] = Workers()
            self.config.add_cleanup(self.config.stash[WORKERS].close)
        (entry,) = self.formulas.judged(
            Pool(workers=self.config.stash[WORKERS]), only=self.declaration
        )
        if not entry.ok:
            found = entry.finding
            lines = (
                f"{entry.heading.source}: {entry.verdict}",
                found.text,
                found.diagnosis,
                entry.note,
            )
            pytest.fail("\n".join(filter(None, lines)), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        file, _, line = self.declaration.heading.source.rpartition(":")
        return Path(file), int(line) - 1, f"formula at {self.name}"
