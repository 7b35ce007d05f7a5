"""Ctrl-C, SIGTERM and a worker that dies end a run and all its workers, in one line."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from MDAnalysis.analysis.backends import BackendMultiprocessing
from MDAnalysis.analysis.base import AnalysisBase

import mdakit_pointproc as pp
from mdakit_pointproc.analysis.engine import progress
from mdakit_pointproc.analysis.engine.processes import ProcessPool

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")

# A command whose workers say who they are, and then would take for ever.
JOB = """
import os, sys, time
from mdakit_pointproc import cli
from mdakit_pointproc.cli import outputs

def deliver(args):
    import MDAnalysis, mdakit_pointproc as pp
    parent, backend = os.getpid(), sys.argv[1]

    def stall(u):
        if os.getpid() != parent or backend == "serial":
            open(f"{os.getpid()}.pid", "w").close()
            time.sleep(600)
        return 1.0

    pp.TwoStateRate(MDAnalysis.Universe(*sys.argv[2:]), stall).run(backend=backend, n_workers=2)

if __name__ == "__main__":
    import signal
    signal.signal(signal.SIGINT, signal.default_int_handler)
    outputs.deliver = deliver
    sys.exit(cli.main(["demo"]))
"""
PATIENCE = 120


def wait_until(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


ENDINGS = {
    "ctrl-c": (lambda job, _: os.killpg(job.pid, signal.SIGINT), 130, "pointproc: interrupted"),
    "sigterm": (lambda job, _: job.terminate(), 143, "pointproc: terminated"),
    "sigkill": (lambda job, _: job.kill(), -9, None),
    "death": (lambda _, workers: workers[0].kill(), 2, "pointproc: error: A worker process died"),
}
CASES = [(backend, ending) for backend in ("multiprocessing", "dask") for ending in ENDINGS]
CASES += [("serial", "ctrl-c")]


@pytest.mark.parametrize(
    ("backend", "ending"),
    [CASES[0], *(pytest.param(*case, marks=pytest.mark.slow) for case in CASES[1:])],
)
def test_a_run_ends_with_all_its_workers(backend, ending, ion_files, tmp_path):
    end, status, line = ENDINGS[ending]
    (tmp_path / "job.py").write_text(JOB)
    command = [sys.executable, "job.py", backend, *map(str, ion_files)]
    job = subprocess.Popen(
        command, cwd=tmp_path, start_new_session=True, stderr=subprocess.PIPE, text=True
    )
    try:
        count = 1 if backend == "serial" else 2
        wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == count or job.poll() is not None)
        workers = [psutil.Process(int(path.stem)) for path in tmp_path.glob("*.pid")]
        end(job, workers)
        said = job.communicate(timeout=PATIENCE)[1].splitlines()
        wait_until(lambda: all(map(is_gone, workers)))
    except BaseException:
        os.killpg(job.pid, signal.SIGKILL)
        raise
    assert (job.returncode, len(workers)) == (status, count)
    assert [text[: len(line)] for text in said] == [line] if line else not said


@pytest.mark.parametrize(
    "run",
    [
        lambda analysis: analysis.run(backend=BackendMultiprocessing(2)),
        lambda analysis: AnalysisBase.run(analysis, backend="multiprocessing", n_workers=2),
    ],
)
def test_mdanalysis_backends_do_not_wait_for_a_dead_worker(ion, run):
    parent = os.getpid()

    def fatal(u):
        return 1.0 if os.getpid() == parent else os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(RuntimeError, match=r"worker process died \(killed"):
        run(pp.TwoStateRate(ion, fatal))


def test_a_pool_hands_on_errors_and_works_from_any_thread():
    def use():
        with ProcessPool(1) as pool:
            with pytest.raises(FileNotFoundError):
                pool.submit(open, "/no/such/file").result()
            with pytest.raises(TypeError, match="cannot send"):
                pool.submit(os.scandir).result()
            return pool.submit(pow, 2, 3).result()

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(use).result() == 8


@pytest.mark.parametrize(
    ("seconds_each", "idle_cores", "hinted"), [(1, 3, True), (0.1, 3, False), (1, 0, False)]
)
def test_only_a_long_pass_suggests_workers(seconds_each, idle_cores, hinted, monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(progress, "monotonic", lambda: now)
    with progress.progress_bar(100, {"verbose": True}, idle_cores) as update:
        for _ in range(100):
            now += seconds_each
            update(1)
    assert ("-j 4" in capsys.readouterr().err) == hinted
