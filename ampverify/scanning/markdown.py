"""Scanning Markdown, in its flavours for GitHub, Jekyll, Jupyter, R and Quarto."""

import html
import re
from collections.abc import Iterator

from ampverify.scanning.marks import Display, Input, Mark, mark_in
from ampverify.scanning.scanner import PARAGRAPH, Scanner

MARGIN = r"[ \t>]{0,12}(?:(?:[-*+]|\d{1,3}[.)]) +){0,3}"
"""The signs of quotations and of list items may stand before a block."""
PROSE = re.compile(
    rf"(?m:^{MARGIN}(?:`{{3,}}[^`\n]*$|~{{3,}}.*))|<!--"
    r"|(?P<ticks>`++)(?:[^\n]{1,500}?(?<!`)(?P=ticks)(?!`))?"
    r"|\{\{< *include +[^\s>]{1,500} *>\}\}"
    r"|<script type=.math/tex; *mode=display.>|\\{1,2}\[|\\begin\{[\w*]+\}|\\[a-zA-Z]+|\\\$|\$\$?"
)
FENCE = re.compile(MARGIN + r"(`{3,}|~{3,})\s*(\{?math\}?$)?")
# As in Pandoc, no space follows the first dollar or precedes the second, so prices are no formulas.
INLINE_MATH = re.compile(r"(?!\s)(?:[^$\\\n]|\\.){1,500}+(?<!\s)\$(?!\d)")
QUOTED = re.compile(r"[ \t]*(?:>[ \t]?)+")
SIGN_OF_MATH = re.compile(r"[=<>^]|\\[a-zA-Z]")
ENTITY = re.compile(r"&(?:lt|gt|amp);")


class MarkdownScanner(Scanner):
    def events(self) -> Iterator[Mark | Display | Input]:
        while piece := self.next(PROSE):
            start, inside = self.position - len(piece), self.position
            is_code = piece.startswith("`") and (self.before(start) or "`" in piece.lstrip("`"))
            if not is_code and (fence := FENCE.match(piece.rstrip())):
                end = self.skip_past(rf"(?m)^[ \t>]*{fence[1]}+ *$|\Z", piece, start)
                if fence[2]:  # MyST puts options first, as in :label: first
                    text = re.sub(r"(?m)^\s*:\w+:.*", "", self.text[inside:end])
                    yield self.unescaped(Display(text, self.where(inside)), inside)
            elif piece == "<!--":
                comment = self.text[inside : self.skip_past("-->", piece, start)].strip("-")
                yield from filter(None, [mark_in(comment, self.where(inside))])
            elif piece.startswith("<script"):
                end = self.skip_past("</script>", "<script>", start)
                yield Display(self.text[inside:end], self.where(inside))
            elif piece.startswith("{{<"):
                yield Input(piece.split("include", 1)[1].strip(" >}\"'"), "", self.where(start))
            elif piece == "$":
                self.skip_inline_formula()
            elif piece.endswith("\\["):
                yield from self.bracketed(piece, start)
            elif not is_code and not (piece == "$$" and self.is_price(start)):
                yield from (self.unescaped(found, start) for found in self.command(piece, start))

    def is_price(self, start: int) -> bool:
        """Tell whether two dollars in mid-line are a rating, as in "cheap ($$)"."""
        paragraph = PARAGRAPH.match(self.text, self.position)
        rest = paragraph[0] if paragraph else ""
        is_within_line = self.before(start).strip(" \t>") and rest.partition("\n")[0].strip()
        return bool(is_within_line) and "$$" not in rest and not SIGN_OF_MATH.search(rest)

    def skip_inline_formula(self) -> None:
        """Move past an inline formula, unless it defines a macro."""
        inline = INLINE_MATH.match(self.text, self.position)
        if inline and not re.search(r"\\(def|\w*command|Declare)", inline[0]):
            self.position = inline.end()

    def bracketed(self, opening: str, start: int) -> Iterator[Display]:
        """\\[ also escapes a bracket in prose, as in \\[1\\]. Doubled, it doubles all within."""
        closer, inside = opening.replace("[", "]"), self.position
        paragraph = PARAGRAPH.match(self.text, inside)
        text, is_closed, _ = (paragraph[0] if paragraph else "").partition(closer)
        starts_line = not self.before(start).strip(" \t>")
        if not (is_closed and SIGN_OF_MATH.search(text)) and not (starts_line and "]" not in text):
            return
        text = self.text[inside : self.skip_past(re.escape(closer), opening, start)]
        if opening == r"\\[":
            is_doubled = r"\\\\" in text or re.search(r"\\\\[a-zA-Z{]{3}", text)
            text = re.sub(r"\\([\\_*])" if is_doubled else r"(?<!\\)\\([_*])", r"\1", text)
        yield self.unescaped(Display(text, self.where(inside)), start)

    def comment_in_display(self, comment: str, closer: str) -> None:
        """End the display within a comment, since Markdown does so before TeX sees it."""
        if closer in comment:
            self.position += comment.index(closer) - len(comment)

    def before(self, position: int) -> str:
        """Return the start of the line that this position is in."""
        line_start = position - self.where(position).at.column + 1
        return self.text[line_start : min(position, line_start + 40)]

    def unescaped(self, display: Display, start: int) -> Display:
        """Remove the signs of a quotation, and the escapes that hide TeX from Markdown."""
        text = ENTITY.sub(lambda entity: html.unescape(entity[0]), display.text)
        if quoted := QUOTED.match(self.before(start)):
            signs = rf"\n[ \t]*(?:>[ \t]?){{1,{quoted[0].count('>')}}}"
            text = re.sub(signs, lambda found: "\n".ljust(len(found[0])), text)
        return display._replace(text=re.sub(r"(?<!\\)\\_", " _", text))
