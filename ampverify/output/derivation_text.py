"""A derivation's results for the terminal, a paper, a notebook and the report."""

import re
import textwrap

from ampverify.output.derivation_lines import COLUMNS, Line, Prose, Results, account
from derivation.printing import latex
from derivation.printing.breaking import displayed, for_a_notebook

UNBROKEN_SPACE = "\0"


def as_text(results: Results) -> str:
    rows, indent = list[str](), ""
    for item in account(results):
        if isinstance(item, Prose) and item.is_title:
            rows, indent = [*rows, "", item.text], "  "
        else:
            is_formula = isinstance(item, Line)
            rows += (_wrapped(indent + row, is_formula) for row in item.text.splitlines())
    return "\n".join(rows)


def as_latex(results: Results) -> str:
    """Write the results as LaTeX, with the marks that `check` reads."""
    penalty = results.penalty
    positive = [f"{v} > 0" for v in ("b", r"\beta", *map(latex, penalty.parameters))]
    rows = [f"% verify: assume {', '.join([*positive, *map(latex, penalty.assumptions)])}"]
    for item in account(results):
        if isinstance(item, Line):
            mark = f"% verify: {item.mark}\n" if item.mark else ""
            rows.append(mark + displayed(item.latex))
        elif item.latex:
            rows += ["", _punctuated(item)] if item.is_title else [item.latex]
    return "\n".join(rows) + "\n"


def as_markdown(results: Results) -> str:
    return "\n\n".join(
        for_a_notebook(item.latex) if isinstance(item, Line) else _punctuated(item)
        for item in account(results)
        if item.latex and item.text
    )


def as_displays(results: Results) -> list[dict[str, str]]:
    """List the results for the report. A remark has text and no LaTeX."""
    return [
        {"title": item.text}
        if isinstance(item, Prose) and item.is_title
        else {"latex": item.latex if isinstance(item, Line) else "", "text": item.text}
        for item in account(results)
        if item.text
    ]


def _punctuated(prose: Prose) -> str:
    return f"{prose.latex}:" if prose.is_title else prose.latex


def _wrapped(row: str, is_formula: bool) -> str:
    """Wrap a row. A formula is broken before a sign, outside brackets if that is enough."""
    indent = " " * (len(row) - len(row.lstrip()) + (6 if is_formula else 0))
    for deepest in range(row.count("(") + 1):

        def space(found: re.Match[str], deepest: int = deepest) -> str:
            depth = row.count("(", 0, found.start()) - row.count(")", 0, found.start())
            is_open = depth <= deepest and row.startswith(("+ ", "- ", "if "), found.end())
            return " " if is_open or not is_formula else UNBROKEN_SPACE

        rows = textwrap.wrap(
            re.sub(" ", space, row),
            COLUMNS,
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        if max(map(len, rows)) <= COLUMNS:
            break
    return "\n".join(rows).replace(UNBROKEN_SPACE, " ")
