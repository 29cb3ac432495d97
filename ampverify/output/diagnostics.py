"""Messages as a compiler prints them: a place, the source with a mark, and indented lines."""

from rich.cells import cell_len
from rich.padding import Padding
from rich.text import Text

from ampverify.output.streams import printable
from ampverify.output.terminal import console
from ampverify.scanning.sites import Site
from checks.findings import Entry

MOST_QUOTED, MARGIN = 4, 12


def show_at(source: str, verdict: Text, *lines: str) -> None:
    # FILE:LINE starts the line unbroken, so that editors can jump to it.
    console().print(Text.assemble(f"{_one_line(source)}: ", verdict), soft_wrap=True)
    for line in filter(None, lines):
        indented(line, 4)


def indented(line: str, depth: int, style: str = "") -> None:
    console().print(Padding.indent(Text(line, style=style), depth))


def quote(site: Site, entry: Entry) -> None:
    """Show the source as a compiler does, with a mark under what is to blame."""
    start, end = site.blamed(entry.finding)
    label = f" ({entry.heading.label})" if entry.heading.label else ""
    place = _one_line(f"{site.file}:{start.line}:{start.column}{label}")
    console().print(f"  --> {place}", soft_wrap=True, style="dim")
    for number in range(start.line, end.line + 1)[:MOST_QUOTED] if start < end else ():
        line = site.source(number).replace("\t", " ").rstrip()
        indent = len(line) - len(line.lstrip())
        first = start.column - 1 if number == start.line else indent
        last = end.column - 1 if number == end.line else len(line)
        width = console().width - MARGIN
        begin = max(indent, min(first - width // 4, len(line) - width))
        before = ("…" if begin > indent else "") + line[begin:first]
        marked, after = line[first : min(last, begin + width)], line[last : begin + width]
        after += "…" if len(line) > begin + width else ""
        quoted = Text.assemble((f"{number:>6} | ", "dim"), before, (marked, "bold red"), after)
        carets = " " * cell_len(printable(before)) + "^" * cell_len(printable(marked))
        console().print(quoted, soft_wrap=True)
        console().print(Text.assemble((f"{'':>6} | ", "dim"), (carets, "red")), soft_wrap=True)


def place_from(place: str, seen_from: str) -> str:
    """Shorten FILE:LINE to the line, if the file is that of the claim."""
    file, _, line = place.rpartition(":")
    return f"line {line}" if file == seen_from.rpartition(":")[0] else _one_line(place)


def _one_line(name: str) -> str:
    """Rich would obey a line break in a name, and silently drop some other control characters."""
    return printable(name).replace("\n", r"\n")
