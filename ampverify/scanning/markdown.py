"""Scanning Markdown, in its flavours for GitHub, Jekyll, Jupyter, MyST, R and Quarto."""

import html
import re
from collections.abc import Iterator
from enum import Enum, auto
from functools import cached_property, partial
from pathlib import Path

from ampverify.scanning.events import Boundary, Display, Reference, Words
from ampverify.scanning.marks import mark_in
from ampverify.scanning.myst import definitions_in
from ampverify.scanning.scanner import Scanner, obey
from ampverify.scanning.signals import Input, Region, RunInHead, Signal
from ampverify.scanning.theorems import HEAD, KINDS, end_of, kind_of
from derivation.language.parsing.lexing.displays import DELIMITER
from derivation.language.parsing.lexing.macros import DEFINERS
from derivation.language.parsing.lexing.packages import load_package

MARGIN = r"[ \t>]{0,12}(?:(?:[-*+]|\d{1,3}[.)]) +){0,3}"
"""The signs of quotations and of list items may stand before a block."""
TARGET = r"\((?:[^()\n$]|\([^()\n]{0,100}\)){0,500}+\)"
PIECES = {
    "fence": rf"^{MARGIN}(?P<rule>`{{3,}}+(?=[^`\n]*$)|~{{3,}}+|:{{3,}}+)[ \t]*(?P<info>.*)",
    "blank": r"^[ \t>]*+(?:[-=*_+][- =*_+]{2,}+)?\n",
    "percent": r"^[ \t>]*+%++",
    "heading": r"^[ >]{0,3}#{1,6}[ \t]+|^(?=\w.*\n(?:={3,}|-{3,})[ \t]*$)\b(?P<letter>\w)",
    "aside": r"^[ \t>]*+(?:\|(?=.*\|[ \t]*$)|\[\^[^]\n]{1,80}\]:)",
    "unprinted": r"^(?:\[[^]\n]{1,80}\]: |@def |[ \t]*:[\w-]{1,40}:(?!\S))[^$\\<\n]*+$"
    r"|^\([\w:.-]{1,80}\)=$"
    rf"|!\[[^]\n]{{0,500}}+\]{TARGET}|\[(?:\^|-?@(?!eq-))[^]\n]{{1,200}}+\]"
    r"|\{[:#.][^{}\n$]{1,200}\}",
    "margin": r"^[ \t>]*+(?:(?:[-*+]|\d{1,3}[.)]) +)+|^[ \t]*+>[ \t>]*|^(?: {4}|\t)",
    "html_comment": r"<!--",
    "role": r"\{(?P<role_name>[\w:-]{1,30})\}`(?P<content>[^`]{1,2000})`",
    "code": r"(?P<ticks>`++)(?:[^\n]{1,500}?(?<!`)(?P=ticks)(?!`))?",
    "template": r"\{\{[<% ][^{}\n$]{1,500}\}\}|\{%[^{}\n$]{1,500}%\}",
    "tag": r"</?(?P<element>[a-zA-Z][a-zA-Z\d]*+)(?::[^\s<>]{1,500}|\s[^<>$\\]{0,1000})?/?>",
    "reference": r"\[?@(?P<quarto>eq-[\w-]*\w)\]?|\[\]\(#(?P<anchor>[\w:.-]{1,80})\)",
    "brackets": r"\\{1,2}[\[(]",
    "tex": r"\\(?:begin|end)\{[\w*]+\}|\\[a-zA-Z]+",
    "dollars": r"\$\$?",
    "escape": r"\\[^\w\s]|\\_|&#?\w{2,8};",
    "markup": rf"\]{TARGET}|\[(?=!\[|[^][\n]{{0,300}}+\]\()|\*++|~~|(?<!\w)_++|(?<!_)_++(?!\w)",
}
"""Each kind of piece is read by the method of its name."""
PROSE = re.compile("|".join(f"(?P<{name}>{piece})" for name, piece in PIECES.items()), re.MULTILINE)
FRONT_MATTER = re.compile(r"(---|\+\+\+)[ \t]*\n(?=[\w#-]+ ?[:= ])(?:.*\n){1,300}?\1[ \t]*$", re.M)
DIRECTIVE = re.compile(r"\{([\w:-]+)(?:[ ,][^{}]*)?\}[ \t]*")
CODE_DIRECTIVES = re.compile(
    r".*code.*|literalinclude|raw|eval-rst|mermaid|graphviz|tikz|toctree|bibliography|ipython3?"
    r"|jupyter-execute|python|r|julia|bash|"
)
ASIDE_DIRECTIVES = re.compile(r"algorithm|figure.*|image|.*table")
# As in Pandoc, no space follows the first dollar or precedes the second, so prices are no formulas.
INLINE_MATH = re.compile(
    r"`(?P<github>[^`]{1,2000})`\$"
    r"|(?!\s)(?P<tight>(?:[^$\\\n]|\\.|\n(?![ \t>]*[\n<`])){1,1000}+)(?<!\s)\$(?!\d)"
    r"|(?=[^$\n]{0,500}[=^_\\<]| ?\w ?\$)(?P<loose>(?:[^$\\\n`]|\\.){1,500}+)\$(?![\d$])"
)
AFTER_DISPLAY = re.compile(
    r"[ \t]*(?:\{#(?P<quarto>[\w:.-]+)[^{}\n]*\}|\((?P<myst>[\w:.-]+)\)$)", re.M
)
END_OF_LINE = re.compile(r"(?:[ \t.,;]|<[^<>\n]*>|\{[^{}\n]*\}+|\([\w:.-]+\)|<!--.*?-->)*+$", re.M)
QUOTED = re.compile(r"[ \t]*(?:>[ \t]?)+")
SIGN_OF_MATH = re.compile(r"[=<>^]|\\[a-zA-Z]")
ENTITY = re.compile(r"&(?:lt|gt|amp);")
DEFINER = re.compile(rf"\\({'|'.join(DEFINERS)})(?![a-zA-Z])")
REQUIRE = re.compile(r"\\require\{(\w+)\}")


