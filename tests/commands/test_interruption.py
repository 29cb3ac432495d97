"""Verdicts come as they are reached, and Ctrl-C loses none of them."""

import json
import os
import signal
import subprocess
import time

import pytest
from support import COMMAND, ROOT

import ampverify as av

FILES = "--jobs", "1", "--json", "v.json", "--html", "v.html"


def interrupted(arguments, after, folder, times=1):
    """The output, ledger and page of a command that is stopped once it has shown a line."""
    with subprocess.Popen(
        [*COMMAND, *arguments, *FILES],
        cwd=folder,
        stdout=subprocess.PIPE,
        text=True,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        shown = next(line for line in command.stdout if after in line)
        for _ in range(times):
            command.send_signal(signal.SIGINT)
            time.sleep(0.1)
        shown += command.stdout.read()
    assert command.returncode == 130
    ledger = av.Ledger.from_dict(json.loads((folder / "v.json").read_text()))
    return shown, ledger, (folder / "v.html").read_text()


@pytest.mark.slow
def test_verdicts_survive_an_impatient_user(tmp_path):
    arguments = "clt.density", "ladder.many-steps", "evolution.transition", "--effort", "deep"
    shown, ledger, page = interrupted(arguments, "clt.density", tmp_path, times=3)
    assert "(1 proved, 2 not run)" in shown
    assert [entry.verdict for entry in ledger] == ["proved", "inconclusive", "inconclusive"]
    assert page.count("– not run</span>") == 2
    assert "? inconclusive" not in page


def test_the_files_are_written_if_it_comes_after_the_last_verdict(tmp_path):
    shown, ledger, page = interrupted(["check", "-e", "x^2 >= 0"], "formula: proved", tmp_path)
    assert ledger.ok
    assert "1 of 1 claim holds" in shown
    assert "1 of 1 claim holds" in page


@pytest.mark.slow
def test_reduce_shows_each_step_as_it_is_reached(tmp_path):
    arguments = "reduce", ROOT / "examples/edges/sk.tex", "--latex", "tap.tex"
    shown, ledger, _ = interrupted(arguments, ": supported", tmp_path)
    first, *_, last = ledger["reduction"].finding.steps
    assert (first.outcome, last.outcome, ledger.ok) == ("supported", "not run", False)
    assert "not run" in shown
    assert not (tmp_path / "tap.tex").exists()


@pytest.mark.parametrize("arguments", [["check", "-e", "x = x", "--json", "v.json"], ["--help"]])
def test_a_pipe_that_is_closed_early_gives_its_status(arguments, tmp_path):
    read, write = os.pipe()
    os.close(read)
    options = {"stdout": write, "stderr": subprocess.PIPE, "cwd": tmp_path}
    result = subprocess.run([*COMMAND, *arguments], check=False, **options)
    os.close(write)
    assert (result.returncode, result.stderr) == (141, b"")
    assert (tmp_path / "v.json").exists() == ("--json" in arguments)
