"""The commands and words that have a meaning of their own."""

import sympy as sp

_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu
nu xi pi rho sigma tau upsilon phi chi psi omega"""
GREEK = {
    *_GREEK.split(),
    *(f"var{name}" for name in ("epsilon", "theta", "rho", "sigma", "phi", "kappa")),
    *(
        [
            "Gamma",
            "Delta",
            "Theta",
            "Lambda",
            "Xi",
            "Pi",
            "Sigma",
            "Upsilon",
            "Phi",
            "Psi",
            "Omega",
            "ell",
        ]
    ),
}

FUNCTIONS = {
    "exp": sp.exp, "log": sp.log, "ln": sp.log, "abs": sp.Abs, "Abs": sp.Abs, "sign": sp.sign,
    "sgn": sp.sign, "erf": sp.erf, "erfc": sp.erfc, "sin": sp.sin, "cos": sp.cos, "tan": sp.tan,
    "sinh": sp.sinh, "cosh": sp.cosh, "tanh": sp.tanh, "coth": sp.coth, "sech": sp.sech,
    "arctan": sp.atan, "atan": sp.atan, "arcsin": sp.asin, "asin": sp.asin, "arccos": sp.acos,
    "acos": sp.acos,
}  # fmt: skip
"""Functions of one argument that need no brackets."""

BINDERS = {"lim", "sum", "prod", "min", "max", "inf", "sup", "argmin", "argmax"}
KEYWORDS = {
    **dict.fromkeys(("if", "for", "when", "whenever", "where", "provided", "with", "as"), "IF"),
    **dict.fromkeys(("otherwise", "else", "elsewhere"), "OTHERWISE"),
    "forall": "IF", "and": "AND", "wedge": "AND", "land": "AND", "or": "OR", "vee": "OR",
    "lor": "OR", "implies": "THEN", "Rightarrow": "THEN", "Longrightarrow": "THEN", "in": "IN",
}  # fmt: skip
AFTER_FOR = {"all", "every", "any", "each"}
WORDS = {
    *GREEK,
    *FUNCTIONS,
    *BINDERS,
    *KEYWORDS,
    *AFTER_FOR,
    "arg",
    "sqrt",
    "infty",
    "oo",
    "Var",
    "Pr",
    "Max",
    "Min",
}
"""Recognised with a backslash, in any font, or bare."""

RELATIONS = {
    "=": "==", "==": "==", ":=": "==", "equiv": "==", "coloneqq": "==", "triangleq": "==",
    "<": "<", "lt": "<", ">": ">", "gt": ">", "<=": "<=", "le": "<=", "leq": "<=", "leqslant": "<=",
    ">=": ">=", "ge": ">=", "geq": ">=", "geqslant": ">=", "!=": "!=", "ne": "!=", "neq": "!=",
    "sim": "~", "to": "→", "->": "→", "rightarrow": "→", "longrightarrow": "→", "downarrow": "↓",
    "searrow": "↓", "uparrow": "↑", "nearrow": "↑",
}  # fmt: skip

_FONTS = {
    "rm": "mathrm operatorname mathop mathit mathtt rm it tt",
    "text": "text textrm textmd textup textnormal textit textsf textsc texttt mbox hbox",
    "bb": "mathbb mathds mathbbm Bbb",
    "bold": "mathbf bm boldsymbol textbf bf",
    "sf": "mathsf sf",
    "cal": "mathcal cal",
    "scr": "mathscr",
    "frak": "mathfrak",
}
FONTS = {command: font for font, commands in _FONTS.items() for command in commands.split()}
FONT_SWITCHES = {"rm", "it", "tt", "bf", "sf", "cal"}
ACCENTS = {
    "hat": "hat", "widehat": "hat", "tilde": "tilde", "widetilde": "tilde", "bar": "bar",
    "overline": "bar", "check": "check",
}  # fmt: skip

NO_EFFECT = {
    ",", ";", ":", "!", " ", ">", "displaystyle", "textstyle", "scriptstyle", "limits", "nolimits",
    "nonumber", "notag", "thinspace", "medspace", "enspace", "xspace", "allowbreak", "qedhere",
    "mathstrut", "strut", "relax", "protect", "ensuremath", "boxed", "big", "Big", "bigg", "Bigg",
}  # fmt: skip
NO_EFFECT_WITH_ARGUMENT = {"label", "tag", "vphantom", "phantom", "hphantom", "color", "vspace"}
WIDE_SPACES = {"quad", "qquad", "hfill"}
TRANSPARENT_ENVIRONMENTS = {"split", "aligned", "gathered", "multlined"}
