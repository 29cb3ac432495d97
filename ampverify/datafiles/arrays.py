"""One array from a file of any kind. Nothing is ever unpickled."""

import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ampverify.datafiles import Refused, Variables
from ampverify.datafiles.cells import Misread
from ampverify.datafiles.decoding import read_text, require_file, starts_as_text
from ampverify.datafiles.formats import market, matlab, octave, spreadsheets
from ampverify.datafiles.formats.delimited import delimited_table
from ampverify.datafiles.tables import Table
from derivation.internal_errors import frames_of
from numerics import validation
from numerics.errors import BadInput
from numerics.solvers.matrices import Matrix

MOST_BYTES, MOST_MARKET_BYTES = 200_000_000, 2_000_000_000
NEVER_DAMAGE = (NameError, AttributeError, TypeError, AssertionError)
"""From a line of ours these are bugs, whatever the file holds."""
UNREAD = (".ods", ".xlsb", ".pkl", ".pickle", ".h5", ".gz", ".parquet", ".rds", ".rdata")


class Source(NamedTuple):
    """FILE, or FILE:NAME for one of its variables or sheets."""

    path: Path
    name: str | None = None

    @classmethod
    def parse(cls, argument: str) -> "Source":
        file, _, name = argument.rpartition(":")
        is_named = Path(file).suffix.lower() in BINARY or Path(file).is_file()
        return (
            cls(Path(file), name)
            if is_named and not Path(argument).exists()
            else cls(Path(argument))
        )


def read_array(source: Source, role: str, rows: int | None = None) -> tuple[str, Table | Matrix]:
    """Return the array's origin and the array. `role` names the variable if the source does not."""
    path, suffix = source.path, source.path.suffix.lower()
    require_file(path)
    if suffix in UNREAD:
        raise BadInput(f"{path}: {suffix} files are not read; save it as .csv or .npy")
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = _variables(path, rows)
            name = _chosen(variables, source, role)
            found = variables[name]()
    except (Refused, Misread, MemoryError):
        raise
    except Exception as error:  # on a damaged file the readers raise almost anything
        if frames_of(error)[-1].is_ours and isinstance(error, NEVER_DAMAGE):
            raise
        if str(path) in str(error):
            raise BadInput(str(error)) from None
        cause = "it holds Python objects" if "ickle" in str(error) else str(error)[:200]
        raise BadInput(f"{path} is not a readable {suffix} file of numbers: {cause}") from None
    origin = f"{path}:{name}" if name else str(path)
    if not isinstance(found, Table):
        _require_numbers(origin, found)
    return origin, found


def _variables(path: Path, rows: int | None) -> Variables:
    """List a file's variables. Text is known by its content, and a single array has no name."""
    suffix = path.suffix.lower()
    if suffix in BINARY and not (suffix == ".mat" and starts_as_text(path)):
        return BINARY[suffix](path)
    text = read_text(path, MOST_MARKET_BYTES if suffix == ".mtx" else MOST_BYTES)
    if suffix == ".mtx" or market.BANNER.search(text):
        return {"": partial(market.matrix, text)}
    if octave.VARIABLE.search(text):
        return octave.variables(text)
    return {"": partial(delimited_table, path, text, rows)}


def _chosen(variables: Variables, source: Source, role: str) -> str:
    name = source.name or (next(iter(variables)) if len(variables) == 1 else role)
    if "" in variables and name:
        raise Refused(f"{source.path} holds one array and no names; leave out ':{name}'")
    if name.removesuffix(".npy") not in variables:
        raise Refused(
            f"{source.path} has no variable {name!r}; it has {', '.join(variables) or 'none'}. "
            f"Choose one as {source.path}:NAME"
        )
    return name.removesuffix(".npy")


def _require_numbers(origin: str, values: Matrix) -> None:
    if values.dtype.kind not in "biuf":
        held = (
            "complex numbers, and only real systems are solved"
            if values.dtype.kind == "c"
            else "no numeric array"
        )
        raise BadInput(f"{origin} holds {held}")
    if sparse.issparse(values):
        validation.require_memory(origin, 256 * sum(values.shape))
        # SciPy's compiled code trusts a sparse matrix's indices, and a file's may be anything.
        try:
            getattr(values, "check_format", lambda full_check: None)(full_check=True)
        except ValueError as error:
            raise BadInput(f"{origin} is damaged: {error}") from None
        entries = values.tocoo()
        bad = np.column_stack(entries.coords)[~np.isfinite(entries.data)]
    else:
        validation.require_memory(origin, 16 * values.size)
        bad = np.argwhere(~np.isfinite(values))
    for position in bad[:1]:
        axes = ("row", "column") if len(position) == 2 else ("entry",)
        where = "".join(f", {axis} {k + 1}" for axis, k in zip(axes, position, strict=False))
        raise BadInput(f"{origin}{where}: the value is NaN or infinite")


def _npy(path: Path) -> Variables:
    # Mapped, so that a header that promises too much fails before anything is allocated.
    return {"": partial(np.lib.format.open_memmap, path, mode="r")}


def _npz(path: Path) -> Variables:
    def member(name: str) -> Any:
        validation.require_memory("it", 2 * sizes[name])
        with np.load(path, allow_pickle=False) as arrays:
            return arrays[name]

    with zipfile.ZipFile(path) as archive:
        sizes = {item.filename.removesuffix(".npy"): item.file_size for item in archive.infolist()}
    if {"format", "shape", "data"} <= sizes.keys():
        validation.require_memory("it", 2 * sum(sizes.values()))
        return {"": partial(sparse.load_npz, path)}
    return {name: partial(member, name) for name in sizes}


BINARY: dict[str, Callable[[Path], Variables]] = {
    ".npy": _npy,
    ".npz": _npz,
    ".mat": matlab.variables,
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), spreadsheets.sheets),
}
