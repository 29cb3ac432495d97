"""What the sentences beside a display say about its letters."""

import re

BEFORE, AFTER = 300, 100
INLINE = re.compile(r"\$([^$]{1,80})\$|\\\((.{1,80}?)\\\)")
BOUND = re.compile(r"[<>≤≥]|\\(?:[lg]eq?(?:slant)?|[lg]t|ll|gg|in)(?![a-zA-Z])")
POSITIVE = re.compile(r"[\w\\,{} ]+(?:>|\\geq?)\s*0\W*")


def bounded_letters(text: str, start: int, end: int) -> frozenset[str]:
    """The letters that a formula in the text nearby bounds, other than as positive."""
    before = re.split(r"\n[ \t]*\n(?=\s*\w)", text[max(0, start - BEFORE) : start])[-1]
    # The text before may start within a formula, so its dollars are paired from its end.
    before = before.rstrip("$")
    before = before.partition("$")[2] if before.count("$") % 2 else before
    after = text[end : end + AFTER].partition("\n\n")[0]
    formulas = (a or b for part in (before, after) for a, b in INLINE.findall(part))
    bounds = (f for f in formulas if BOUND.search(f) and not POSITIVE.fullmatch(f))
    return frozenset(a or b for f in bounds for a, b in re.findall(r"\\([a-zA-Z]+)|([a-zA-Z])", f))
