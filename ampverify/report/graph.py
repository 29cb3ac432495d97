"""The layout of the dependency graph: claims in a column, with arcs beside them.

A column is the one shape that holds forty labelled nodes and still reads on a phone.
"""

from typing import NamedTuple

from ampverify.ledger import Ledger
from checks.findings import Entry

ROW, MARGIN, WIDTH = 26, 96, 400


class Node(NamedTuple):
    entry: Entry
    y: float
    is_shaken: bool


class Diagram(NamedTuple):
    width: int
    height: int
    margin: int
    nodes: list[Node]
    arcs: list[str]


def arc_diagram(ledger: Ledger, shaken: dict[str, list[str]]) -> Diagram:
    nodes = {e.id: Node(e, ROW * (k + 0.5), bool(shaken[e.id])) for k, e in enumerate(ledger)}
    arcs = []
    for node in nodes.values():
        for base in (nodes[id] for id in node.entry.heading.depends_on if id in nodes):
            bend = MARGIN - min(120, 10 + 24 * (abs(node.y - base.y) / ROW) ** 0.5)
            top, bottom = base.y + 4, node.y - 4
            arcs.append(f"M{MARGIN} {top} C{bend:.0f} {top} {bend:.0f} {bottom} {MARGIN} {bottom}")
    return Diagram(WIDTH, ROW * len(nodes), MARGIN, list(nodes.values()), arcs)
