import json

import numpy as np
import pytest
from scipy import io, sparse
from support import ampverify, assert_refused

from ampverify.reading.arrays import Source, read_matrix, read_vector

A = np.array([[1.5, -2, 0.25, 1], [0, 1e-3, 4, -0.5]])
CLEAN = "1.5,-2,0.25,1\n0,1e-3,4,-0.5\n"
AS_SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "latin-1 title": f"Messung für Lauf 3\n{CLEAN}".encode("latin-1"),
    "crlf and blank lines": CLEAN.replace("\n", "\r\n\r\n,,,\r\n").encode(),
    "matlab": b"   1.5000000e+00  -2.0  2.5e-01  1\n   0  1.0000000e-03  4  -5e-1 \n",
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal commas": b'"1,5",-2,"0,25",1\n0,"0,001",4,"-0,5"\n',
    "title and header": f"Run 7,,,\na,b,c,d\n{CLEAN}".encode(),
    "pandas": b",0,1,2,3\n0,1.5,-2,0.25,1\n1,0,1e-3,4,-0.5\n",
    "pandas without index": f"0,1,2,3\n{CLEAN}".encode(),
    "r": b'"V1" "V2" "V3" "V4"\n"1" 1.5 -2 0.25 1\n"2" 0 1e-3 4 -0.5\n',
    "row names": b"name,a,b,c,d\nfirst,1.5,-2,0.25,1\nsecond,0,1e-3,4,-0.5\n",
    "comments and trailing commas": ("# A\n" + CLEAN.replace("\n", ",\n")).encode(),
}


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Source(path, None)


@pytest.mark.parametrize("name", AS_SAVED)
def test_text_as_people_save_it(name, tmp_path):
    np.testing.assert_array_equal(read_matrix(saved(tmp_path / "A.csv", AS_SAVED[name])).values, A)


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2.25\n",
        "1.5,-2.25",
        "y\n1,5\n-2,25\n",
        "1,5;-2,25",
        "0\n1.5\n-2.25",
        ",0\n0,1.5\n1,-2.25",
    ],
)
def test_a_vector_as_a_row_or_a_column(text, tmp_path):
    source = saved(tmp_path / "y.csv", text)
    assert read_vector(source, source, 2).values.tolist() == [1.5, -2.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n\n4,,6\n", "line 3, column 2: a cell is missing"),
        ("1,2,3\n4,5\n", "line 2, column 3: a cell is missing"),
        ("a,b,c\n1,2,\n4,5,\n", "line 2, column 3: a cell is missing"),
        ("NaN,NaN\n1,2\n", "line 1, column 1: NaN"),
        ("#N/A\t1\n1\t2\n", "line 1, column 1: #N/A"),
        ("x1,2,3\n4,5,6\n", "line 1, column 1: 'x1'"),
        ("1,2+3i\n4,5\n", "line 1, column 2: .* is complex"),
        ("1,234\t5\n6\t7\n", "decimals or thousands"),
        ("1,5;2.5\n6;7\n", "decimals or thousands"),
        ("0,1,2,3\n1,0,0,1\n", "may be a header or data"),
        ("1,1e999\n", "too large"),
        ("a,b\n", "holds no numbers"),
        (b"\x89PNG\0\1\2" + bytes(range(256)), "not a text file"),
    ],
)
def test_bad_text_is_named_by_position(text, message, tmp_path):
    with pytest.raises(ValueError, match=f"A.csv.*{message}"):
        read_matrix(saved(tmp_path / "A.csv", text))


WRITERS = {
    "A.npy": np.save,
    "A.npz": lambda path, values: np.savez(path, A=values, y=[1, 2]),
    "sparse.npz": lambda path, values: sparse.save_npz(path, sparse.csr_array(values)),
    "A.mat": lambda path, values: io.savemat(path, {"Phi": values}),
    "sparse.mat": lambda path, values: io.savemat(path, {"A": sparse.csc_array(values), "k": 1}),
    "A.mtx": io.mmwrite,
    "sparse.mtx": lambda path, values: io.mmwrite(path, sparse.coo_array(values)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_binary_formats(name, tmp_path):
    source = Source(tmp_path / name, None)
    WRITERS[name](source.path, A)
    np.testing.assert_array_equal(sparse.coo_array(read_matrix(source).values).toarray(), A)
    source.path.write_bytes(source.path.read_bytes()[:-30])
    with pytest.raises(ValueError, match=name):
        read_matrix(source)
    WRITERS[name](source.path, np.where(A == 4, np.nan, A))
    with pytest.raises(ValueError, match="row 2, column 3"):
        read_matrix(source)


def test_pickles_are_not_loaded(tmp_path):
    np.save(tmp_path / "A.npy", np.array([[{}]], dtype=object))
    with pytest.raises(ValueError, match="Python objects"):
        read_matrix(Source(tmp_path / "A.npy", None))


@pytest.fixture
def solve(tmp_path):
    saved(tmp_path / "A.csv", CLEAN)
    saved(tmp_path / "y.csv", "0.5\n8\n")
    return lambda *arguments: ampverify("solve", *arguments, cwd=tmp_path)


def test_the_solution_is_saved(solve, tmp_path):
    result = solve("A.csv", "y.csv", "--output", "x.csv")
    assert (result.returncode, result.stderr) == (0, "")
    np.testing.assert_allclose(np.loadtxt(tmp_path / "x.csv"), [0, 0, 2, 0], atol=1e-12)


def test_variables_by_name_and_the_lasso(solve, tmp_path):
    io.savemat(tmp_path / "data.mat", {"Phi": np.eye(2), "b": [3, 0.5]})
    assert_refused(solve("data.mat", "data.mat"), "it has Phi, b")
    result = solve("data.mat:Phi", "data.mat:b", "--lam", 1, "--json", "-")
    assert json.loads(result.stdout)["x"] == pytest.approx([2, 0])


def test_no_solution_gives_status_1_and_no_file(solve, tmp_path):
    saved(tmp_path / "same.csv", "1,1\n1,1\n")
    result = solve("same.csv", "y.csv", "--output", "x.csv")
    assert result.returncode == 1
    assert "no solution" in result.stdout
    assert not (tmp_path / "x.csv").exists()


def test_inputs_are_never_overwritten(solve, tmp_path):
    (tmp_path / "link.csv").hardlink_to(tmp_path / "A.csv")
    assert_refused(solve("A.csv", "y.csv", "--output", "link.csv"), "it is an input")
    assert_refused(solve("A.csv", "y.csv", "--json", "./y.csv"), "it is an input")
    assert_refused(solve("A.csv", "A.csv"), "shape (2, 4)", "2 rows")
