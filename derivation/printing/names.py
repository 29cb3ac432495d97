"""This module prints names as text, as LaTeX and in plain letters. Nothing reads these back."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress

import sympy as sp
from sympy import Basic

from derivation.terms.names import Name, Part, Verbatim

_SMALL = {
    name: unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}")
    for name in sp.core.alphabets.greeks
}
GREEK = {
    **_SMALL,
    **{name.capitalize(): letter.upper() for name, letter in _SMALL.items()},
    "varepsilon": "ϵ", "vartheta": "ϑ", "varrho": "ϱ", "varsigma": "ς", "varphi": "ϕ",
    "varkappa": "ϰ", "varpi": "ϖ", "ell": "ℓ", "hbar": "ℏ",
}  # fmt: skip
ACCENTS = {
    "hat": "\u0302", "tilde": "\u0303", "bar": "\u0304", "check": "\u030c", "breve": "\u0306",
    "underline": "\u0332",
    "dot": "\u0307", "ddot": "\u0308",
}  # fmt: skip
FONTS = {
    "cal": "SCRIPT", "scr": "BOLD SCRIPT", "frak": "FRAKTUR", "bb": "DOUBLE-STRUCK",
    "sf": "SANS-SERIF", "rm": "MONOSPACE", "bold": "BOLD",
}  # fmt: skip
STARS = {"": "", "star": "∗", "fivestar": "⋆", "dagger": "†", "ddagger": "‡"}
LATEX_STARS = {"star": "*", "fivestar": r"\star", "dagger": r"\dagger", "ddagger": r"\ddagger"}
SIGNS = {**GREEK, "lvert": "|", "rvert": "|", "cdot": "·", "lfloor": "⌊", "rfloor": "⌋"}
SIGNS |= {"mid": "|", "langle": "⟨", "rangle": "⟩", "lVert": "‖", "rVert": "‖", "to": "→"}
SIGNS |= {"sum": "Σ", "prod": "Π", "int": "∫", "partial": "∂", "infty": "∞", "sim": "∼"}
SUBSCRIPTS = {"+": "₊", "-": "₋"}

Show = Callable[[Basic], str]


def name_as_text(name: Name, show_index: Show) -> str:
    """Return a name in Unicode.

    >>> name_as_text(Name("tau", accents=("hat",), below=(Name("out"),)), str)
    'τ̂_out'
    """

    def shown(part: Part) -> str:
        if isinstance(part, Verbatim):
            return latex_as_text(part.text)
        return name_as_text(part, show_index) if isinstance(part, Name) else show_index(part)

    if name.spelled:
        return latex_as_text(str(name))
    letter = GREEK.get(name.letter, name.letter)
    stem = letter
    if name.font:
        stem = in_style(letter, FONTS[name.font]) or f"{name.font}({letter})"
    stem += "".join(ACCENTS[accent] for accent in name.accents)
    stem += STARS[name.star] + "′" * name.primes
    below, above = (name.joined(script, shown) for script in (name.below, name.above))
    return stem + SUBSCRIPTS.get(below, text_script("_", below)) + text_script("^", above)


def latex_as_text(latex: str) -> str:
    """Return an author's LaTeX with its fonts dropped, and its letters and signs in Unicode."""
    latex = re.sub(r"\\math[a-z]+\{([^{}]*)\}|\\left|\\right", lambda found: found[1] or "", latex)
    return re.sub(r"\\([a-zA-Z]+)", lambda word: SIGNS.get(word[1], word[1]), latex)


def text_script(mark: str, content: str) -> str:
    """Return a subscript or a superscript, in braces unless it is one word."""
    if not content or content.isalnum():
        return content and mark + content
    return f"{mark}{{{content.replace(' and ', ',').replace(' ', '')}}}"


def in_style(character: str, style: str) -> str | None:
    """Return the character of Unicode for a letter or a digit in a style, if there is one.

    >>> in_style("R", "DOUBLE-STRUCK"), in_style("+", "BOLD")
    ('ℝ', None)
    """
    letter = re.sub(r"^(LATIN|GREEK) | LETTER", "", unicodedata.name(character, ""))
    # The letters that Unicode had first, such as ℝ, are named apart from the rest.
    for prefix in (f"MATHEMATICAL {style}", style.replace("FRAKTUR", "BLACK-LETTER")):
        with suppress(KeyError):
            return unicodedata.lookup(f"{prefix} {letter}")
    return None


def name_as_latex(name: Name, show_index: Show) -> str:
    r"""Return a name in LaTeX.

    >>> print(name_as_latex(Name("tau", accents=("hat",), below=(Name("out"),)), str))
    \hat{\tau}_{\mathrm{out}}
    """

    def shown(part: Part) -> str:
        if isinstance(part, Verbatim):
            return part.text
        return name_as_latex(part, show_index) if isinstance(part, Name) else show_index(part)

    if name.spelled:
        return f"{{{name}}}"
    below, above = (
        name.joined(script, shown).replace("→", r"\to ").replace("·", r"\cdot ").strip()
        for script in (name.below, name.above)
    )
    marks = [LATEX_STARS.get(name.star), *[r"\prime"] * name.primes, above]
    raised = " ".join(filter(None, marks))
    if raised == r"\prime" and not below:
        return _latex_letter(name) + "'"
    scripts = (f"{mark}{{{script}}}" for mark, script in (("_", below), ("^", raised)) if script)
    return _latex_letter(name) + "".join(scripts)


def _latex_letter(name: Name) -> str:
    shown = name.letter
    if shown in GREEK:
        shown = rf"\{shown}"
    elif len(shown) > 1 and not (shown.isdigit() or name.font):
        shown = rf"\mathrm{{{shown}}}"
    if name.font:
        shown = (
            rf"\boldsymbol{{{shown}}}" if name.font == "bold" else rf"\math{name.font}{{{shown}}}"
        )
    for accent in name.accents:
        shown = rf"\{accent}{{{shown}}}"
    return shown


def in_plain_letters(names: Iterable[Name]) -> dict[Name, str]:
    """Spell each name for use as a key. Names that would look alike are numbered.

    >>> sorted(in_plain_letters([Name("xhat"), Name("x", accents=("hat",))]).values())
    ['xhat', 'xhat (2)']
    """
    alike: dict[str, list[Name]] = {}
    for name in sorted(set(names)):
        alike.setdefault(str(name), []).append(name)
    return {
        name: f"{spelling} ({k + 1})" if k else spelling
        for spelling, group in alike.items()
        for k, name in enumerate(group)
    }
