import numpy as np
import pytest

from ampverify.datafiles.arrays import Source
from ampverify.datafiles.system import read_system


@pytest.fixture
def read(tmp_path):
    """Each is a file's content, an array, or the name of a file that has been written."""

    def source(name, content):
        if isinstance(content, np.ndarray):
            np.save(path := tmp_path / f"{name[0]}-plain.npy", content)
            return Source(path)
        if isinstance(content, str | bytes):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
            return Source(tmp_path / name)
        return Source.parse(str(content))

    def read(A, y, name="A.csv", **flags):
        y = np.ones(y) if isinstance(y, int) else y
        found = read_system(source(name, A), source("y.csv", y), **flags)
        return [np.asarray(getattr(v, "toarray", v.copy)()) for v, *_ in found]

    return read
