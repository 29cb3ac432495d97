"""The nodes for arrays, in text and in LaTeX. One set of rules serves both."""

import re
from typing import Any, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol, oo
from sympy.printing.precedence import PRECEDENCE

from derivation.arrays import measures, nodes
from derivation.arrays.nodes import shape_of
from derivation.printing.notation import BETWEEN
from derivation.scalars.unevaluated import DerivativeAt, restriction_of


class Style(NamedTuple):
    """Templates for `str.format`."""

    round: str
    below: str
    above: str
    transposed: str
    norm: str
    angled: str
    word: str
    operator: str
    matrix: tuple[str, str, str]
    """The whole, and what parts its rows and its cells."""
    signs: dict[str, str]


TEXT = Style(
    "({})", "{}_{}", "{}^{}", "{}ᵀ", "‖{}‖", "⟨{}⟩", "{}", "{}_{{{}}}[{}]", ("[{}]", "; ", ", "), {}
)
LATEX = Style(
    r"\left({}\right)",
    "{}_{{{}}}",
    "{{{}}}^{{{}}}",
    r"{{{}}}^\top",
    r"\left\|{}\right\|",
    r"\left\langle {} \right\rangle",
    r"\operatorname{{{}}}",
    r"{}_{{{}}} \left[{}\right]",
    (r"\begin{{pmatrix}} {} \end{{pmatrix}}", r" \\ ", " & "),
    {
        "Σ": r"\sum", "Π": r"\prod", "∫": r"\int", "∇": r"\nabla", "∂": r"\partial", "δ": r"\delta",
        "∝": r"\propto", "E": r"\mathbb{E}", "N": r"\mathcal{N}", "𝟏": r"\mathbf{1}",
        "∼": r"\sim", "∈": r"\in",
        "λ_min": r"\lambda_{\min}", "λ_max": r"\lambda_{\max}", "⊙": r"\odot", "·": r"\,",
        "{": r"\{", "}": r"\}", "1→1": r"1\to1", "∞→∞": r"\infty\to\infty", "|": r"\mid",
    },
)  # fmt: skip


UNINDEXED = r"_·(,·)*(?=$|\^)"


def is_array_notation(term: Any) -> bool:
    if isinstance(term, sp.Mul):
        return sum(bool(shape_of(factor)) for factor in term.args) > 1
    if isinstance(term, sp.Sum | sp.Product):
        return len(term.limits) == 1 and bool(_terms_kept(term)[1])
    if isinstance(term, DerivativeAt):
        ((u,), f) = term.args[0].args
        is_call = isinstance(f, nodes.Smooth) and f.args[1][0] == u
        return is_call and not sp.Tuple(*f.args[1][1:], *f.args[2]).has(u)
    return isinstance(term, nodes.Node)


