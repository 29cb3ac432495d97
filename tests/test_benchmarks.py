"""The benchmarks are too long to run here, but what they take from the product must exist."""

import ast
from pkgutil import resolve_name

import pytest
from support import ROOT

from derivation.internal_errors import OWN_PACKAGES


def names_used(tree):
    """The dotted names that a script imports, and the attributes that it takes from those."""
    imported = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    attributes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    taken = ((ast.unparse(node.value), node.attr) for node in attributes)
    return [*imported.values(), *(f"{imported[of]}.{name}" for of, name in taken if of in imported)]


@pytest.mark.parametrize("path", sorted(ROOT.glob("benchmarks/*.py")), ids=lambda path: path.name)
def test_the_names_that_a_benchmark_uses_exist(path):
    for name in names_used(ast.parse(path.read_text("utf-8"))):
        if name.partition(".")[0] in OWN_PACKAGES:
            resolve_name(name)
