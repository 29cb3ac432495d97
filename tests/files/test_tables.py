"""Tables as people save them: each is read rightly or refused, and never as another matrix."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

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
    "remarks": b"a,b,c,d,note\n1.5,-2,0.25,1,first run\n0,1e-3,4,-0.5,repeated\n",
    "comments and trailing commas": ("# A\n" + CLEAN.replace("\n", ",\n")).encode(),
}


@pytest.mark.parametrize("name", AS_SAVED)
def test_text_as_people_save_it(name, read):
    np.testing.assert_array_equal(read(AS_SAVED[name], 2)[0], A)


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2.25\n",
        "1.5,-2.25",
        "y\n1,5\n-2,25\n",
        "1,5;-2,25",
        "0\n1.5\n-2.25",
        "0,1.5\n1,-2.25",
        '"","x"\n"7",1.5\n"3",-2.25',
        ",0\n0,1.5\n1,-2.25",
    ],
)
def test_a_vector_as_a_row_or_a_column(text, read):
    assert read(A, text)[1].tolist() == [1.5, -2.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n\n4,,6\n", "line 3, column 2: a cell is missing"),
        ("1,2,3\n4,5\n", "line 2, column 3: a cell is missing"),
        ("a,b,c\n1,2,\n4,5,\n", "line 2, column 3: a cell is missing"),
        ("a,b,c\n,2.5,3\n4,5,6\n7,8,9\n", "line 2, column 1: a cell is missing"),
        ("a,b,c\n1.5,2.5\n4,5,6\n7,8,9\n", "line 2, column 3: a cell is missing"),
        ("a,b,c\n,2,3\n,5,6\n", "line 2, column 1: a cell is missing"),
        ("NaN,NaN\n1,2\n", "line 1, column 1: NaN"),
        ("#N/A\t1\n1\t2\n", "line 1, column 1: #N/A"),
        ("x1,2,3\n4,5,6\n", "line 1, column 1: 'x1'"),
        ("1,2+3i\n4,5\n", "line 1, column 2: .* is complex"),
        ("1,234\t5\n6\t7\n", "decimals or thousands"),
        ("1,5;2.5\n6;7\n", "decimals or thousands"),
        ("0.5,1,2\n3,0,1\n1,1,0\n", "line 1: .* only 2 measurements. Pass --header"),
        ("TRUE,1,2\nFALSE,0,1\n", "column 1: .*--labels"),
        ("1,1e999\n1,1\n", "too large"),
        ("p,q,id\n1.5,2.5,7\n3.5,4.5,9\n", "column 3: .*labels"),
        ('a,b\n"1.25",2.5\n"0.7",4.5\n', "column 1: .*--no-labels"),
        ("1/2,1\n1/3,2\n", "column 1: .*no plain numbers"),
        ("a,b\n", "holds no numbers"),
        (b"\x89PNG\0\1\2" + bytes(range(256)), "not a text file"),
    ],
)
def test_bad_text_is_named_by_position(text, message, read):
    with pytest.raises(ValueError, match=f"A.csv.*{message}"):
        read(text, 2)


TABLES = Path(__file__).with_name("tables")
IN_DOUBT = {
    ("A-pandas-no-header.csv", "y.csv"): "labels",
    ("A-pandas-no-header.csv", "y-pandas.csv"): "labels",
    ("A-wavelengths.csv", "y-pandas.csv"): "header",
}


@pytest.mark.parametrize("y", ["y.csv", "y-pandas.csv"])
@pytest.mark.parametrize("name", sorted(path.name for path in TABLES.glob("A*")))
def test_one_matrix_in_many_files(name, y, read):
    flags = {IN_DOUBT[name, y]: True} if (name, y) in IN_DOUBT else {}
    for flag in flags:
        with pytest.raises(ValueError, match=f"--{flag} .*--no-{flag}"):
            read(TABLES / name, TABLES / y)
    found = read(TABLES / name, TABLES / y, **flags)
    np.testing.assert_array_equal(found[0], np.loadtxt(TABLES / "A.csv", delimiter=","))
    np.testing.assert_array_equal(found[1], np.loadtxt(TABLES / "y.csv"))


def test_a_flag_can_say_that_it_is_data(read):
    assert read(TABLES / "A-pandas-no-header.csv", 4, labels=False)[0].shape == (4, 6)
    found = read(TABLES / "A-wavelengths.csv", TABLES / "y-pandas.csv", header=False)
    assert (found[0].shape, found[1].shape) == ((5, 5), (5,))


def test_a_flag_that_says_what_the_file_says_takes_nothing_more(read):
    assert read(TABLES / "A-r-subset.csv", 4, header=True, labels=True)[0].shape == (4, 5)


def test_each_level_of_an_index_is_labels_or_in_doubt(read):
    index = pd.MultiIndex.from_product([["u", "v"], [1, 2, 3]], names=["group", "trial"])
    matrix = np.random.default_rng(0).normal(size=(6, 4))
    files = (
        pd.DataFrame(matrix, index, list("abcd")).to_csv(),
        pd.Series(matrix[:, 0], index).to_csv(),
    )
    with pytest.raises(ValueError, match=r"column 2: .*--labels"):
        read(*files)
    assert [v.tolist() for v in read(*files, labels=True)] == [
        matrix.tolist(),
        matrix[:, 0].tolist(),
    ]


def test_rows_in_another_order_are_refused(read):
    with pytest.raises(ValueError, match="different orders"):
        read(",p,q\na,1,2\nb,3,4\n", ",y\nb,1\na,2\n")


@pytest.mark.parametrize(
    "matrix",
    [
        np.arange(1, 21).reshape(4, 5),
        np.eye(6),
        abs(np.subtract.outer(np.arange(9), np.arange(12))),
        np.tri(7),
        np.vander(np.arange(1, 9), 4, increasing=True),
        1 / (1 + np.add.outer(np.arange(9), np.arange(12))),
        np.cos(np.outer(np.arange(12) + 0.5, np.arange(20)) * np.pi / 12),
        np.exp(-(np.subtract.outer(np.arange(12), np.arange(12)) ** 2) / 20),
        np.array([[1, 2, 3, 4], [0, 1, 0, 2]]),
        np.array([[1, 0.5, 0.3], [0, 1.2, 0.7]]),
    ],
)
def test_a_matrix_with_structure_needs_no_flag(matrix, read):
    np.savetxt(text := io.StringIO(), matrix, "%.17g", ",")
    np.testing.assert_array_equal(read(text.getvalue(), len(matrix))[0], matrix)


ENTRIES = {
    "floats": lambda rng, shape: rng.normal(size=shape).round(rng.integers(2, 9)),
    "small integers": lambda rng, shape: rng.integers(-3, 4, shape),
    "bits": lambda rng, shape: rng.integers(0, 2, shape),
}
LABELS = {
    "counts": lambda rng, n: np.arange(n),
    "counts from 1": lambda rng, n: np.arange(1, n + 1),
    "filtered": lambda rng, n: np.sort(rng.choice(np.arange(10, 90), n, replace=False)),
    "ids": lambda rng, n: rng.choice(np.arange(1000, 9999), n, replace=False),
    "wavelengths": lambda rng, n: 400 + 2.5 * np.arange(n),
    "masses": lambda rng, n: rng.uniform(300, 900, n).round(2),
    "words": lambda rng, n: [f"g{k}" for k in rng.permutation(n)],
    "dates": lambda rng, n: pd.date_range("2020-01-30", periods=n).strftime("%Y-%m-%d"),
}


def by_pandas(frame, header, labels, rng):
    frame = frame.rename_axis(rng.choice([None, "sample", "t"]))
    separator, quoting = rng.choice([",", ";", "\t"]), int(rng.choice([0, 0, 1, 2]))
    return frame.to_csv(header=header, index=labels, sep=separator, quoting=quoting)


def by_numpy(frame, header, labels, rng):
    """Labels are stacked beside the numbers, and a header is given as text."""
    values = (frame.reset_index() if labels else frame).to_numpy(dtype=object)
    names = ",".join(map(str, ["id"] * labels + [*frame.columns])) * header
    form = ["%s"] * labels + [rng.choice(["%.18e", "%.17g"])] * frame.shape[1]
    np.savetxt(
        text := io.StringIO(), values, form, ",", header=names, comments=rng.choice(["", "# "])
    )
    return text.getvalue()


def by_r(frame, header, labels, rng):
    """write.csv has an empty corner, and write.table has none."""
    (separator, corner), quoted = (
        [(",", [""]), (" ", [])][rng.integers(2)],
        rng.choice(['"{}"', "{}"]),
    )
    rows = [[*map(quoted.format, [*corner * labels, *frame.columns])]] * header
    rows += (
        [quoted.format(k)] * labels + [f"{v:.15g}" for v in row] for k, row in frame.iterrows()
    )
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("write", [by_pandas, by_numpy, by_r])
def test_it_reads_back_the_same_or_is_refused_with_a_flag(write, read):
    rng = np.random.default_rng(0)
    for _ in range(300):
        shape, header, labels = rng.integers(5, 12, 2), *map(bool, rng.integers(0, 2, 2))
        matrix = ENTRIES[rng.choice(list(ENTRIES))](rng, shape)
        index, columns = (LABELS[rng.choice(list(LABELS))](rng, n) for n in shape)
        text = write(pd.DataFrame(matrix, index, columns), header, labels, rng)
        y = pd.Series(rng.normal(size=shape[0])).to_csv(index=False, header=header)
        flags = {}
        while True:
            try:
                found = read(text, y, **flags)[0]
                break
            except ValueError as refusal:
                problem = str(refusal)
            flag = re.search(r"--(header|labels)|$", problem)[1]
            assert {"header": header, "labels": labels}.get(flag), (problem, text)
            assert flag not in flags, (problem, text)
            flags[flag] = True
        assert found.shape == matrix.shape, text
        np.testing.assert_array_equal(found, matrix)


def test_a_missing_measurement_is_named(read):
    with pytest.raises(ValueError, match="line 2, column 1: a cell is missing"):
        read(A, '1\n""\n2\n')