class ArrayPrinter:
    def __init__(self, printer: Any, style: Style) -> None:
        self.printer, self.style = printer, style

    def shown(self, term: Any) -> str:
        style, show, first = self.style, self.printer._print, (*term.args, term)[0]
        match term:
            case nodes.Array():
                return self._entry(term, ())
            case nodes.Replaced() | nodes.Span():
                return show(first if isinstance(term, nodes.Replaced) else nodes.count_of(term))
            case nodes.AtTime():
                return (
                    self._entry(term, ())
                    if first.is_Symbol or isinstance(first, nodes.Array)
                    else show(
                        nodes.Entry(nodes.AtTime(first.args[0], *term.args[1:]), *first.args[1:])
                    )
                )
            case nodes.Applied():
                return show(first) + style.round.format(show(term.args[1]))
            case nodes.Assigned():
                sign = self._sign("∝") if isinstance(first, nodes.Applied) else "="
                return f"{show(first)} {sign} {show(term.args[1])}"
            case nodes.Opaque():
                return show(Symbol(str(first))) + style.round.format(
                    ", ".join(map(show, term.args[1]))
                )
            case nodes.Entry():
                return self._entry(first, term.args[1:])
            case nodes.Table():
                return style.below.format(f"[{show(first.expr)}]", self._script(first.variables))
            case nodes.Identity():
                return "I"
            case nodes.Filled():
                return self._sign("𝟏") if first == 1 else show(first)
            case nodes.Blocks():
                whole, rows, cells = style.matrix
                return whole.format(rows.join(cells.join(map(show, row)) for row in term.args))
            case nodes.Transposed():
                return style.transposed.format(self._tight(first))
            case nodes.MatMul() | sp.Mul():
                joint = (
                    self._sign("·") if isinstance(term, nodes.MatMul) else f" {self._sign('⊙')} "
                )
                return joint.join(self._factor(part, term) for part in term.args)
            case nodes.MatrixPower():
                return style.above.format(self._tight(first), self._tight(term.args[1]))
            case nodes.MatrixFunction():
                return self._call(f"matrix-{term.args[1].expr.func.__name__}", [first])
            case nodes.Gradient():
                return self._gradient(*term.args)
            case nodes.Inner():
                return style.angled.format(", ".join(map(show, term.args)))
            case nodes.Norm():
                return self._norm(*term.args)
            case nodes.ExtremeOver():
                (index,), domain = term.args[1].args
                return self._over(
                    term.label, [index, *term.args[2:]], _condition(domain), first.expr
                )
            case sp.Sum() | sp.Product():
                label, (body, kept) = "Σ" if isinstance(term, sp.Sum) else "Π", _terms_kept(term)
                return self._over(label, term.limits[0], sp.And(*kept), body)
            case DerivativeAt():
                name, (_, *own), others = first.expr.args
                return self._arbitrary(f"{name}'", sp.Tuple(term.args[1], *own), others)
            case nodes.Partials():
                return self._partials(*term.args)
            case nodes.Arbitrary():
                return self._arbitrary(str(first), term.args[1], term.args[2])
            case measures.Integrated():
                return self._integrated(first, term.args[1], term.args[2:])
            case measures.Mixture():
                return " + ".join(map(show, term.args))
            case measures.PerIndex():
                return show(first.expr)
            case measures.PointMass():
                weight = f"{self._factor(first, term)}{self._sign('·')}" * (first != 1)
                return weight + style.below.format(self._sign("δ"), self._script(term.args[1:]))
            case measures.Component():
                weight = f"{self._factor(first, term)}{self._sign('·')}" * (first != 1)
                return weight + self._call(term.label, term.args[1:])
        return self._call(
            getattr(term, "label", type(term).__name__.replace("Diag", "diag")), term.args
        )

    def _sign(self, sign: str) -> str:
        return self.style.signs.get(sign, sign)

    def _word(self, word: str) -> str:
        return self.style.signs.get(word) or self.style.word.format(word)

    def _call(self, name: str, arguments: Any) -> str:
        return self._word(name) + self.style.round.format(
            ", ".join(map(self.printer._print, arguments))
        )

    def _tight(self, term: Basic) -> str:
        """In brackets, unless it is one symbol or has its own."""
        is_closed = isinstance(
            term,
            Symbol | nodes.Array | nodes.Identity | nodes.Filled | nodes.Blocks | nodes.Replaced,
        )
        shown = self.printer._print(term)
        return shown if is_closed or shown.isalnum() else self.style.round.format(shown)

    def _factor(self, term: Basic, parent: Basic) -> str:
        if isinstance(term, nodes.MatMul) and not isinstance(parent, nodes.MatMul):
            return self._tight(term)
        return self.printer.parenthesize(term, PRECEDENCE["Mul"], strict=False)

    def _entry(self, array: Basic, indices: Any) -> str:
        while isinstance(array, nodes.Array | nodes.Replaced | nodes.AtTime):
            array = _dated(array) if isinstance(array, nodes.AtTime) else array.args[0]
        if isinstance(array, Symbol) and nodes.TIME_IN_BRACKETS in array.name:
            name, time = array.name.split(nodes.TIME_IN_BRACKETS)
            return f"{self._entry(Symbol(name), indices)}({time})"
        if not indices:
            return self.printer._print(Symbol(re.sub(UNINDEXED, "", array.name)))
        if not isinstance(array, Symbol):
            return self.style.below.format(self._tight(array), self._script(indices))
        spelled = [re.sub(r"[ *]|\b_", "", str(index.doit())) for index in indices]
        name, count = array.name, array.name.count("·")
        own = (BETWEEN if all(len(index) == 1 for index in spelled[count:]) else ",").join(
            spelled[count:]
        )
        name = (
            name.replace("·,·", f"·{BETWEEN}·")
            if all(len(index) == 1 for index in spelled)
            else name
        )
        for index in spelled[:count]:
            name = name.replace("·", index, 1)
        stem, mark, above = name.partition("^")
        stem += ("," if "_" in stem else "_") + own if own else ""
        return self.printer._print(Symbol(stem + mark + above))

    def _script(self, parts: Any) -> str:
        shown = ",".join(map(self.printer._print, parts))
        return shown if shown.isalnum() or self.style is LATEX else f"{{{shown}}}"

    def _arbitrary(self, name: str, own: sp.Tuple, others: sp.Tuple) -> str:
        primes, name = name.count("'"), name.rstrip("'").partition("(")[0]
        name = re.sub(r"(?=_|\^|$)", "prime" * primes, name, count=1)
        given = len(others) - name.count("{}")
        shown = self._entry(Symbol(name.replace("{}", "·")), others[given:])
        parts = (
            ", ".join(map(self.printer._print, part)) for part in (own, others[:given]) if part
        )
        return shown + self.style.round.format(f" {self._sign('|')} ".join(parts))

    def _partials(self, call: nodes.Smooth, parameters: sp.Tuple, places: sp.Tuple) -> str:
        """A prime is in the first argument, and ∂ in the one that the definition names so."""
        name, arguments, indices = call.args
        if not any(places):
            return self._arbitrary(str(name) + "'" * len(places), arguments, indices)
        letters = (self._script([Symbol(str(parameters[k]))]) for k in places)
        marks = (self.style.below.format(self._sign("∂"), letter) for letter in letters)
        return " ".join([*marks, self.printer._print(call)])

    def _norm(self, array: Expr, kind: Basic) -> str:
        bars = self.style.norm.format(self.printer._print(array))
        if not isinstance(kind, Expr):
            return self.style.below.format(bars, self._sign(str(kind))) if str(kind) else bars
        is_matrix = len(shape_of(array)) > 1
        name = "F" if kind == 2 and is_matrix else "max" if kind == oo and is_matrix else None
        return self.style.below.format(bars, name or self._script([kind]))

    def _gradient(self, f: sp.Lambda, point: Expr) -> str:
        variable, place = map(self.printer._print, (f.variables[0], point))
        shown = self.style.operator.format(self._sign("∇"), variable, self.printer._print(f.expr))
        return shown if variable == place else shown + self.style.round.format(place)

    def _over(self, label: str, limits: Any, condition: Basic, body: Expr) -> str:
        index, first, last = map(self.printer._print, limits)
        if self.style is LATEX:
            return self._over_in_latex(label, limits, condition, body)
        below = f"{index}={first}..{last}" + (
            f", {self.printer._print(condition)}" if condition != sp.true else ""
        )
        return self.style.operator.format(self._word(label), below, self.printer._print(body))

    def _over_in_latex(self, label: str, limits: Any, condition: Basic, body: Expr) -> str:
        show, (index, first, last) = self.printer._print, limits
        conditions = [c for c in sp.ordered(sp.And.make_args(condition)) if c != sp.true]
        below = list(map(show, conditions))
        if first != 1 or not conditions or getattr(conditions[0], "lhs", None) != index:
            below.insert(0, f"{show(index)} = {show(first)}")
        sign = self.style.signs.get(label, rf"\{label}")
        term = self.printer.parenthesize(body, PRECEDENCE["Add"])
        return f"{sign}_{{{', '.join(below)}}}^{{{show(last)}}} {term}"

    def _integrated(self, f: sp.Lambda, law: Expr, shape: Any) -> str:
        show, variable, indices = self.printer._print, f.variables[0], list[Symbol]()
        inner = law
        while isinstance(inner, measures.PerIndex):
            indices, inner = [*indices, *inner.args[0].variables], inner.args[0].expr
        name = self._entry(variable, indices) if indices else show(variable)
        if isinstance(law, measures.Counting):
            values = (
                self._sign("{")
                + ", ".join(show(part.args[1]) for part in law.args)
                + self._sign("}")
            )
            values = self.style.above.format(values, self._script(shape)) if shape else values
            label, below = "Σ", f"{name} {self._sign('∈')} {values}"
        elif isinstance(law, measures.Lebesgue):
            label, below = "∫", name
        else:
            label, below = "E", f"{name} {self._sign('∼')} {show(law)}"
        return self.style.operator.format(self._sign(label), below, show(f.expr))


def _dated(iterate: nodes.AtTime) -> Symbol:
    """Its name, with the time where the author writes it."""
    whole = iterate.args[0]
    name = (whole if whole.is_Symbol else whole.args[0]).name
    time = ",".join(re.sub(r"[ *]|\b_", "", str(t.doit())) for t in iterate.args[1:])
    if not name.endswith(nodes.TIME_BELOW):
        return Symbol(name.replace(nodes.TIME_ABOVE, time))
    front, _, above = name[:-1].partition("^")
    return Symbol(front + ("," if "_" in front else "_") + time + f"^{above[:-1]}" * bool(above))


def _condition(domain: Expr) -> Basic:
    return domain.args[0].cond if isinstance(domain, sp.Piecewise) else sp.true


def _terms_kept(series: sp.Sum | sp.Product) -> tuple[Expr, list[Basic]]:
    return restriction_of(series.function, sp.S(int(isinstance(series, sp.Product))))
