"""What names mean by custom, where their author has said nothing of them."""

from collections.abc import Collection

import sympy as sp
from sympy import Symbol

from derivation.terms.names import Bracketed, Name, Slot, symbol

PI, E, GAMMA = Name("pi"), Name("e"), Name("gamma")
CONSTANTS = {
    **dict.fromkeys((PI, PI.in_font("rm")), sp.pi),
    **dict.fromkeys((E, E.in_font("rm"), E.in_font("bb")), sp.E),
    **dict.fromkeys(map(Name, ("infty", "oo", "inf")), sp.oo),
}
IDENTITIES = (*(Name("I", font) for font in ("", "bold", "rm", "bb", "sf")), Name("Id"))

ALWAYS_INDICES = frozenset(symbol(Name(letter)) for letter in (*"ijab", "mu"))
"""In a subscript, these are never labels."""
OFTEN_INDICES = frozenset((*"ijklmnabrs", "mu", "nu", "alpha", "ell"))
"""On the letter of an array, these pick an entry. Others, as in x_t, make a new name."""
OFTEN_INTEGERS = ("i", "j", "k", "n")
OFTEN_TIMES = ("t", "k", "s")
OFTEN_MEASURES = ("p", "P", "mu", "pi", "rho")
OFTEN_RANDOM = (*"UVWXYZ", "epsilon", "varepsilon", "xi")
SPECTRA = ("lambda", "sigma")
"""With an index, and beside a matrix, these are often its eigenvalues or singular values."""

DERIVED_LABELS = frozenset(map(Name, ("max", "min", "infty", "oo", "sup", "inf", "avg", "mean")))


def array_name(name: Name, indices: Collection[Symbol] = ()) -> Name:
    """The one name of an array, whether it is written whole or by its entries."""
    running = {*indices, *ALWAYS_INDICES}
    return name.with_indices(Slot.AXIS if i in running else i for i in name.indices).without_axes


def is_usually_derived(name: Name, kin: Collection[Name]) -> bool:
    """Whether custom takes the name for a function of other things, and not for a free number.

    That is so of a largest or a limiting value, as in λ_max and q_∞. It is so of a mean x̄ or an
    order statistic x_(1), if it has `kin`: names with its letter and no accent, which are the data.
    """
    if any(part in DERIVED_LABELS for part in name.below + name.above):
        return True
    is_statistic = "bar" in name.accents or any(isinstance(p, Bracketed) for p in name.below)
    return is_statistic and any(not other.accents for other in kin)
