"""The shapes of operators that bind a variable, and of laws."""

import sympy as sp
from sympy import Expr, S, Symbol, oo

from derivation.arrays import measures, nodes
from derivation.arrays.measures import Integrated, PerIndex
from derivation.arrays.nodes import Entry, Gradient, Shape, Transposed, shape_of
from derivation.language import Unknown
from derivation.language.shaping.algebra import entry_of
from derivation.language.shaping.typing import Clash, Typing
from derivation.printing import text
from derivation.scalars.unevaluated import DerivativeAt, function_of, times


def series(typing: Typing, term: sp.Sum | sp.Product) -> Expr:
    ((index, first, last),) = term.limits
    ends = typing.end(first), typing.end(last)
    with typing.binding(index, (), ends):
        body = typing.typed(term.function)
    if isinstance(term, sp.Product) and shape_of(body)[1:]:
        raise Unknown("A product of many matrices is not covered.")
    return term.func(body, (index, *ends))


def extreme_over(typing: Typing, term: nodes.ExtremeOver) -> Expr:
    first, last = map(typing.end, term.args[2:])
    parts = []
    for (index,), body in (f.args for f in term.args[:2]):
        with typing.binding(index, (), (first, last)):
            parts.append(function_of(index, typing.typed(body)))
    return term.func(*parts, first, last)


def table(typing: Typing, term: nodes.Table) -> Expr:
    ((index,), body), length = term.args[0].args, typing.end(term.args[1])
    with typing.binding(index, (), (S.One, length)):
        inner = table(typing, body) if isinstance(body, nodes.Table) else typing.number(body)
    typing.whole_axes.append(length)
    return nodes.Table(function_of(index, inner), length)


def extremum(typing: Typing, term: Expr) -> Expr:
    (variable,) = term.args[0].variables
    if typing.shape_of_name(variable):
        raise Unknown(f"A {term.label} over the array {text(variable)} is not covered.")
    return term.func(*(function_of(f.variables[0], typing.number(f.expr)) for f in term.args))


def limit(typing: Typing, term: sp.Limit) -> Expr:
    body, variable, target, side = term.args
    if variable in typing.declared.sizes or typing.shape_of_name(variable):
        raise Unknown(f"A limit in {text(variable)}, which is a size or an array, is not covered.")
    return term.func(typing.typed(body), variable, typing.number(target), side)


def integral(typing: Typing, term: sp.Integral) -> Expr:
    ((variable, *ends),) = term.limits
    shape = typing.shape_of_name(variable) if ends == [-oo, oo] else ()
    if shape and typing.declared.is_running:  # ∫ds beside a signal s is over one of its entries
        name = text(variable)
        shape *= typing.guess({f"d{name} over a number": 0, f"d{name} over the array": 1})
    with typing.binding(variable, shape):
        body = typing.typed(term.function)
    if not shape:
        return term.func(body, (variable, *map(typing.number, ends)))
    if isinstance(body, sp.Piecewise):
        raise Unknown(f"An integral over only some values of {text(variable)} is not covered.")
    return Integrated(function_of(variable, body), measures.Lebesgue(), *shape)


def derivative(typing: Typing, term: sp.Derivative) -> Expr:
    body = term.expr
    for variable in term.variables:
        body = DerivativeAt(function_of(variable, body), variable)
    return typing.typed(body)


