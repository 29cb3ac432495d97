"""A bug of ours is shown as one, wherever it is planted."""

import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import sympy as sp
from support import QUICK, ROOT, ampverify, entries

import ampverify as av
from checks.claims import Claim, Settings, Statement, claim, judge
from checks.methods.conjunction import AllOf
from checks.methods.formula import equal
from checks.methods.worked import Because, Worked
from checks.processes.deadline import attempt
from checks.processes.pool import Pool
from checks.processes.runner import judge_all
from checks.written import Written
from derivation.internal_errors import LOG_VARIABLE, OWN_PACKAGES
from derivation.symbols import x

planted = pytest.mark.plants_a_bug
BUGS = [NameError, TypeError, ValueError, KeyError, ZeroDivisionError, NotImplementedError]
SQUARE = "(x + 1)^2 = x^2 + 2x + 1"
TRUE, FALSE = equal(x, x), equal(x, x + 1)


def raising(kind):
    def broken(*_, **__):
        raise kind("planted")

    return broken


def declared(build):
    return claim("test", "", "", "")(build)


def assert_internal_error(finding, *words):
    assert finding.verdict == "inconclusive"
    for word in ("internal error", *words):
        assert word in finding.reason


def with_bug(folder, file, function, bug="raise ValueError('planted')"):
    """Copy the packages to a folder, with a bug as the first line of one function."""
    for package in OWN_PACKAGES:
        shutil.copytree(ROOT / package, folder / package)
    text = (folder / file).read_text("utf-8")
    head = re.search(rf"(?ms)^def {function}\(.*?:\n", text)
    (folder / file).write_text(f"{text[: head.end()]}    {bug}\n{text[head.end() :]}", "utf-8")
    return f"{file}, line {text[: head.end()].count(chr(10)) + 1}, in {function}"


class Broken(Statement):
    def show(self):
        return TRUE.show()

    def judge(self, settings):
        return {}["planted"]


class Unshowable(Broken):
    def show(self):
        return {}["planted"]


@planted
@pytest.mark.parametrize("kind", BUGS)
def test_a_bug_in_the_exact_route_does_not_weaken_a_proof(monkeypatch, kind):
    assert entries(SQUARE)[0].verdict == "proved"
    monkeypatch.setattr("derivation.exact.zero.cancels", raising(kind))
    (entry,) = entries(SQUARE)
    assert_internal_error(entry.finding, kind.__name__, "derivation/exact/zero.py, line ")


@planted
def test_endless_recursion_of_ours_is_a_bug_though_it_ends_in_sympy(monkeypatch):
    def endless(expr):
        return sp.Dummy() + 1 and endless(expr)

    monkeypatch.setattr("derivation.exact.zero.cancels", endless)
    assert_internal_error(entries(SQUARE)[0].finding, "RecursionError")


def test_sympy_giving_up_leaves_the_numbers_to_decide(monkeypatch):
    monkeypatch.setattr("derivation.exact.zero.cancels", lambda _: sp.Poly(sp.sin(x), x))
    assert entries(SQUARE)[0].verdict == "supported"


@pytest.mark.parametrize("kind", BUGS)
def test_an_optional_step_hides_only_sympys_errors(kind):
    with attempt(5):
        bool(x > 0)
        pytest.fail("SymPy cannot tell the sign of x")
    with pytest.raises(kind, match="planted"), attempt(5):
        raising(kind)()


@planted
@pytest.mark.parametrize(
    "build",
    [
        lambda: {}["planted"],
        lambda: Claim(Unshowable()),
        lambda: Claim(Broken(), corrected=TRUE),
        lambda: Claim(FALSE, corrected=Broken()),
        lambda: Claim(TRUE, {"wrong": FALSE, "broken": Broken()}),
        lambda: Claim(AllOf(Broken(), FALSE)),
        lambda: Claim(AllOf(TRUE, cross_checks=[Broken()])),
        lambda: Claim(Worked(Written(), [Because("", "1 = 1", check=lambda _: Broken())], TRUE)),
    ],
    ids=["build", "show", "stated", "corrected", "control", "part", "cross-check", "step"],
)
def test_a_bug_in_any_part_of_a_claim_is_shown(build):
    assert_internal_error(judge(declared(build), QUICK).finding, "KeyError")


@planted
def test_a_bug_on_the_way_to_or_from_a_worker_is_shown(error_log):
    unsendable = (k for k in ())
    claims = [declared(lambda: unsendable), declared(lambda: Claim(TRUE, note=(k for k in ())))]
    for entry in judge_all(claims, QUICK, Pool(jobs=1)):
        assert_internal_error(entry.finding, "TypeError", "checks/processes/workers.py")
    assert error_log.read_text().count("cannot pickle") == 2


@planted
def test_a_bug_on_another_executor_is_shown_and_logged(error_log):
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        (entry,) = judge_all([declared(dict)], Settings(), Pool(executor))
    assert_internal_error(entry.finding, "AttributeError", "checks/claims.py")
    assert "AttributeError" in error_log.read_text()