class Flavour(Enum):
    COMMON = auto()
    KRAMDOWN = auto()
    MYST = auto()


def flavour_of(text: str, path: Path) -> Flavour:
    """Guess which program the text was written for."""
    if path.suffix.lower() in (".rmd", ".qmd"):
        return Flavour.COMMON
    text = re.sub(r"<!-- verify:.*?-->", "", text)
    directives = re.findall(r"(?m)^[ \t>]*(?:```+|:::+)\{([\w:-]+)\}", text)
    is_myst = any(name == "code-cell" or not CODE_DIRECTIVES.fullmatch(name) for name in directives)
    if is_myst or re.search(r"(?m)\{(?:math|eq)\}`|^% *verify:", text):
        return Flavour.MYST
    if path.suffix.lower() == ".ipynb":
        return Flavour.COMMON
    front = FRONT_MATTER.match(text)
    is_jekyll = "_posts" in path.resolve().parts or (front and "\nlayout:" in front[0])
    # Nobody displays a lone symbol in mid-sentence.
    symbols = re.findall(r"\w \$\$ ?[\\\w^{}]{1,20} ?\$\$", text)
    singles = re.findall(r"(?<![$\\])\$[^$\s][^$\n]{0,80}(?<!\s)\$(?![$\d])", text)
    if is_jekyll or re.search(r"\{:[ .:]", text) or len(symbols) > len(singles):
        return Flavour.KRAMDOWN
    return Flavour.COMMON


