"""A matrix or a vector from a file. Nothing is ever unpickled."""

import warnings
import zipfile
from collections.abc import Callable, Mapping
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import io, sparse

from ampverify.reading.tables import read_table
from ampverify.reading.text import read_text, require_file
from numerics import validation
from numerics.solvers.matrices import Matrix

MOST_MARKET_BYTES = 2_000_000_000


class Source(NamedTuple):
    """FILE, or FILE:NAME for one variable of a .npz or .mat file."""

    path: Path
    name: str | None

    @classmethod
    def parse(cls, argument: str) -> "Source":
        file, _, name = argument.rpartition(":")
        if Path(file).suffix.lower() in (".npz", ".mat") and not Path(argument).exists():
            return cls(Path(file), name)
        return cls(Path(argument), None)


class Loaded(NamedTuple):
    values: Matrix
    remarks: list[str]


class Refused(ValueError):
    """Our own complaint, as opposed to a reader's."""


def read_matrix(source: Source) -> Loaded:
    A, remarks = _read(source, "A", None)
    if A.ndim != 2 or 0 in A.shape:
        raise ValueError(f"{source.path} should hold a matrix, but its shape is {A.shape}")
    return Loaded(A, remarks)


def read_vector(source: Source, matrix: Source, rows: int) -> Loaded:
    y, remarks = _read(source, "y", rows)
    if y.shape not in ((rows,), (rows, 1), (1, rows)) and (y.shape, rows) != ((), 1):
        held = f"{y.size} numbers" if max(y.shape, default=1) == y.size else f"shape {y.shape}"
        passed_over = f" ({'; '.join(remarks)})" if remarks else ""
        raise ValueError(
            f"{source.path} has {held}{passed_over}, but it needs one number for each of the "
            f"{rows} rows in {matrix.path}"
        )
    return Loaded(np.ravel(y.toarray() if sparse.issparse(y) else y), remarks)


def _read(source: Source, role: str, length: int | None) -> Loaded:
    path, suffix = source.path, source.path.suffix.lower()
    require_file(path)
    if suffix in (".xlsx", ".xls", ".ods", ".pkl", ".pickle", ".h5", ".gz"):
        raise ValueError(f"{path}: {suffix} files are not read; save it as .csv or .npy")
    if suffix not in READERS:
        return Loaded(*read_table(path, length))
    try:
        with warnings.catch_warnings(action="ignore"):
            found = READERS[suffix](path)
            name, values = (
                _choose(found, source, role) if isinstance(found, Mapping) else ("", found)
            )
    except (Refused, MemoryError):
        raise
    except Exception as error:  # on a damaged file the readers raise almost anything
        cause = "it holds Python objects" if "ickle" in str(error) else str(error)[:200]
        raise ValueError(f"{path} is not a readable {suffix} file of numbers: {cause}") from None
    _require_numbers(path, values)
    return Loaded(values, [f"variable {name}"] if name else [])


def _choose(variables: Mapping[str, Any], source: Source, role: str) -> tuple[str, Any]:
    names = [name for name in variables if not name.startswith("__")]
    name = source.name or (names[0] if len(names) == 1 else role)
    if name not in names:
        raise Refused(
            f"{source.path} has no variable {name!r}; it has {', '.join(names) or 'none'}. "
            f"Choose one as {source.path}:NAME"
        )
    return name, variables[name]


def _require_numbers(path: Path, values: Matrix) -> None:
    if values.dtype.kind not in "biuf":
        held = (
            "complex numbers, and only real systems are solved"
            if values.dtype.kind == "c"
            else "no numeric array"
        )
        raise ValueError(f"{path} holds {held}")
    if sparse.issparse(values):
        validation.require_memory(str(path), 256 * sum(values.shape))
        entries = values.tocoo()
        bad = np.column_stack(entries.coords)[~np.isfinite(entries.data)]
    else:
        validation.require_memory(str(path), 16 * values.size)
        bad = np.argwhere(~np.isfinite(values))
    for position in bad[:1]:
        axes = ("row", "column") if len(position) == 2 else ("entry",)
        where = "".join(f", {axis} {k + 1}" for axis, k in zip(axes, position, strict=False))
        raise ValueError(f"{path}{where}: the value is NaN or infinite")


def _npy(path: Path) -> Any:
    # Mapped, so that a header that promises too much fails before anything is allocated.
    return np.lib.format.open_memmap(path, mode="r")


def _npz(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        validation.require_memory("it", 2 * sum(item.file_size for item in archive.infolist()))
    with np.load(path, allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= set(arrays):
            return _well_indexed(sparse.load_npz(path))
        return dict(arrays)


def _mat(path: Path) -> Any:
    try:
        return {
            name: _well_indexed(value) for name, value in io.loadmat(path, spmatrix=False).items()
        }
    except NotImplementedError:
        raise Refused(f"{path} is a version 7.3 MAT-file; save it with MATLAB's -v7") from None


def _mtx(path: Path) -> Any:
    text = read_text(path, MOST_MARKET_BYTES).strip() + "\n"
    validation.require_memory("it", 32 * io.mminfo(StringIO(text))[2])
    return io.mmread(StringIO(text), spmatrix=False)


def _well_indexed(value: Any) -> Any:
    """SciPy's compiled code trusts a sparse matrix's indices, and a file's may be anything."""
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value


READERS: dict[str, Callable[[Path], Any]] = {".npy": _npy, ".npz": _npz, ".mat": _mat, ".mtx": _mtx}
