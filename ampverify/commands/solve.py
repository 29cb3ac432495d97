"""The solve command: basis pursuit or the Lasso, on a user's files."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ampverify.commands.delivery import deliver
from ampverify.commands.options import Json
from ampverify.output import files
from ampverify.versions import SCHEMA

if TYPE_CHECKING:
    from numerics.solvers import Solution
    from numerics.validation import Array

OUTPUT_FORMATS = (".npy", ".mat", ".csv", ".tsv", ".txt", ".dat")
SHOWN = 10
FILE_HELP = ".npy, .npz, .mat, .mtx or delimited text. FILE:NAME picks a variable."


def solve(
    matrix: Annotated[str, typer.Argument(metavar="MATRIX", help=f"A: {FILE_HELP}")],
    measurements: Annotated[str, typer.Argument(metavar="MEASUREMENTS", help="y, likewise.")],
    lam: Annotated[
        float | None, typer.Option(metavar="L", help="Minimise L·|s|₁ + |y − As|²/2 instead.")
    ] = None,
    tol: Annotated[float, typer.Option(metavar="T", help="The relative error to certify.")] = 1e-8,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the solution: .npy, .mat or text.")
    ] = None,
    json: Json = None,
) -> int:
    """Find the s of least ℓ1 norm with As = y, and certify it."""
    from ampverify.reading.arrays import Source, read_matrix, read_vector
    from numerics.solvers import basis_pursuit, lasso

    sources = Source.parse(matrix), Source.parse(measurements)
    files.require_apart([output, json], [source.path for source in sources])
    if output and output.suffix.lower() not in OUTPUT_FORMATS:
        raise ValueError(f"cannot write {output}: the name must end in {', '.join(OUTPUT_FORMATS)}")
    A, about_A = read_matrix(sources[0])
    y, about_y = read_vector(sources[1], sources[0], A.shape[0])
    found = basis_pursuit(A, y, tol) if lam is None else lasso(A, y, lam, tol)
    # An uncertified point must not end up in a file that looks like an answer.
    if output and found.converged:
        files.write_atomically(output, _encoded(found.x, output.suffix.lower()))
    facts = {
        "A": "; ".join([f"{A.shape[0]} × {A.shape[1]}, from {sources[0].path}", *about_A]),
        "y": "; ".join([f"{len(y)} numbers, from {sources[1].path}", *about_y]),
        "Problem": "basis pursuit" if lam is None else f"the Lasso, λ = {lam:g}",
    }
    result = {"schema": SCHEMA, "lam": lam, "tol": tol, **vars(found), "x": found.x.tolist()}
    deliver(result, json, lambda: _show(facts, found, output))
    return 0 if found.converged else 1


def _encoded(x: "Array", suffix: str) -> bytes:
    import numpy as np
    from scipy.io import savemat

    buffer = io.BytesIO()
    if suffix == ".npy":
        np.save(buffer, x)
    elif suffix == ".mat":
        savemat(buffer, {"x": x}, oned_as="column")
    else:
        buffer.write("".join(f"{value + 0.0!r}\n" for value in x.tolist()).encode())
    return buffer.getvalue()


def _show(facts: dict[str, str], found: "Solution", output: Path | None) -> None:
    from ampverify.output.terminal import console, definitions, table

    out, (support,) = console(), found.x.nonzero()
    outcome = "converged" if found.converged else "did not converge"
    result = f"{outcome} in {found.iterations} iterations. {found.message}"
    out.print(definitions(*facts.items(), ("Result", result)))
    if not found.converged:
        out.print(f"\nNothing was written to {output}." if output else "", end="\n" * bool(output))
        return
    rows = table("column", "value")
    for column in sorted(sorted(support, key=lambda k: -abs(found.x[k]))[:SHOWN]):
        rows.add_row(str(column + 1), f"{found.x[column]: .8g}")
    which = f" The {SHOWN} largest:" if len(support) > SHOWN else ""
    out.print(f"\nNonzero entries: {len(support)} of {len(found.x)}.{which}\n")
    if rows.rows:
        out.print(rows)
    out.print(f"\nSaved as {output}." if output else "\nTo save the solution: --output FILE")
