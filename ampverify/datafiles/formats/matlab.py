"""MATLAB's binary files: up to version 7 by SciPy, and version 7.3, which is HDF5, by h5py."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from ampverify.datafiles import Refused, Variables, extra
from numerics import validation
from numerics.errors import BadInput
from numerics.solvers.matrices import Matrix

HDF5, USER_BLOCK = b"\x89HDF", 512
OCTAVES_OWN = (b"Octave-1", b"\x1f\x8b", HDF5)
NUMERIC = ("double", "single", "logical", "int", "uint")


def variables(path: Path) -> Variables:
    with path.open("rb") as file:
        start = file.read(USER_BLOCK + len(HDF5))
    if start.startswith(OCTAVES_OWN):
        raise Refused(f"{path} is not in MATLAB's format; in Octave, save it with -v7 or -text")
    if start[USER_BLOCK:] != HDF5 and not start.startswith(b"MATLAB 7.3"):
        names = (name for name, *_ in io.whosmat(path) if not name.startswith("__"))
        return {name: partial(_classic, path, name) for name in names}
    h5py = extra("h5py", path, "a version 7.3 MAT-file")
    with h5py.File(path) as file:
        own = (v for v in file if isinstance(file.get(v, getlink=True), h5py.HardLink))
        return {name: partial(_from_hdf5, h5py, path, name) for name in own if name[0] != "#"}


def _classic(path: Path, name: str) -> Matrix:
    return io.loadmat(path, variable_names=[name], spmatrix=False)[name]


def _from_hdf5(h5py: Any, path: Path, name: str) -> Matrix:
    """Read a variable. MATLAB reverses axes, and stores text and empty shapes as numbers."""
    with h5py.File(path) as file:
        node = file[name]
        kind = np.bytes_(node.attrs.get("MATLAB_class", "double")).decode()
        if not kind.startswith(NUMERIC) or node.attrs.get("MATLAB_empty"):
            raise Refused(f"{path}:{name} holds no numeric array")
        if "MATLAB_sparse" not in node.attrs:
            return _numbers(node).T
        starts = _numbers(node["jc"]).astype(np.int64)
        data, rows = (_numbers(node[key]) if key in node else np.zeros(0) for key in ("data", "ir"))
        shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
        return sparse.csc_array((data, rows.astype(np.int64), starts), shape)


def _numbers(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise BadInput("its numbers are kept in another file")
    validation.require_memory("it", 24 * dataset.size)
    values = np.asarray(dataset[()])
    return values["real"] + 1j * values["imag"] if values.dtype.names else values
