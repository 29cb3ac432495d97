import json

import numpy as np
import pytest
from scipy import io
from support import ampverify, assert_refused

CLEAN = "1.5,-2,0.25,1\n0,1e-3,4,-0.5\n"


def saved(path, content):
    path.write_text(content)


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


def test_it_says_what_it_read_and_passed_over(solve, tmp_path):
    saved(tmp_path / "B.csv", "Run 3\n400,410,420,430,440\n7,1.5,-2,0.25,1\n3,0,1e-3,4,-0.5\n")
    result = solve("B.csv", "y.csv", "--header", "--labels", "--json", "x.json")
    found = json.loads((tmp_path / "x.json").read_text())
    passed_over = ["line 1 as a title", "line 2 as a header", "column 1 as labels"]
    assert (found["shape"], found["passed_over"]) == ([2, 4], {"A": passed_over, "y": []})
    assert found["x"] == pytest.approx([0, 0, 2, 0])
    assert "2 × 4, from B.csv; passed over line 1 as a title" in result.stdout


@pytest.mark.parametrize("blocked", ["missing/x.json", "/dev/full"])
def test_one_output_that_fails_costs_no_other(blocked, solve, tmp_path):
    result = solve("A.csv", "y.csv", "--output", "x.csv", "--json", blocked)
    assert result.returncode == 2
    assert f"cannot write {blocked}" in result.stderr
    np.testing.assert_allclose(np.loadtxt(tmp_path / "x.csv"), [0, 0, 2, 0], atol=1e-12)
