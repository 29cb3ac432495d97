"""The names of theorems, proofs and examples, as environments and as heads."""

import re

from ampverify.scanning.events import Boundary

NAMES = {
    Boundary.THEOREM: "theorem thm theo teo lemma lem proposition prop corollary cor coro claim "
    "fact conjecture exercise exo problem question property observation criterion "
    "satz théorème theoreme teorema lemme lema corollaire exercice aufgabe",
    Boundary.PROOF: "proof pf prf solution soln sol answer ieeeproof proofof "
    "beweis preuve démonstration dimostrazione lösung",
    Boundary.EXAMPLE: "example exmp exm remark rem rmk exemple remarque beispiel bemerkung",
    # What these say lasts beyond their end.
    Boundary.PARAGRAPH: "definition defn def defi notation assumption convention axiom définition",
}
KINDS = {name: kind for kind, names in NAMES.items() for name in names.split()}
HEAD = re.compile(r"\s*(\w{4,12})(?: of\b|[ ~]*(?:[\d.:(*_}<]|[A-Z][\d.]))")
"""It matches the start of "Theorem 2" or "Proof.", but not that of "Example values are"."""


def kind_of(name: str) -> Boundary | None:
    """Return what an environment or a title such as "lemma*" or "Main Theorem" starts."""
    words = (word.removeprefix("my") for word in re.findall(r"[^\W\d_]+", name.lower()))
    return next(filter(None, (KINDS.get(w) or KINDS.get(w.removesuffix("s")) for w in words)), None)


def end_of(kind: Boundary) -> Boundary:
    return kind if kind is Boundary.PARAGRAPH else Boundary.END
