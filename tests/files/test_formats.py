"""NumPy's, MATLAB's, Octave's, Excel's and Matrix Market's files."""

import sys

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import io, sparse

A = np.array([[1.5, -2, 0.25, 1], [0, 1e-3, 4, -0.5]])


def as_matlab_7_3(path, values):
    """After MathWorks' layout: a text block, then HDF5 with the axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        if sparse.issparse(values):
            node = file.create_group("A")
            node.update(data=values.data, ir=values.indices, jc=values.indptr)
            node.attrs["MATLAB_sparse"] = np.uint64(values.shape[0])
        else:
            node = file.create_dataset("A", data=values.T)
        node.attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("note", data=[[104], [105]]).attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WRITERS = {
    "A.npy": np.save,
    "A.npz": lambda path, values: np.savez(path, A=values, y=[1, 2]),
    "sparse.npz": lambda path, values: sparse.save_npz(path, sparse.csr_array(values)),
    "A.mat": lambda path, values: io.savemat(path, {"Phi": values}),
    "sparse.mat": lambda path, values: io.savemat(path, {"A": sparse.csc_array(values), "k": 1}),
    "A.mtx": io.mmwrite,
    "sparse.mtx": lambda path, values: io.mmwrite(path, sparse.coo_array(values)),
    "7.3.mat": as_matlab_7_3,
    "sparse-7.3.mat": lambda path, values: as_matlab_7_3(path, sparse.csc_array(values)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_whole_cut_short_and_with_a_nan(name, read, tmp_path):
    WRITERS[name](path := tmp_path / name, A)
    np.testing.assert_array_equal(read(path, 2)[0], A)
    path.write_bytes(path.read_bytes()[: -100 if name == "sparse.mat" else -30])
    with pytest.raises(ValueError, match=name):
        read(path, 2)
    WRITERS[name](path, np.where(A == 4, np.nan, A))
    with pytest.raises(ValueError, match=r"row 2, column 3|line \d+: NaN"):
        read(path, 2)


def test_pickles_are_not_loaded_and_spoil_no_other_member(read, tmp_path):
    np.savez(tmp_path / "d.npz", Phi=A, b=[3, 4], notes=np.array([{}], dtype=object))
    found = read(tmp_path / "d.npz:Phi", tmp_path / "d.npz:b.npy")
    assert (found[0].tolist(), found[1].tolist()) == (A.tolist(), [3, 4])
    with pytest.raises(ValueError, match="Python objects"):
        read(tmp_path / "d.npz:notes", 2)


def test_matlabs_text_is_no_matrix(read, tmp_path):
    as_matlab_7_3(tmp_path / "d.mat", A)
    with pytest.raises(ValueError, match="no numeric array"):
        read(tmp_path / "d.mat:note", 1)


MARKET = "%%MatrixMarket matrix "


@pytest.mark.parametrize("name", ["A.mtx", "A.txt"])
@pytest.mark.parametrize(
    "text",
    [
        "array real general\n2 1\n1.9D+02\n-2.5d-1",
        "array real general\n2 1\n+0.019+004\n% note\n-0.25",
        "coordinate real general\n% note\n2 1 2\n1 1 190,0\n2 1 -0,25\n",
        "coordinate integer general\r\n2 1 2\r\n1 1 19e1\r\n2 1 -0.25\r\n",
    ],
)
def test_matrix_market_in_other_spellings(text, name, read):
    assert read(MARKET + text, 2, name)[0].tolist() == [[190], [-0.25]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("array real general\n2 1\n1,900\n2", "line 3: .*decimals or thousands"),
        ("array real general\n2 1\n1.5\n2.5x", "line 4: '2.5x'"),
        ("array real general\n2 1\n1 2\n3 4", "line 3: .*not one entry"),
        ("coordinate real general\n2 2 1\n1 1 2 3", "line 3: .*not one entry"),
        ("coordinate real symmetric\n2 2 2\n1 2 3\n2 1 3", "one triangle"),
        ("coordinate complex general\n2 2 1\n1 1 2 3", "complex"),
    ],
)
def test_matrix_market_is_never_cut_short(text, message, read):
    with pytest.raises(ValueError, match=message):
        read(MARKET + text, 2, "A.mtx")


OCTAVE = """# Created by Octave 8.4.0
# name: options
# type: scalar struct
# ndims: 2
 1 1
# length: 1
# name: A
# type: scalar
7


# name: y
# type: matrix
# rows: 2
# columns: 1
 5
 6


# name: K
# type: int32 matrix
# ndims: 2
 2 2
  1
  3
  2
  4


# name: S
# type: sparse matrix
# nnz: 1
# rows: 2
# columns: 3
2 1 0.5


# name: D
# type: diagonal matrix
# rows: 2
# columns: 2
8
9


# name: Z
# type: complex scalar
(1,2)
"""


@pytest.mark.parametrize("file", ["d.mat", "d.txt"])
def test_octaves_variables(file, read, tmp_path):
    (path := tmp_path / file).write_text(OCTAVE)
    wanted = {"K": [[1, 2], [3, 4]], "S": [[0, 0, 0], [0.5, 0, 0]], "D": [[8, 0], [0, 9]]}
    for name, matrix in wanted.items():
        assert [v.tolist() for v in read(tmp_path / f"{file}:{name}", path)] == [matrix, [5, 6]]
    with pytest.raises(ValueError, match="no variable 'A'; it has options, y, K"):
        read(path, path)
    with pytest.raises(ValueError, match="only real systems"):
        read(tmp_path / f"{file}:Z", path)


def test_a_workbook_with_labels_and_margins(read, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "d.xlsx") as book:
        frame = pd.DataFrame(A, [7, 3], [400, 410, 420, 430])
        frame.to_excel(book, sheet_name="A", startrow=2, startcol=1)
        pd.Series([5.5, 6.5], [7, 3]).to_excel(book, sheet_name="y")
    assert [v.tolist() for v in read(path, path)] == [A.tolist(), [5.5, 6.5]]


def test_formulas_that_were_never_computed_are_refused(read, tmp_path):
    (book := openpyxl.Workbook()).active.append([1.5, 2, "=A1*2"])
    book.save(tmp_path / "d.xlsx")
    with pytest.raises(ValueError, match="formulas"):
        read(tmp_path / "d.xlsx", 1)


def test_a_vast_sheet_is_refused(read, tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    sheet["A1"] = sheet["XFD1048576"] = 1
    book.save(tmp_path / "d.xlsx")
    with pytest.raises(ValueError, match="limit"):
        read(tmp_path / "d.xlsx", 2)


@pytest.mark.parametrize(("module", "name"), [("h5py", "d.mat"), ("python_calamine", "d.xlsx")])
def test_a_missing_extra_is_named(module, name, read, tmp_path, monkeypatch):
    as_matlab_7_3(tmp_path / name, A)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=r"pip install 'ampverify\[files\]'"):
        read(tmp_path / name, 2)
