"""This module cuts one long formula in LaTeX into rows that fit a page."""

import re
from collections.abc import Iterator
from typing import NamedTuple

WIDTH = 58
"""This many letters fit on the line of a 10 pt article."""
NOTEBOOK_WIDTH, INDENT = 80, 2

TOKEN = re.compile(
    r"\\(?:begin|end)\{[^{}]*\}|\\(?:left|right)(?![a-zA-Z])\s*(?:\\[a-zA-Z]+|\\?.)"
    r"|\\[a-zA-Z]+|\\.|\S",
    re.DOTALL,
)
OPENING = re.compile(r"[{(\[]|\\\{|\\l(angle|[vV]ert|floor|ceil)$|\\begin\{|\\left(?!right|arrow)")
CLOSING = re.compile(r"[})\]]|\\\}|\\r(angle|[vV]ert|floor|ceil)$|\\end\{|\\right(?!arrow)")
RELATION = re.compile(r"[=<>]|\\([lg]eq?|neq?|sim|simeq|approx|equiv|propto|to|in)")
CONDITIONS = re.compile(r"\\q?quad\s*\\text\{\s*(for|where|if|with)\s*\}")
SIGNS = ("+", "-")
BARS = ("|", r"\|")
BEFORE_A_SIGN = (*SIGNS, "^", "_", "/", ",", r"\cdot", r"\times", r"\quad")
WORDS = re.compile(r"\\(lim|log|exp|min|max|sup|inf|(arc)?(sin|cos|tan)h?|det)")
ZERO_WIDTH = re.compile(
    r"\\(text|math[a-z]+|operatorname|boldsymbol|hat|bar|tilde|limits|[bB]igg?.?)"
)


class _Atom(NamedTuple):
    """An atom is one token, or an opening bracket with the atoms up to its partner."""

    token: str
    start: int
    inside: list["_Atom"]


def broken(latex: str, width: int = WIDTH) -> list[str]:
    r"""Cut a formula before relations and signs, into rows of `width` letters where possible.

    Conditions stay together, and their "for" or "where" stays on the row before them. A condition
    that started a row would be read as one that may belong to another statement.

    >>> broken(r"a + \frac{b + c}{2} = \left(d - e\right) - f", 12)
    ['a + \\frac{b + c}{2}', '= \\left(d - e\\right)', '- f']
    """
    if printed_width(latex) <= width:
        return [latex.strip()]
    leads = (CONDITIONS.match(latex, atom.start) for atom in _atoms(latex))
    end = next((lead.end() for lead in leads if lead), len(latex))
    rows: list[str] = []
    sides, conditions = _sides(latex[:end]), latex[end:]
    for side in [*sides, [conditions]] if conditions else sides:
        # A side that does not fit starts a row, unless it must be cut anyway after a short start.
        is_long = printed_width("".join(side)) > width - INDENT
        follows_a_name = len(rows) == 1 and printed_width(rows[0]) < width / 3
        pieces = side if is_long or follows_a_name else ["".join(side)]
        for k, piece in enumerate(pieces):
            may_join = rows and (k or not is_long or follows_a_name)
            room = width - INDENT if len(rows) > 1 else width
            if may_join and printed_width(rows[-1] + piece) <= room:
                rows[-1] += piece
            else:
                rows.append(piece)
    return [row.strip() for row in rows]


def stacked(rows: list[str]) -> str:
    """Join the rows of `broken` into one formula for any display. It needs amsmath."""
    if len(rows) < 2:
        return "".join(rows)
    # The indent tells the reader that a row with a leading minus continues the one above.
    return "\\begin{aligned}\n  & " + " \\\\\n  & \\quad ".join(rows) + "\n\\end{aligned}"


def for_a_notebook(latex: str) -> str:
    """Return a display in Markdown. Nothing reads it back, so its conditions may be cut too."""
    *rows, last = broken(latex, NOTEBOOK_WIDTH)
    first, *pieces = re.split(r"(?=\\text\{(?:where| and) \})", last)
    rows.append(first)
    for piece in pieces:
        is_full = printed_width(rows[-1] + piece) > NOTEBOOK_WIDTH
        rows[-1:] = [rows[-1], piece] if is_full else [rows[-1] + piece]
    return f"$$ {stacked(rows)} $$"


def displayed(latex: str, width: int = WIDTH) -> str:
    """Return a LaTeX display of the formula, in as many rows as it needs."""
    return rf"\[ {stacked(broken(latex, width))} \]"


def printed_width(latex: str) -> float:
    """Estimate how many letters wide the formula is when typeset."""
    return _width(_atoms(latex))


def _atoms(latex: str) -> list[_Atom]:
    levels: list[list[_Atom]] = [[]]
    for found in TOKEN.finditer(latex):
        if CLOSING.match(found[0]) and levels[1:]:
            levels.pop()
            continue
        levels[-1].append(atom := _Atom(found[0], found.start(), []))
        if OPENING.match(found[0]):
            levels.append(atom.inside)
    return levels[0]


def _sides(latex: str) -> list[list[str]]:
    """Return the terms of each side of a chain. Each term has its sign or relation before it."""
    cuts = [(0, True), *_cuts(_atoms(latex))]
    sides: list[list[str]] = []
    for (start, starts_a_side), (end, _) in zip(cuts, [*cuts[1:], (None, True)], strict=True):
        if starts_a_side:
            sides.append([])
        sides[-1].append(latex[start:end])
    return sides


def _cuts(atoms: list[_Atom]) -> Iterator[tuple[int, bool]]:
    """Yield each offset at which a row may start, and whether a new side starts there."""
    open_bars: set[str] = set()
    for k, (token, start, _) in enumerate(atoms):
        before = atoms[k - 1].token if k else "+"
        if token in (r"\quad", r"\qquad", ","):  # the next row could continue any item of a list
            return
        if token in BARS:
            open_bars ^= {token}
        elif open_bars or before in (*BEFORE_A_SIGN, ":", r"\not") or RELATION.fullmatch(before):
            continue
        elif token in SIGNS or RELATION.fullmatch(token):
            yield start, token not in SIGNS


def _width(atoms: list[_Atom], is_spaced: bool = True) -> float:
    total, rest = 0.0, atoms[::-1]
    while rest:
        token, _, inside = rest.pop()
        if token in (r"\frac", r"\binom") and rest[1:]:
            total += 0.5 + max(_width([rest.pop()], is_spaced), _width([rest.pop()], is_spaced))
        elif token in ("^", "_") and rest:
            total += 0.8 * _width([rest.pop()], is_spaced=False)
        elif token.startswith(r"\begin"):
            total += 2 + _table_width(inside)
        elif OPENING.match(token):
            total += _width(inside, is_spaced) + {"{": 0, "(": 1.4, "[": 1}.get(token, 2.2)
        elif token in SIGNS or RELATION.fullmatch(token):
            total += 2.3 if is_spaced else 1.4
        elif WORDS.fullmatch(token):
            total += len(token) - 1
        elif not ZERO_WIDTH.fullmatch(token):
            total += {r"\quad": 2, r"\sqrt": 1.7, r"\int": 2, r"\sum": 3, r"\,": 0.3}.get(token, 1)
    return total


def _table_width(atoms: list[_Atom]) -> float:
    rows: list[list[list[_Atom]]] = [[[]]]
    for atom in atoms:
        if atom.token == r"\\":
            rows.append([[]])
        elif atom.token == "&":
            rows[-1].append([])
        else:
            rows[-1][-1].append(atom)
    columns = range(max(map(len, rows)))
    return sum(2 + max(_width(row[k]) for row in rows if row[k:]) for k in columns) - 2
