"""The macros that MyST and Jupyter Book take from YAML."""

import re
from collections.abc import Iterator

SETTINGS_FILES = ("myst.yml", "_config.yml")
SECTION = re.compile(r"(?m)^( *)(?:math|[mM]acros): *\n((?:\1 .*(?:\n|\Z)|[ \t]*(?:#.*)?\n)*+)")
ENTRY = re.compile(
    r"""(?m)^ +["']?\\{0,2}(?P<name>[a-zA-Z]+)["']? *:(?:\s+macro:)? +\[? *"""
    r"""(?:'(?P<single>(?:[^'\n]|'')*+)'|"(?P<double>(?:[^"\\\n]|\\.)*+)"|(?P<plain>\\.*))"""
)


def definitions_in(yaml: str) -> Iterator[str]:
    r"""Yield a definition in LaTeX for each entry under "math" or "macros".

    >>> print(*definitions_in("math:\n  '\\sq': '#1^2'\n"))
    \newcommand{\sq}[1]{#1^2}
    """
    for section in SECTION.finditer(yaml):
        for entry in ENTRY.finditer(section[2]):
            body = (
                (entry["single"] or "").replace("''", "'")
                or re.sub(r'\\([\\"])', r"\1", entry["double"] or "")
                or (entry["plain"] or "").partition(" # ")[0]
            )
            if entry["name"] not in ("title", "description"):
                arity = max(re.findall(r"#(\d)", body), default="0")
                yield f"\\newcommand{{\\{entry['name']}}}[{arity}]{{{body}}}"
