import json
import os
import subprocess
import sys

import pytest
from rich.cells import cell_len
from support import COMMAND, ampverify, assert_refused, sampled

import ampverify as av
from ampverify.output import files


def test_the_table_fits_and_ends_with_the_outcome(tmp_path):
    result = ampverify("III.3", "--json", tmp_path / "ledger.json")
    lines = result.stdout.splitlines()
    assert (result.returncode, result.stderr) == (0, "")
    assert max(map(cell_len, lines)) <= 80
    assert lines == [line.rstrip() for line in lines]
    assert "Misprinted:" in lines
    assert lines[-2].startswith("2 of 2 claims hold")
    mean = json.loads((tmp_path / "ledger.json").read_text())["claims"][0]
    assert mean["stated"]["witness"] == {"at": {"b": "1", "x": "2"}, "left": "0", "right": "1"}
    assert mean["corrected"]["controls"]["tried"] == mean["corrected"]["controls"]["caught"] == 3


@pytest.mark.slow
def test_explain_gives_a_line_that_reproduces_it():
    shown = ampverify("explain", "clt.density", "--seed", 4).stdout
    for heading in ("As stated: refuted", "Misprint", "Corrected: proved", "Evidence", "Controls"):
        assert heading in shown
    _, *arguments = shown.splitlines()[-1].split()
    ledger = json.loads(ampverify(*arguments, "--json", "-").stdout)
    assert (ledger["seed"], ledger["claims"][0]["id"]) == (4, "clt.density")


def test_a_timeout_gives_status_3():
    result = ampverify("ladder.amp", "--timeout", 0.01)
    assert result.returncode == 3
    assert "timed out" in result.stdout


@pytest.mark.parametrize("command", ["list", "--help", "--version"])
def test_light_commands_import_nothing_heavy(command):
    result = ampverify(command, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0
    assert "click" in imported
    assert not imported & {"sympy", "numpy", "scipy", "matplotlib"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("large-beta.maen", "did you mean 'large-beta.mean'"),
        ("--effort huge", "effort"),
        ("--seed -1", "seed"),
        ("--jobs 0", "jobs"),
        ("--nonsense", "--nonsense"),
        ("--json missing/out.json", "does not exist"),
        ("ladder --beta 0", "beta must be positive"),
        ("ladder --beta nan", "beta must be finite"),
        ("ladder --size 1000000", "GB of memory"),
        ("ladder --lam 1", "belongs to the Lasso"),
        ("phase-diagram --trials 0", "trials"),
        ("ladder --plot gaps.gif", ".png"),
    ],
)
def test_bad_input_gets_one_line(arguments, words):
    assert_refused(ampverify(*arguments.split()), words)


@pytest.mark.parametrize("model", sampled(["basis-pursuit", "lasso", "bayes"]))
def test_the_ladder_needs_the_onsager_term(model, tmp_path):
    def last_gap(*flags):
        result = ampverify("ladder", "--model", model, "--size", 80, "--json", "-", *flags)
        return json.loads(result.stdout)["gaps"]["end-to-end"][-1]

    assert last_gap("--no-onsager") > 3 * last_gap("--plot", tmp_path / "gaps.png")
    assert (tmp_path / "gaps.png").read_bytes().startswith(b"\x89PNG")


def test_a_file_that_hides_one_of_our_packages_is_named(tmp_path):
    (tmp_path / "numerics.py").touch()
    assert_refused(ampverify("list", cwd=tmp_path), "numerics.py hides")
    script = [sys.executable, "-c", "import ampverify; ampverify.moments"]
    result = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "numerics.py hides" in result.stderr


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (target := tmp_path / "ledger.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        files.write_atomically(target, b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_undecided_ledger_never_passes():
    ledger = av.verify("ladder.amp", timeout=0.01)
    assert not ledger
    with pytest.raises(AssertionError, match=r"ladder\.amp is inconclusive"):
        av.assert_holds(ledger)


@pytest.mark.parametrize("options", [(), ("--json", "-")])
def test_a_closed_pipe_ends_quietly_and_files_are_still_written(options, tmp_path):
    read, write = os.pipe()
    os.close(read)
    command = [
        *COMMAND,
        "ladder",
        "--size",
        "8",
        "--iterations",
        "1",
        "--plot",
        "gaps.svg",
        *options,
    ]
    result = subprocess.run(
        command, stdout=write, stderr=subprocess.PIPE, cwd=tmp_path, check=False
    )
    os.close(write)
    assert (result.returncode, result.stderr) == (141, b"")
    assert (tmp_path / "gaps.svg").exists()