@planted
@pytest.mark.parametrize("stage", ["clauses_of", "links_of"])
@pytest.mark.parametrize("kind", BUGS[:3])
def test_a_bug_in_reading_costs_one_statement(monkeypatch, tmp_path, stage, kind):
    from ampverify.api.session import Session
    from derivation.language import statements

    sound, stages = getattr(statements, stage), iter([raising(kind)])
    monkeypatch.setattr(statements, stage, lambda *a, **k: next(stages, sound)(*a, **k))
    (path := tmp_path / "two.tex").write_text("% verify: check\n\\[ x + x = 2x \\]\n" * 2)
    (session := Session()).add_file(path)
    first, second = (judge(declaration, QUICK) for declaration in session.declarations)
    assert_internal_error(first.finding, kind.__name__, "derivation/language/statements.py")
    assert second.verdict == "proved"


@planted
def test_the_command_names_the_line_of_a_bug_in_a_worker(tmp_path, error_log):
    place = with_bug(tmp_path, "derivation/exact/zero.py", "is_identically_zero", "misspelt")
    result = ampverify("check", "-e", SQUARE, cwd=tmp_path)
    assert result.returncode == 3
    assert f"internal error at {place} (NameError" in " ".join(result.stdout.split())
    assert "misspelt" in error_log.read_text()


@planted
@pytest.mark.parametrize(
    ("file", "function", "arguments"),
    [
        ("checks/catalogue.py", "declarations", ["list"]),
        ("checks/derived/convexity.py", "find_jump", ["derive", "|s|"]),
        (
            "derivation/language/parsing/layout.py",
            "conditions_of",
            ["check", "-e", "x = x", "--assume", "x > 0"],
        ),
    ],
)
def test_any_other_bug_leaves_as_one_line(tmp_path, file, function, arguments):
    place = with_bug(tmp_path, file, function)
    result = ampverify(*arguments, cwd=tmp_path)
    assert result.returncode == 3
    (line,) = result.stderr.splitlines()
    assert f"internal error at {place} (ValueError: planted)" in line


@planted
def test_a_bug_in_the_expansion_derives_nothing(monkeypatch):
    monkeypatch.setattr("ampverify.api.reduce.reduction_of", raising(ValueError))
    (entry,) = av.reduce(ROOT / "examples/edges/sk.tex").ledger
    assert_internal_error(entry.finding, "ValueError")


def test_an_overflow_of_ours_refutes_nothing():
    claims = av.derive("|s|^{1001}")._claims()
    for declaration in (c for c in claims if c.heading.id in ("family.moments", "large-beta.mean")):
        finding = judge(declaration, QUICK).finding
        assert finding.verdict == "inconclusive"
        assert "float64" in finding.reason


@pytest.mark.parametrize("function", [raising(NameError), lambda x, b, beta: av.moments(x, -b, 1)])
def test_a_users_exception_is_theirs(function):
    finding = av.check_moments(function)["moments"].finding
    assert finding.verdict == "refuted"
    assert "the function raised" in finding.reason


@planted
def test_a_bug_of_ours_under_a_users_function_is_ours(monkeypatch):
    monkeypatch.setattr("numerics.priors.posterior.require_memory", raising(ValueError))
    ledger = av.check_moments(lambda x, b, beta: av.moments(x, b, beta))
    assert_internal_error(ledger["moments"].finding, "numerics/priors/posterior.py")


@planted
def test_a_control_that_crashes_is_not_rejected(monkeypatch):
    def amp(A, y, thresholds):
        return np.array(av.amp(A, y, thresholds).estimates)

    assert av.check_amp(amp).ok
    monkeypatch.setattr("checks.code.iteration.advanced", raising(ValueError))
    assert_internal_error(av.check_amp(amp)["amp"].finding, "in mistaken_amp")


def test_an_internal_error_fails_a_test_that_accepts_it(tmp_path):
    shutil.copy(ROOT / "tests/conftest.py", tmp_path)
    (tmp_path / "test_lenient.py").write_text(
        "from checks.claims import Settings, claim, judge\n"
        "def test_lenient():\n"
        "    assert not judge(claim('', '', '', '')(lambda: 1 / 0), Settings()).ok\n"
    )
    env = {k: v for k, v in os.environ.items() if k != LOG_VARIABLE} | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "pytest", "-q", "--basetemp", tmp_path / "base"]
    result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert result.returncode == 1
    assert "An internal error occurred" in result.stdout


def test_a_limit_of_matrices_is_no_internal_error():
    limit = r"\lim_{\lambda \to 0} (A + \lambda I)^{-1} A = I"
    (entry,) = entries(limit, [r"A \in \mathbb{R}^{n\times n}, A \succ 0"])
    assert not entry.verdict.fails
    assert not entry.finding.is_internal_error


def test_a_jump_under_a_derivative_within_an_integral_is_no_internal_error():
    slope = r"\left.\partial_t \mathbf{1}\{s > t\}\right|_{t=1}"
    (entry,) = av.check(rf"\int \phi(s) {slope} ds = 1")
    assert not entry.ok
    assert not entry.finding.is_internal_error
