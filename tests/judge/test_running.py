import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import psutil
import pytest
from support import COMMAND, QUICK

import ampverify as av
from checks.catalogue import select
from checks.claims import Claim, claim, judge
from checks.methods.formula import equal
from checks.processes.pool import Pool
from checks.processes.runner import judge_all
from derivation.symbols import x


def declared(build):
    return claim("test", "", "", "")(build)


def without_timings(ledger):
    data = ledger.to_dict()
    return data | {"claims": [entry | {"seconds": 0} for entry in data["claims"]]}


def test_a_control_that_survives_spoils_the_verdict():
    entry = judge(declared(lambda: Claim(equal(x, x), {"harmless": equal(x + 0, x)})), QUICK)
    assert entry.verdict == "inconclusive"
    assert "harmless" in entry.stated.reason


@pytest.mark.plants_a_bug
def test_crashes_are_inconclusive_and_the_rest_still_run():
    broken = [declared(lambda: 1 / 0), declared(lambda: os.kill(os.getpid(), signal.SIGKILL))]
    sound, raised, killed = judge_all([*select(["large-beta.prox"]), *broken], QUICK, Pool(jobs=1))
    assert [e.verdict for e in (sound, raised, killed)] == ["proved", *["inconclusive"] * 2]
    assert "ZeroDivisionError" in raised.stated.reason
    assert "lost its process" in killed.stated.reason


def test_a_hang_is_inconclusive():
    (entry,) = judge_all([declared(lambda: time.sleep(1000))], QUICK, Pool(), timeout=0.5)
    assert entry.verdict == "inconclusive"
    assert "timed out" in entry.stated.reason


@pytest.mark.slow
def test_the_ledger_does_not_depend_on_who_runs_it():
    def run(**options):
        ids = ("clt.density", "clt.shared-variance", "large-beta.prox", "ladder.amp")
        return without_timings(av.verify(*ids, effort="quick", seed=3, **options))

    run(jobs=1)  # a kernel rounds differently when just compiled than when loaded from the cache
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert run(jobs=1) == run(jobs=3) == run(executor=pool)


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_worker_outlives_the_command(stop, status):
    with subprocess.Popen(
        [*COMMAND, "--effort", "deep", "--jobs", "2"],
        stderr=subprocess.PIPE,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        while len(workers := psutil.Process(command.pid).children()) < 2:
            assert command.poll() is None
            time.sleep(0.05)
        command.send_signal(stop)
        assert b"Traceback" not in command.communicate(timeout=60)[1]
    assert command.returncode == status
    _, alive = psutil.wait_procs(workers, timeout=10)
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)


def test_workers_keep_to_one_thread_each():
    def threads():
        import numba
        from threadpoolctl import threadpool_info

        return {numba.config.NUMBA_NUM_THREADS, *(p["num_threads"] for p in threadpool_info())}

    found = []
    Pool().run([threads], None, lambda index, outcome, seconds: found.append(outcome))
    assert found == [{1}]


def test_a_path_object_in_the_search_path_does_no_harm(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.path", [tmp_path, *sys.path])
    av.assert_holds(av.check("x + x = 2x"))