class MarkdownScanner(Scanner):
    flavour = Flavour.COMMON
    line_ends_with: Signal | None = None
    is_in_list = False

    @cached_property
    def fences(self) -> list[tuple[str, Signal]]:
        """The rule that opened each directive or div that is open, and what its closing means."""
        return []

    @cached_property
    def last_closing_tags(self) -> dict[str, int]:
        return {tag[1]: tag.start() for tag in re.finditer(r"</(\w+)>", self.text)}

    def events(self, flavour: Flavour) -> Iterator[Signal]:
        self.flavour = flavour
        if front := self.take(FRONT_MATTER):
            yield from (self.defined(partial(obey, text)) for text in definitions_in(front[0]))
        for found in self.pieces(PROSE):
            if isinstance(found, Words):
                yield from self.words(found.text)
            else:
                if self.text[found.start() - 1 : found.start()] == "\n":
                    yield from self.words("\n")
                yield from getattr(self, found.lastgroup or "")(found)
        yield from self.words("\n")

    def words(self, text: str) -> Iterator[Signal]:
        if self.line_ends_with and "\n" in text:
            line, _, text = text.partition("\n")
            yield from (Words(line.rstrip("# ")), self.line_ends_with)
            self.line_ends_with = None
        yield Words(text)

    def fence(self, found: re.Match[str]) -> Iterator[Signal]:
        rule, info = found["rule"], found["info"].strip()
        directive = DIRECTIVE.match(found["info"])
        name = directive[1] if directive else ""
        if not info and self.fences and rule.startswith(self.fences[-1][0]):
            yield self.fences.pop()[1]
        elif "math" in (name, info):
            yield from self.math_fence(
                found, found.start("info") + (directive.end() if directive else 4)
            )
        elif name == "include" and directive:
            self.fenced(found)
            yield Input(info[directive.end() :], "", self.where(found.start()))
        elif self.holds_prose(name) or (rule[0] == ":" and "code" not in name):
            yield from self.directive(rule, name or info)
        else:
            self.fenced(found)
            yield Boundary.PARAGRAPH

    def holds_prose(self, directive: str) -> bool:
        """Outside MyST, a name in braces after a fence is mostly a language, as in ```{r}."""
        is_myst = self.flavour is Flavour.MYST and not CODE_DIRECTIVES.fullmatch(directive)
        return is_myst or bool(kind_of(directive))

    def directive(self, rule: str, name: str) -> Iterator[Signal]:
        """Open one of MyST's directives, or one of Quarto's divs."""
        if not (name := name.replace("prf:", "")):
            return
        quarto = re.search(r"#(\w+)-", name)
        prefix = {"exr": "exercise", "prp": "proposition", "cnj": "conjecture"}
        kind = kind_of(prefix.get(quarto[1], quarto[1]) if quarto else re.sub(r"=.*", "", name))
        signals: tuple[Signal, Signal] = (Boundary.PARAGRAPH, Boundary.PARAGRAPH)
        if ASIDE_DIRECTIVES.fullmatch(name) or (quarto and quarto[1] in ("fig", "tbl", "alg")):
            signals = (Region.ASIDE, Region.END_OF_ASIDE)
        elif kind and name.endswith(("-start", "-end")):  # the part lies between two directives
            signals = (kind if name.endswith("-start") else end_of(kind), Boundary.PARAGRAPH)
        elif kind:
            signals = (kind, end_of(kind))
        # Quarto closes a div with any row of colons.
        self.fences.append((rule[:3] if rule[0] == ":" else rule, signals[1]))
        yield signals[0]

    def fenced(self, found: re.Match[str]) -> int:
        """Move past the fence that closes this one, and return where it starts."""
        return self.skip_past(rf"(?m)^[ \t>]*{found['rule']}+ *$|\Z", found[0], found.start())

    def math_fence(self, found: re.Match[str], inside: int) -> Iterator[Signal]:
        text, labels = self.text[inside : self.fenced(found)], []
        option = re.compile(r"(?m)^[ \t>]*(?::[\w-]+:|(?:label|name|nowrap|class): |---$).*")
        for line in option.finditer(text):
            if label := re.search(r"(?:label|name):\s*(\S+)", line[0]):
                labels.append((label[1], self.where(inside + line.start()).at.line))
        # MyST sets the parts between blank lines as rows of their own.
        text = option.sub("", text)
        if found["info"][0] == "{" and r"\begin" not in text:
            text = re.sub(r"(?<=[^\s\\])(?=[ \t]*\n[ \t]*\n\s*+\S)", r" \\\\", text)
        for signal in self.display(found.start("rule"), inside, text):
            if isinstance(signal, Display):
                yield signal._replace(labels=(*labels, *signal.labels))
            else:
                yield signal

    def blank(self, found: re.Match[str]) -> Iterator[Signal]:
        self.is_in_list &= self.text[self.position : self.position + 1].isspace()
        yield Boundary.PARAGRAPH

    def percent(self, found: re.Match[str]) -> Iterator[Signal]:
        """Read one of MyST's comments. In other flavours only a mark is taken for one."""
        line = re.compile(".*").match(self.text, self.position)
        mark = mark_in(line[0], self.where(self.position)) if line else None
        if line and (mark or self.flavour is Flavour.MYST):
            self.position = line.end()
            yield from filter(None, [mark])

    def heading(self, found: re.Match[str]) -> Iterator[Signal]:
        self.line_ends_with = Boundary.PARAGRAPH
        yield Boundary.HEADING
        yield from self.run_in_head(found.start() if found["letter"] else found.end())
        yield Words(found["letter"] or "")

    def run_in_head(self, position: int) -> Iterator[RunInHead]:
        head = HEAD.match(self.text[position : position + 40].partition("\n")[0] + ".")
        if head and head[1][0].isupper() and (kind := KINDS.get(head[1].lower())):
            yield RunInHead(kind)

    def aside(self, found: re.Match[str]) -> Iterator[Signal]:
        self.line_ends_with = Region.END_OF_ASIDE
        yield Region.ASIDE

    def unprinted(self, found: re.Match[str]) -> Iterator[Signal]:
        yield from ()

    def margin(self, found: re.Match[str]) -> Iterator[Signal]:
        if found[0].strip(" \t>"):
            self.is_in_list = True
            yield Boundary.PARAGRAPH
        elif found[0].isspace() and not (self.is_in_list or self.fences):
            # Indented code follows a blank line. Formulas are often indented by mistake.
            code = re.compile(r"(?<=\n\n)(?:(?: {4}|\t)[^$\\<`\n]*+(?:\n|\Z))+")
            if block := code.match(self.text, found.start()):
                self.position = block.end()

    def html_comment(self, found: re.Match[str]) -> Iterator[Signal]:
        text = self.text[found.end() : self.skip_past("-->", "<!--", found.start())]
        yield from self.comment(text.strip("-"), found.end())

    def role(self, found: re.Match[str]) -> Iterator[Signal]:
        name, content = found["role_name"], found["content"]
        if name == "math":
            yield from self.inline(found.start(), found.start("content"), content)
        elif name in ("eq", "ref", "numref", "prf:ref", "math:numref"):
            yield Reference(content.rpartition("<")[2].strip("> "))

    def code(self, found: re.Match[str]) -> Iterator[Signal]:
        yield from ()

    def template(self, found: re.Match[str]) -> Iterator[Signal]:
        if included := re.fullmatch(r"\{\{< *include +(\S+?) *>\}\}", found[0]):
            yield Input(included[1].strip("\"'"), "", self.where(found.start()))
        elif block := re.match(r"\{%-? *(highlight|comment)\b", found[0]):
            self.skip_past(rf"\{{%-? *end{block[1]} *-?%\}}|\Z", found[0], found.start())

    def tag(self, found: re.Match[str]) -> Iterator[Signal]:
        name, opens, start = found["element"].lower(), found[0][1] != "/", found.start()
        if name == "script" and "math/tex" in found[0]:
            text = self.text[found.end() : self.skip_past("</script>", "<script>", start)]
            read = self.display if "mode=display" in found[0] else self.inline
            yield from read(start, found.end(), text)
        elif name in ("script", "style", "pre", "code") and opens:
            if self.position <= self.last_closing_tags.get(name, -1):
                self.skip_past(f"</{name}>", found[0], start)
        elif name in ("figure", "table", "figcaption", "d-footnote"):
            yield Region.ASIDE if opens else Region.END_OF_ASIDE
        elif re.fullmatch(r"h[1-6]|p|li|div|blockquote|center", name):
            yield Boundary.HEADING if opens and name[0] == "h" else Boundary.PARAGRAPH
        elif name in ("b", "strong", "i", "em") and opens and self.starts_line(start):
            yield from self.run_in_head(self.position)
        elif name == "br":
            yield Words(" ")

    def reference(self, found: re.Match[str]) -> Iterator[Signal]:
        yield Reference(found["quarto"] or found["anchor"])

    def tex(self, found: re.Match[str]) -> Iterator[Signal]:
        if required := REQUIRE.match(self.text, found.start()):
            self.position = required.end()
            yield self.defined(partial(load_package, required[1]))
        else:
            yield from self.command(found[0], found.start())

    def escape(self, found: re.Match[str]) -> Iterator[Signal]:
        yield Words(found[0][1] if found[0][0] == "\\" else html.unescape(found[0]))

    def markup(self, found: re.Match[str]) -> Iterator[Signal]:
        if found[0][0] in "*_" and self.starts_line(found.start()):
            yield from self.run_in_head(self.position)

    def dollars(self, found: re.Match[str]) -> Iterator[Signal]:
        start, inside = found.span()
        if found[0] == "$":
            formula = INLINE_MATH.match(self.text, inside)
            if formula and not DELIMITER.search(formula[0].replace("\\\\", "")):
                self.position, form = formula.end(), formula.lastgroup or ""
                yield from self.inline(start, formula.start(form), formula[form])
            else:
                yield Words("$")
        elif self.is_price(start):
            yield Words("$$")
        else:
            text = self.text[inside : self.skip_display("$$", "$$", start)]
            is_alone = self.starts_line(start) and END_OF_LINE.match(self.text, self.position)
            # The dollars may also have lines of their own within a paragraph.
            is_block = is_alone or re.match(r"[ \t]*\n", text) or DELIMITER.search(text)
            is_inline = self.flavour is Flavour.KRAMDOWN and not is_block
            yield from (self.inline if is_inline else self.display)(start, inside, text)

    def inline(self, start: int, inside: int, text: str) -> Iterator[Signal]:
        """Yield an inline formula, unless it is there to define macros."""
        end = self.position
        yield from self.required(text)
        if DEFINER.search(text):
            self.position = inside
            while found := DEFINER.search(self.text, self.position, end):
                self.position = found.end()
                yield from self.definition(found[1], found.start())
            self.position = max(end, self.position)
            return
        # Between dollars, \| is a norm unless it hides a bar from a table or from kramdown.
        is_escaped = self.text[start] == "\\" and self.text[start + 1] == "\\"
        has_bars = is_escaped or self.line_ends_with is Region.END_OF_ASIDE
        if has_bars or (self.flavour is Flavour.KRAMDOWN and self.text[start + 1] != "$"):
            text = _unescaped_bars(text, is_certain=has_bars)
        if r"\begin" not in text and r"\substack" not in text:
            text = re.sub(r"\\(\\[a-zA-Z{},;!|])", r"\1", text)
        yield from super().inline(start, inside, self.unescaped(text, start))

    def display(
        self, start: int, inside: int, text: str, *, is_enclosed: bool = False
    ) -> Iterator[Signal]:
        yield from self.required(text)
        text, label = self.unescaped(text, start), self.take(AFTER_DISPLAY)
        for signal in super().display(start, inside, text, is_enclosed=is_enclosed):
            if label and isinstance(signal, Display):
                named = (label["quarto"] or label["myst"], self.where(label.start()).at.line)
                yield signal._replace(labels=(*signal.labels, named))
            elif text.strip() or not REQUIRE.search(self.text, inside, self.position):
                yield signal

    def required(self, formula: str) -> Iterator[Signal]:
        yield from (self.defined(partial(load_package, name)) for name in REQUIRE.findall(formula))

    def is_price(self, start: int) -> bool:
        """Tell whether two dollars in mid-line are a rating, as in "cheap ($$)"."""
        rest = self.rest_of_paragraph()
        is_within_line = self.before(start).strip(" \t>") and rest.partition("\n")[0].strip()
        return bool(is_within_line) and "$$" not in rest and not SIGN_OF_MATH.search(rest)

    def skip_inline_formula(self) -> None:
        """Move past an inline formula, unless it defines a macro."""
        inline = INLINE_MATH.match(self.text, self.position)
        if inline and not re.search(r"\\(def|\w*command|Declare)", inline[0]):
            self.position = inline.end()

    def brackets(self, found: re.Match[str]) -> Iterator[Signal]:
        """\\[ also escapes a bracket in prose, as in \\[1\\]. Doubled, it doubles all within."""
        opening, (start, inside) = found[0], found.span()
        closer = opening.replace("[", "]").replace("(", ")")
        text, is_closed, _ = self.rest_of_paragraph().partition(closer)
        if opening.endswith("("):
            is_formula = bool(is_closed) and not re.fullmatch(r"[\w ,.]*[a-z]{3} [\w ,.]*", text)
        else:
            is_block = self.starts_line(start) and "]" not in text
            is_formula = bool(is_closed and SIGN_OF_MATH.search(text)) or is_block
        if not is_formula:
            yield Words(opening[-1])
            return
        text = self.text[inside : self.skip_past(re.escape(closer), opening, start)]
        if opening == r"\\[" and (r"\\\\" in text or re.search(r"\\\\[a-zA-Z{]{3}", text)):
            text = re.sub(r"\\([\\_*])", r"\1", text)
        yield from (self.inline if opening.endswith("(") else self.display)(start, inside, text)

    def comment_in_display(self, comment: str, closer: str) -> None:
        """End the display within a comment, since Markdown does so before TeX sees it."""
        if closer in comment:
            self.position += comment.index(closer) - len(comment)

    def before(self, position: int) -> str:
        """Return the start of the line that this position is in, without comments."""
        line_start = self.line_start(position)
        return re.sub(r"<!--.*?-->", "", self.text[line_start : min(position, line_start + 500)])

    def starts_line(self, position: int) -> bool:
        return bool(re.fullmatch(rf"{MARGIN}(?:\s|<[^<>]*>)*+", self.before(position)))

    def unescaped(self, text: str, start: int) -> str:
        """Remove the signs of a quotation, and the escapes that hide TeX from Markdown."""
        text = ENTITY.sub(lambda entity: html.unescape(entity[0]), REQUIRE.sub("", text))
        if quoted := QUOTED.match(self.before(start)):
            signs = rf"\n[ \t]*(?:>[ \t]?){{1,{quoted[0].count('>')}}}"
            text = re.sub(signs, lambda found: "\n".ljust(len(found[0])), text)
        if r"\\{" in text and r"\\}" in text:
            text = re.sub(r"\\(\\[{}])", r" \1", text)
        return re.sub(r"(?<!\\)\\([_*])", r" \1", text)


def _unescaped_bars(text: str, *, is_certain: bool) -> str:
    r"""Turn \| into a bar. If it may be a norm, do so only where it has no partner."""
    if is_certain or text.count(r"\|") % 2:
        return re.sub(r"(?<!\\)\\\|", "|", text)
    return text
