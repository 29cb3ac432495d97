"""LaTeX as MathML, which browsers typeset with no script and no font to fetch."""

import html
import re
from xml.etree.ElementTree import Element, tostring

from latex2mathml.converter import convert_to_element
from markupsafe import Markup

from ampverify.output.plain_latex import without_packages
from ampverify.report.wrapping import wrapped
from checks.findings import Finding, Step
from derivation.internal_errors import frames_of
from derivation.printing.names import in_style

# A saved ledger may come from anyone, so only what draws mathematics is let through.
TAGS = re.compile(
    r"math|m(i|n|o|row|text|space|frac|sqrt|root|style|sub|sup|subsup|under|over|underover|table|tr|td|padded)"
)
ATTRIBUTES = {
    "stretchy",
    "fence",
    "form",
    "width",
    "linethickness",
    "mathvariant",
    "accent",
    "lspace",
    "rspace",
}
LONGEST, LONGEST_UNBROKEN = 20_000, 40
AS_WORDS = re.compile(r"\\(?:tag\*?|(?:short)?intertext|textsc)(?![a-zA-Z])")
UNSET = re.compile(r"\\(?:boxed|qedhere|allowbreak|nolimits|(?:display|text)style)(?![a-zA-Z])")


def scripted(text: str) -> Markup:
    """Set the x_i and x^{t+1} of plain text as subscripts and superscripts."""

    def script(found: re.Match[str]) -> str:
        tag = "sub" if found[0][0] == "_" else "sup"
        return f"<{tag}>{found[1] or found[2] or found[3] or found[4]}</{tag}>"

    # An underscore after a word is part of a name, as in sum_product.
    scripts = r"[_^]\{([^{}]*)\}|\^\(([^()]*)\)|\^([^\W_]+)|(?<![a-zA-Z0-9/]{2})_([^\W_]+)"
    return Markup(re.sub(scripts, script, str(Markup.escape(text))))


def typeset(shown: Finding | Step) -> list[Markup]:
    """Typeset a statement or a step, as one piece of markup for each line."""
    stacked = re.fullmatch(r"\\begin\{gathered\}(.*)\\end\{gathered\}", shown.latex, re.DOTALL)
    if not stacked:
        return [formula(shown.latex, shown.text)] if shown.text else []
    lines = zip(_outer_rows(stacked[1]), shown.text.splitlines(), strict=False)
    return [formula(latex, text) for latex, text in lines]


def _outer_rows(latex: str) -> list[str]:
    rows, depth = [""], 0
    for piece in re.split(r"(\\\\|\\begin|\\end)", latex):
        depth += (piece == r"\begin") - (piece == r"\end")
        if piece == r"\\" and not depth:
            rows.append("")
        else:
            rows[-1] += piece
    return rows


class Unvetted(Exception):
    """The converter gave a tag that is not allowed, or left LaTeX in its output."""


def authors_formula(latex: str, *, is_inline: bool = False) -> Markup:
    """Typeset a formula as its author wrote it, or else show its source."""
    plain = UNSET.sub("", without_packages(latex)).replace(r"\operatorname*", r"\operatorname")
    return formula(AS_WORDS.sub(r"\\;\\text", plain), latex, is_inline=is_inline)


def formula(latex: str, text: str, *, is_inline: bool = False) -> Markup:
    """Typeset a formula. What cannot be typeset is shown as text, never as raw LaTeX."""
    try:
        if 0 < len(latex) <= LONGEST:
            math = _vetted(convert_to_element(latex, display="inline" if is_inline else "block"))
            math = math if is_inline and len(latex) <= LONGEST_UNBROKEN else wrapped(math)
            return Markup(tostring(math, encoding="unicode", method="html"))
    except Unvetted:
        pass
    except Exception as error:  # the converter has many exceptions, with no common base
        if frames_of(error)[-1].is_ours:
            raise
    return Markup("<code>{}</code>").format(text)


def _vetted(element: Element) -> Element:
    content = html.unescape(element.text or "")
    if not TAGS.fullmatch(element.tag) or re.search(r"\\[a-zA-Z]|^&$", content):
        raise Unvetted(element.tag)
    if (element.tag, content) == ("mi", "~"):  # the converter takes ∼ for a letter
        element, content = Element("mo"), "∼"
    kept = Element(element.tag, {k: v for k, v in element.attrib.items() if k in ATTRIBUTES})
    kept.text = content
    if style := element.get("mathvariant", "").upper().replace("BOLD-", "BOLD "):
        # Browsers ignore the attribute, and take the letter of a font from Unicode.
        kept.text = "".join(in_style(own, style) or own for own in content)
    kept.extend([_vetted(child) for child in element])
    return kept
