"""The printers show a formula as LaTeX, or as one line of Unicode that a terminal can wrap."""

from derivation.printing.as_latex import latex
from derivation.printing.as_text import text

__all__ = ["latex", "text"]
