"""The index of the paper's claims.

It is read from the declarations' source, without importing them, so that listing and
selecting claims costs no SymPy start-up.
"""

import ast
import difflib
import importlib
import re
from collections.abc import Sequence
from functools import cache, partial
from importlib import resources

from checks.claims import Claim, Declaration, claim
from checks.findings import Heading
from checks.paper import MODULES
from numerics.errors import BadInput


@cache
def declarations() -> tuple[Declaration, ...]:
    """Every claim, in the paper's order."""
    found = []
    for module in MODULES:
        source = resources.files("checks.paper").joinpath(f"{module}.py").read_text("utf-8")
        for function in ast.parse(source).body:
            match function:
                case ast.FunctionDef(decorator_list=[ast.Call(func=ast.Name(id="claim")) as call]):
                    arguments = map(ast.literal_eval, call.args)
                    keywords = {str(k.arg): ast.literal_eval(k.value) for k in call.keywords}
                    found.append(
                        claim(*arguments, **keywords)(partial(_build, module, function.name))
                    )
    return tuple(found)


def select(selectors: Sequence[str]) -> list[Declaration]:
    """The claims named by ids, groups or places in the paper; all of them if none is given.

    >>> [d.heading.id for d in select(["III.3"])]
    ['large-beta.mean', 'large-beta.variance']
    """
    names = [(declaration, _names(declaration.heading)) for declaration in declarations()]
    for selector in selectors:
        if not isinstance(selector, str):
            raise TypeError(f"a selector must be a string such as 'large-beta', not {selector!r}")
        if not any(_plain(selector) in known for _, known in names):
            raise BadInput(f"no claim matches {selector!r}; did you mean {_nearest(selector)!r}?")
    wanted = set(map(_plain, selectors))
    return [declaration for declaration, known in names if not wanted or wanted & known]


def _build(module: str, function: str) -> Claim:
    return getattr(importlib.import_module(f"checks.paper.{module}"), function).build()


def _names(heading: Heading) -> set[str]:
    names = {heading.id, heading.id.split(".")[0], heading.section, heading.section.split("-")[0]}
    if heading.source.startswith("Lemma"):
        names.add(heading.source)
    if heading.source.startswith("Eq"):
        numbers = [int(number) for number in re.findall(r"\d+", heading.source)]
        names.update(f"eq{number}" for number in range(numbers[0], numbers[-1] + 1))
    return set(map(_plain, names))


def _plain(name: str) -> str:
    """One spelling for "Lemma III.3" and "iii.3", or "Eq. 9" and "eq9"."""
    return re.sub(r"^(lemma|section|§)|(?<=^eq)\.", "", name.lower().replace(" ", ""))


def _nearest(selector: str) -> str:
    ids = [declaration.heading.id for declaration in declarations()]
    # A group, or the part after the dot, may be what was meant.
    meanings = {part: id for id in reversed(ids) for part in (id, id.split(".")[1])}
    meanings |= {id.split(".")[0]: id.split(".")[0] for id in ids}
    return meanings[difflib.get_close_matches(selector.lower()[:100], meanings, 1, cutoff=0)[0]]
