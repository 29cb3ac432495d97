"""The solve command: basis pursuit or the Lasso, on a user's files."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ampverify.commands import options
from ampverify.commands.delivery import deliver
from ampverify.exit_status import FAILS, HOLDS
from ampverify.output import files
from ampverify.versions import SCHEMA
from numerics.errors import BadInput

if TYPE_CHECKING:
    from ampverify.datafiles.system import Loaded
    from numerics.solvers import Solution
    from numerics.validation import Array

OUTPUT_FORMATS = (".npy", ".mat", ".csv", ".tsv", ".txt", ".dat")
SHOWN = 10
TOL_HELP = "The relative error to certify.  [default: 1e-8, or 6e-6 for basis pursuit in float32]"


@click.command()
@click.argument("matrix")
@click.argument("measurements")
@click.option(
    "--header/--no-header", default=None, help="Whether A's first row of numbers is a header."
)
@click.option(
    "--labels/--no-labels", default=None, help="Whether A's first column labels its rows."
)
@options.value("--lam", "L", "Minimise L·|s|₁ + |y − As|²/2 instead.", type=float)
@options.value("--tol", "T", TOL_HELP, type=float)
@options.file("--output", "Save the solution: .npy, .mat or text.")
@options.json
def solve(
    matrix: str,
    measurements: str,
    header: bool | None,
    labels: bool | None,
    lam: float | None,
    tol: float | None,
    output: Path | None,
    json: Path | None,
) -> int:
    """Find the s of least ℓ1 norm with As = y, and certify it.

    MATRIX is A and MEASUREMENTS is y, each as .npy, .npz, .mat, .mtx, .xlsx or text. FILE:NAME
    picks a variable or a sheet.
    """
    from ampverify.datafiles.arrays import Source
    from ampverify.datafiles.system import read_system
    from numerics.solvers import basis_pursuit, lasso
    from numerics.solvers.l1 import TOL, attainable_tol

    sources = Source.parse(matrix), Source.parse(measurements)
    files.require_outputs([output, json], [source.path for source in sources])
    if (suffix := output.suffix.lower() if output else ".txt") not in OUTPUT_FORMATS:
        raise BadInput(f"cannot write {output}: the name must end in {', '.join(OUTPUT_FORMATS)}")
    A, y = read_system(*sources, header=header, labels=labels)
    if tol is None:
        tol = attainable_tol(A.values, y.values) if lam is None else TOL
    system = A.values, y.values
    found = basis_pursuit(*system, tol) if lam is None else lasso(*system, lam, tol)
    facts = {
        "A": _described(" × ".join(map(str, A.values.shape)), A),
        "y": _described(f"{len(y.values)} numbers", y),
        "Problem": "basis pursuit" if lam is None else f"the Lasso, λ = {lam:g}",
    }

    def result() -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "shape": list(map(int, A.values.shape)),
            "passed_over": {"A": A.passed_over, "y": y.passed_over},
            "lam": lam,
            "tol": tol,
            **vars(found),
            "x": found.x.tolist(),
        }

    # An uncertified point must not end up in a file that looks like an answer.
    saved = {output if found.converged else None: lambda: _encoded(found.x, suffix)}
    deliver(result, json, lambda: _show(facts, found, output), others=saved)
    return HOLDS if found.converged else FAILS


def _described(shape: str, loaded: "Loaded") -> str:
    passed_over = f"; passed over {', '.join(loaded.passed_over)}" if loaded.passed_over else ""
    return f"{shape}, from {loaded.origin}{passed_over}"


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
        if output:
            out.print(f"\nNothing was written to {output}.")
        return
    rows = table("column", "value")
    for column in sorted(sorted(support, key=lambda k: -abs(found.x[k]))[:SHOWN]):
        rows.add_row(str(column + 1), f"{found.x[column]: .8g}")
    which = f" The {SHOWN} largest:" if len(support) > SHOWN else ""
    out.print(f"\nNonzero entries: {len(support)} of {len(found.x)}.{which}\n")
    if rows.rows:
        out.print(rows)
    if not output:
        out.print("\nTo save the solution: --output FILE")