def derivative_at(typing: Typing, term: DerivativeAt) -> Expr:
    ((variable,), body), point = term.args[0].args, typing.typed(term.args[1])
    shape, name = shape_of(point), text(point, as_typed=True)
    is_named = not variable.is_Dummy or variable.name in typing.shapes
    is_named &= not typing.declared.is_running or variable == term.args[1]
    if shape and not is_named:  # g′(x) acts entry by entry, and ∇f(x) does not
        shape = shape * typing.guess(
            {f"a derivative at each entry of {name}": 0, f"a gradient at {name}": 1}
        )
    with typing.binding(variable, shape):
        f = function_of(variable, value := typing.typed(body))
    if not shape:
        typing.alike([value, point], "pair")
        return DerivativeAt(f, point)
    gradient, rank = Gradient(f, point), len(shape_of(value))
    if shape_of(value)[:1] == (1,) and len(shape) == 1:  # of a row
        gradient, rank = Gradient(function_of(variable, Transposed(value)), point), 1
    if rank + len(shape) > 2:
        raise Unknown(f"The derivative of {typing.described(value)} in {name} has over two axes.")
    if shape[1:] or isinstance(value, Gradient):
        return gradient
    layouts = {f"a column for ∂/∂{name}": 0, "a row": 1}
    layouts = {f"a row for each entry in ∂/∂{name}": 0, "a column for each": 0} if rank else layouts
    return Transposed(gradient) if typing.guess(layouts) else gradient


def replaced(typing: Typing, term: nodes.Replaced) -> Expr:
    array, value, *indices = term.args
    if shape_of(entry := entry_of(typing, array := typing.typed(array), indices)):
        raise Unknown(f"An operator over the whole member {text(entry)} is not covered.")
    return nodes.Replaced(array, value, *entry.args[1:])


def integrated(typing: Typing, term: Integrated) -> Expr:
    f, law, *stated = term.args
    (variable,), body = f.args
    if stated := list(map(typing.end, stated)):
        typing.shapes.setdefault(variable.name, tuple(stated))
    shape = tuple(stated) or typing.shape_of_name(variable)
    with typing.binding(variable, shape):
        law = _law(typing, law, variable, [])
        return Integrated(function_of(variable, typing.typed(body)), law, *shape)


def _law(typing: Typing, law: Expr, variable: Symbol, indices: list[Symbol]) -> Expr:
    if isinstance(law, PerIndex):
        (index,), inner = law.args[0].args
        with typing.binding(index):
            return PerIndex(function_of(index, _law(typing, inner, variable, [*indices, index])))
    member = entry_of(typing, typing.name(variable), indices) if indices else typing.name(variable)
    if isinstance(law, measures.GOE):
        if not typing.lengths.match(shape_of(member), law.args * 2):
            raise Clash(f"{typing.described(member)} cannot have the law {text(law)}.")
        return law
    return law.func(*(_component(typing, part, member, len(law.args)) for part in law.args))


def _component(typing: Typing, component: Expr, member: Expr, count: int) -> Expr:
    weight, *parameters = map(typing.typed, component.args)
    has_covariance = isinstance(component, measures.Normal) and shape_of(parameters[1])[1:]
    if has_covariance and count > 1:
        raise Unknown("A mixture of Gaussians with covariances is not covered.")
    for k, parameter in enumerate(parameters):
        _fit(typing, member, parameter, shape_of(member) * (2 if k and has_covariance else 1))
    return component.func(weight, *parameters)


def _fit(typing: Typing, variable: Expr, parameter: Expr, shape: Shape) -> None:
    if shape_of(parameter) and not typing.lengths.match(shape_of(parameter), shape):
        raise Clash(f"{typing.described(parameter)} does not fit {typing.described(variable)}.")
    is_spread = (
        shape and not shape_of(parameter) and parameter.free_symbols and not parameter.has(Entry)
    )
    typing.cost += 2 * bool(is_spread and parameter.is_Symbol)


def gaussian_density(typing: Typing, term: Expr) -> Expr:
    x, mean, variance = values = list(map(typing.typed, term.args))
    if not (shape := shape_of(x) or shape_of(mean)):
        _fit(typing, x, variance, ())
        return term.func(*values)
    for parameter, needed in ((x, shape), (mean, shape), (variance, shape * 2)):
        _fit(typing, x, parameter, needed)
    if shape[1:] or not (shape_of(x) or x == 0):
        raise typing.clash("pair", x, mean)
    covariance = variance if shape_of(variance) else times(variance, nodes.Identity(*shape))
    return nodes.GaussianDensity(
        x if shape_of(x) else nodes.Filled(S.Zero, *shape), mean, covariance
    )
