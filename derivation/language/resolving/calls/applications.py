"""A name and what follows it: a call, or a number that multiplies.

A name means, in this order: the nearest binder, the author's definition or assumption, a built-in,
and last a real number.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp
from sympy import Expr, Symbol
from sympy.core.symbol import Str

from derivation.arrays import nodes
from derivation.language import Unknown
from derivation.language.naming.declarations import PREFIXES
from derivation.language.naming.names import Name, core_of, is_transposing, power_of
from derivation.language.naming.scope import Key, signature
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import Bracket, Label, Node, Word, is_condition, word_of
from derivation.language.resolving import arithmetic, meanings
from derivation.language.resolving.calls.arguments import bare_operand, past_bracket
from derivation.language.resolving.calls.defined_arrays import part_or_whole
from derivation.language.resolving.calls.iterates import iterate
from derivation.language.resolving.calls.matrix_functions import matrix_function
from derivation.language.resolving.context import Context, Postfix, postfixes_of
from derivation.language.resolving.cursor import Cursor
from derivation.language.resolving.meanings import Meaning
from derivation.language.terms import BigO, BigTheta, Constant, LittleO, sort_of
from derivation.printing import text
from derivation.scalars.functions import BY_NAME
from derivation.scalars.special import ShiftedNormalDensity
from derivation.scalars.unevaluated import build, substitute

ORDERS = {"O": BigO, "Ocal": BigO, "Orm": BigO, "o": LittleO, "orm": LittleO, "Theta": BigTheta}
OF_LISTS = {
    "max": sp.Max,
    "Max": sp.Max,
    "sup": sp.Max,
    "min": sp.Min,
    "Min": sp.Min,
    "inf": sp.Min,
}
EIGENVALUES: dict[str, Callable[..., Expr]] = {
    "lambda_min": nodes.LeastEigenvalue,
    "lambda_max": nodes.LargestEigenvalue,
    "sigma_max": lambda matrix: nodes.Norm(matrix, nodes.SPECTRAL),
}
CONSTANT_WORDS = ("const", "cst", "constant", "cte")
USUAL_FUNCTIONS, USUAL_OPERATORS = ("f", "g", "F", "G"), ("D",)
MOST_ARGUMENTS = 6


def named(context: Context, cursor: Cursor) -> Expr:
    head = cursor.take()
    if (found := iterate(context, cursor, head)) is not None:
        return found
    name, postfixes = _name_and_postfixes(context, head)
    if name.symbol in context.bound:
        return context.with_postfixes(name.symbol, postfixes)
    bracket = cursor.bracket()
    if name.word.text in tex.OF_MATRICES and _is_free(context, name, 1):
        return matrix_function(context, cursor, head, postfixes)
    if name.word.text in BY_NAME and _is_free(context, name, 1):
        return _applied(context, cursor, head, *_tabled(context, name, postfixes))
    if meaning := function(context, name, bracket):
        if str(power_of(head)) in ("c", "C"):
            raise Unknown(
                f"{head} may mean a complement. Write 1 − {name}, or brackets for a power."
            )
        return _applied(context, cursor, head, meaning, postfixes)
    if not name.word.is_letter and (meaning := meanings.defined(context, name, 1)):
        return _applied(context, cursor, head, meaning, postfixes)
    if (part := part_or_whole(context, name)) is not None:
        return context.with_postfixes(part, postfixes)
    try:
        return context.with_postfixes(_number(context, name, bracket), postfixes)
    except Unknown:
        if not (context.is_lenient and bracket):
            raise
    cursor.take()
    return nodes.Opaque(Str(name.symbol.name), sp.Tuple(*map(context.value, bracket.children)))


def function(context: Context, name: Name, bracket: Bracket | None) -> Meaning | None:
    """What the name means before this bracket, if it is a function there."""
    if not bracket or is_condition(bracket):
        return None
    arity = len(bracket.children)
    if meaning := meanings.defined(context, name, arity, signature(bracket)):
        return meaning
    if meaning := meanings.arbitrary(context, name, bracket):
        return meaning
    if name.word.text in tex.GAUSSIAN and arity == 3 and name.is_plain:
        return lambda values: build(ShiftedNormalDensity, *values)
    if bracket.given:
        return None
    if _is_free(context, name, 0) and (meaning := _built_in(context, name, bracket)):
        return meaning
    if meaning := meanings.defined_later(context, name, arity):
        return meaning
    order, root = meanings.derivative_order(name), replace(name, primes=0, above=None)
    meaning = (
        function(context, root, bracket) if order and name.symbol not in context.declared else None
    )
    return meaning and meanings.differentiated(meaning, order)


def is_defined(context: Context, node: Node, bracket: Bracket | None) -> bool:
    """Whether it is a name that the author has defined."""
    name, arities = Name.of(node), {0, len(bracket.items) if bracket else 0}
    return name is not None and any(meanings.defined(context, name, k) for k in sorted(arities))


def _is_free(context: Context, name: Name, arity: int) -> bool:
    """Whether the author has left the name its built-in meaning."""
    root = Name(name.word)
    is_taken = any(
        other.symbol in context.declared or meanings.defined(context, other, count)
        for other in {name, root if name.word.text in BY_NAME else name}
        for count in {0, arity}
    )
    return not is_taken


def _built_in(context: Context, name: Name, bracket: Bracket) -> Meaning | None:
    arity, stem = len(bracket.items), name.symbol.name
    if stem in OF_LISTS and arity > 1:
        return lambda values: build(OF_LISTS[stem], *values)
    if stem == "delta" and arity < 3 and name.symbol not in context.usage.numbers:
        return lambda values: (
            nodes.Kronecker(*values) if values[1:] else build(sp.DiracDelta, *values)
        )
    if stem in EIGENVALUES and arity == 1:
        return lambda values: EIGENVALUES[stem](*values)
    # With random data, o_P and o_N say only what is meant anyway.
    order = ORDERS.get(name.stem if context.random or context.clocks.is_running else stem)
    if order and arity == 1:
        meaning: Meaning | None = lambda values: order(*values)  # noqa: E731
    else:
        meaning = meanings.built_in(context, name, arity)
    is_also_number = meaning and arity == 1 and name.symbol in context.stated_numbers
    if is_also_number and not context.choices.either(
        f"{name} as a function", f"{name} as a number"
    ):
        return None
    return meaning


def _name_and_postfixes(context: Context, head: Node) -> tuple[Name, list[Postfix]]:
    core = core_of(head)
    name, power = Name.of(core), power_of(core)
    assert name is not None
    postfixes = postfixes_of(head)[len(postfixes_of(core)) :]
    if name.word.text == "e" and name.above and Name(name.word).symbol not in context.declared:
        name, power = replace(name, above=None), name.above
    if power and not is_transposing(power) and _is_iteration(context, name, power):
        name, power = replace(name, above=power), None
    root = replace(name, below=None)
    is_entry = (
        context.has_arrays and len(name.index_lists()[-1]) == 2 and root.symbol in context.declared
    )
    if (
        is_entry
        and str(power) == "- 1"
        and not context.choices.either(f"1/{name}", f"({root}^{{-1}})_{{{name.below}}}")
    ):
        return root, [("^", power), ("_", name.below), *postfixes]  # type: ignore[list-item]
    is_part = isinstance(name.below, Label) and name.below.text == "+"
    is_part = (
        is_part and name.symbol not in context.declared and not meanings.defined(context, name, 0)
    )
    if is_part and context.choices.either(f"({root})_+", f"a name {name}"):
        return root, [("_", name.below), *[("^", power)] * bool(power), *postfixes]  # type: ignore[list-item]
    return name, [("^", power), *postfixes] if power else postfixes


def _is_iteration(context: Context, name: Name, script: Node) -> bool:
    """Whether a superscript that could be a power counts iterations."""
    if name.symbol.name in context.constants and name.symbol not in context.declared:
        return False
    has_letters = any(isinstance(part, Word) for part in script.walk())
    if context.is_label(name, script):
        return True
    is_index = isinstance(script, Word) and Name(script).symbol in context.indices
    if is_index and name.below and name.stem not in context.iterates:
        ways = f"({name.word}_…)^{{{script}}}", f"{name.word}_…^{{({script})}}"
        return not context.choices.either(*ways)
    if name.stem in context.iterates:
        return has_letters or str(script) in ("0", *["1"] * (name.stem in context.replicated))
    if str(script) == "0" and name.symbol not in context.bound:
        return not context.choices.either(f"1 for {name}^0", f"{name}_0 for {name}^0")
    if not (has_letters and isinstance(script, Bracket) and script.opening == "("):
        return False
    return not context.choices.either(
        f"{name}^{{(…)}} as a power, which needs no brackets", f"{name}^{{(…)}} as an iterate"
    )


def _tabled(
    context: Context, name: Name, postfixes: list[Postfix]
) -> tuple[Meaning, list[Postfix]]:
    """A function of the table, with its base if it is a logarithm, or its inverse."""
    word, token = name.word.text, name.word.token
    if name.word.accents or name.star or name.above or (name.below and word != "log"):
        raise token.unread("this function takes no subscript, accent or label")
    if postfixes and str(postfixes[0][1]) == "- 1" and BY_NAME[word][0].inverse:
        word, postfixes = BY_NAME[word][0].inverse, postfixes[1:]
    rows, u = BY_NAME[word], Symbol("u", real=True)
    ways = (f"{word}(u) as {text(row.term(u))}" for row in rows)
    term = rows[context.choices.pick(*ways) if rows[1:] else 0].term

    def apply(arguments: Sequence[Expr]) -> Expr:
        if arguments[1:]:
            raise Unknown(f"The function {word} of {len(arguments)} arguments has no definition.")
        value = (
            build(term, *arguments)
            if isinstance(term, type)
            else substitute(term(u), {u: arguments[0]})
        )
        base = context.value(name.below) if name.below else None
        return value if base is None else arithmetic.quotient(value, build(sp.log, base))

    return meanings.differentiated(apply, name.primes) if name.primes else apply, postfixes


def _applied(
    context: Context, cursor: Cursor, head: Node, meaning: Meaning, postfixes: list[Postfix]
) -> Expr:
    for mark, script in postfixes:
        if mark != "^" or isinstance(script, Label | Bracket) or str(script) == "- 1":
            raise script.token.unread("on a function's name it may mean an inverse")
    bracket = cursor.bracket()
    if not bracket:
        arguments = [bare_operand(context, cursor, head, lambda value: meaning([value]))]
    elif (operand := past_bracket(context, cursor, head)) is not None:
        arguments = [operand]
    elif (bracket.given and word_of(head) in tex.WORDS) or tex.BRACKETS[
        bracket.opening
    ] != bracket.closing:
        raise bracket.token.unread("these are not the arguments of a function")
    else:
        postfixes = [*postfixes, *postfixes_of(cursor.take())]
        arguments = list(map(context.value, bracket.children))
    return context.with_postfixes(meaning(arguments), postfixes)


def _number(context: Context, name: Name, bracket: Bracket | None) -> Expr:
    symbol, usage = name.symbol, context.usage
    is_declared = symbol in context.declared
    if name.word.text in CONSTANT_WORDS and not is_declared:
        return Constant()
    meaning = meanings.defined(context, name, 0)
    is_constant = symbol.name in context.constants and not is_declared
    meaning = meaning or (None if is_constant else meanings.defined_later(context, name, 0))
    if not (meaning or is_declared or is_constant):
        _require_variable(context, name)
    if bracket and (bracket.items[1:] or bracket.given or is_condition(bracket)):
        count = len(bracket.children)
        raise Unknown(
            f"The function {name} of {count} argument{'s' * (count > 1)} has no definition."
        )
    is_number = meaning or is_declared or is_constant or symbol in usage.numbers
    if sort_of(symbol).indices & {*context.indices, *context.bound}:  # as its array or family is
        is_number = is_number or any(
            v.name == name.stem or getattr(v, "stem", "") == name.stem
            for v in usage.numbers
            if context.has_arrays or v.name != name.stem
        )
    # One may assume f ≥ 0 of a function, too.
    is_called = symbol in usage.called or (symbol.name in USUAL_FUNCTIONS and not meaning)
    is_called &= not (
        symbol in context.stated_numbers and (is_declared or symbol not in usage.called)
    )
    is_called |= symbol.name in USUAL_OPERATORS and not is_declared and symbol not in usage.alone
    if bracket and (is_called or not is_number):
        raise Unknown(
            f"{name} may be a function that has no definition. Define it, or if it is a number "
            f"write {name} \\cdot (…)."
        )
    if meaning:
        return meaning([])
    for index in sp.ordered(sort_of(symbol).indices - set(context.bound)):
        if index.name.isalpha() and (
            value := meanings.defined(context, Name(Word(name.word.token, index.name)), 0)
        ):
            context.ties.append(build(sp.Eq, index, value([])))
    return context.constants[symbol.name] if is_constant else symbol


def _require_variable(context: Context, name: Name) -> None:
    """A name that nothing declares is a real number only if it can be nothing else."""
    word, symbol = name.word, name.symbol
    if word.text in (*tex.WORDS, *tex.DIFFERENTIATING):
        raise word.token.unread("it needs an argument, or a variable below it")
    if any(other.symbol == symbol for other, _ in context.functions):
        raise Unknown(f"{name} is a function, and needs its argument.")
    if not word.is_letter and not (word.text == "Id" and context.has_arrays):
        hint = f" If it is a product, write {' '.join(word.text)}, with spaces." * word.is_run
        raise Unknown(f"The function {word.text} has no definition.{hint}")
    if symbol.name in ("irm", "jrm"):
        raise Unknown("Complex numbers are not covered.")
    if symbol.name == "drm" or (symbol.name in PREFIXES and symbol not in context.usage.alone):
        raise Unknown(f"{name} may be part of {PREFIXES[word.text]}. If it is a number, assume so.")
    if name.primes and meanings.defined(context, name.without_primes(), 0):
        raise Unknown(f"{name} may be a derivative, and its variable is not known.")
    keys = (Key(symbol.name, 0, arity) for arity in range(1, MOST_ARGUMENTS + 1))
    if any(context.scope.versions(key, context.as_of) for key in keys):
        raise Unknown(f"{name} is defined as a function, but not with this many arguments.")
