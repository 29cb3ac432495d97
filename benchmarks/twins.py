"""Files of true statements, each with a false twin. ⟦true¦false⟧ marks where the two differ."""

import re
from pathlib import Path
from typing import NamedTuple


class Case(NamedTuple):
    formula: str
    assume: list[str]
    define: list[str]


def twins(path: Path) -> list[tuple[Case, Case]]:
    lines = (line for line in path.read_text("utf-8").splitlines() if line and line[0] != "#")
    return [(_case(line, 1), _case(line, 2)) for line in lines]


def _case(line: str, side: int) -> Case:
    formula, *lists = [*re.sub("⟦(.*?)¦(.*?)⟧", rf"\{side}", line).split("@@"), "", ""][:3]
    assume, define = ([item for item in part.split(";;") if item.strip()] for part in lists)
    return Case(formula, assume, define)
