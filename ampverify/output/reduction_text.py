"""A reduction as a marked document, as displays for a page, and in the terminal."""

from collections.abc import Callable, Iterator, Sequence

from rich.console import RenderableType
from rich.padding import Padding
from rich.text import Text

from ampverify.output.terminal import coloured, console, worked
from ampverify.scanning.transcript import inline
from checks.findings import Entry, Finding
from checks.reduction_finding import as_step, printed
from derivation.cavity.assembling.equations import Equation
from derivation.cavity.reduction import Loop, Reduction
from derivation.printing import latex, text
from derivation.printing.breaking import broken, displayed, for_a_notebook

PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb}
\sloppy"""
STAND_INS = {
    r"\bm": r"\boldsymbol",
    r"\mathds": r"\mathbb",
    r"\mathbbm": r"\mathbb",
    r"\mathscr": r"\mathcal",
    r"\coloneqq": ":=",
    r"\nicefrac": r"\frac",
    r"\sfrac": r"\frac",
}
"""These replace the commands of packages that the author may have loaded."""
EXACT = "Each node has a value: its message with no term left out"
PROVIDED = "The expansion holds provided that"
STEPS, NODES, AGREEMENT = "The expansion", "The iteration on nodes", "It agrees with the messages"


def as_document(authors: Sequence[str], reduction: Reduction) -> str:
    """Write the derivation as a document whose claims are the steps, and then the agreements."""
    exact = f"{EXACT},\n{_iterated(reduction, reduction.exact)}"
    steps = (f"{k}. {step.why}:\n{_checked(step)}" for k, step in enumerate(reduction.steps, 1))
    return _document(
        r"\section*{The messages}",
        *authors,
        rf"\section*{{{STEPS}}}",
        exact,
        *steps,
        *_on_nodes(reduction, reduction.nodes),
    )


def with_other_nodes(authors: Sequence[str], reduction: Reduction, nodes: Loop) -> str:
    """Write a document that claims only that these `nodes` agree with the messages."""
    return _document(*authors, *_on_nodes(reduction, nodes))


def as_displays(reduction: Reduction) -> list[dict[str, str]]:
    """List the titles and formulas of the iteration on nodes, for the report."""
    lines: list[dict[str, str]] = []
    parts = {
        NODES: reduction.nodes.rules,
        "From": reduction.nodes.starts,
        PROVIDED: reduction.conditions,
    }
    for title, rules in parts.items():
        if rules:
            lines.append({"title": title})
        lines += (
            {"latex": latex(rule, as_typed=True), "text": text(rule, as_typed=True)}
            for rule in rules
        )
    return lines


def as_text(reduction: Reduction) -> str:
    lines = as_displays(reduction)
    return "\n".join(line.get("title") or f"  {line['text']}" for line in lines)


def as_markdown(reduction: Reduction) -> str:
    lines = as_displays(reduction)
    return "\n\n".join(
        f"**{line['title']}**" if "title" in line else for_a_notebook(line["latex"])
        for line in lines
    )


def note_on(reduction: Reduction) -> str:
    """Say what the names of the nodes' values mean in the steps."""
    rules = ", ".join(text(rule, as_typed=True) for rule in reduction.exact.rules)
    return f"In the steps, {rules}."


class StepList:
    """Prints the steps one at a time. The entries that follow the steps are for `show_result`."""

    def __init__(self, show: Callable[[RenderableType], None]) -> None:
        self._show, self._count = show, 0

    def show(self, reduction: Reduction, note: str, entry: Entry) -> None:
        self._count += 1
        if self._count > len(reduction.steps):
            return
        if self._count == 1:
            self._show(Text.assemble(f"{note}\n\n", (STEPS, "bold")))
        step = as_step(reduction.steps[self._count - 1], entry)
        self._show(Padding.indent(worked([step], self._count), 1))


def show_result(reduction: Reduction | None, finding: Finding) -> None:
    """Print what follows the steps. The reduction is None unless it holds."""
    out = console()
    if finding.steps:
        out.print()
    if not reduction:
        out.print(Text.assemble(("No algorithm was derived: ", "bold"), finding.explanation))
        return
    for line in as_text(reduction).splitlines():
        out.print(line, style="" if line.startswith(" ") else "bold", soft_wrap=True)
    out.print(Text.assemble((f"\n{AGREEMENT}: ", "bold"), coloured(finding.verdict)))
    for line in (*finding.text.splitlines(), finding.reason):
        out.print(Padding.indent(line, 2))


def _document(*paragraphs: str) -> str:
    body = "\n\n".join(paragraphs)
    used = (
        rf"\providecommand{{{name}}}{{{other}}}"
        for name, other in STAND_INS.items()
        if name in body
    )
    return "\n".join([PREAMBLE, *used, r"\begin{document}", "", body, "", r"\end{document}", ""])


def _on_nodes(reduction: Reduction, nodes: Loop) -> Iterator[str]:
    yield rf"\section*{{{NODES}}}"
    yield f"What survives the limit is\n{_iterated(reduction, nodes)}"
    if conditions := ", ".join(latex(c, as_typed=True) for c in reduction.conditions):
        yield f"{PROVIDED} {inline(conditions)}."
    yield "\n".join([f"{AGREEMENT}:", *map(_checked, reduction.agreements)])


def _iterated(reduction: Reduction, loop: Loop) -> str:
    starts = ", ".join(latex(start, as_typed=True) for start in loop.starts)
    rows = (" \\\\\n  & \\quad ".join(broken(latex(r, as_typed=True))) for r in loop.rules)
    mark = f"% verify: iterate {latex(reduction.counter)}"
    display = "\\begin{align*}\n  & " + ", \\\\\n  & ".join(rows) + "\n\\end{align*}"
    if starts:
        return f"{mark} from {starts}\n{display}\nfrom {inline(starts)}."
    return f"{mark}\n{display}"


def _checked(equation: Equation) -> str:
    return f"% verify: check\n{displayed(printed(equation).latex)}"
