"""A forked process hangs at its first OpenMP loop if its parent has run one on several threads."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")

SCRIPT = """
import multiprocessing, os, signal, sys
import MDAnalysis as mda, mdtraj, numpy as np, threadpoolctl
import mdakit_pointproc as pp

def threads():
    pools = threadpoolctl.threadpool_info()
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "openmp"}

def centred_x(u):
    return mdtraj.Trajectory(u.atoms.positions, None).center_coordinates().xyz[0, 0, 0]

def series(observable, **options):
    analysis = pp.TwoStateRate(mda.Universe(*sys.argv[2:]), observable)
    return np.asarray(analysis.run(**options).results.series)

multiprocessing.set_start_method("fork")
# A child that hangs ends itself, which fails the test.
os.register_at_fork(after_in_child=lambda: signal.alarm(60))
centred_x(mda.Universe(*sys.argv[2:]))
rmsd = pp.RMSD("name O")
if sys.argv[1] == "own pool":
    expected = series(rmsd)
    with multiprocessing.Pool(1) as pool:
        found = pool.apply_async(series, [rmsd]).get(60)
else:
    observable = rmsd if sys.argv[1] == "rmsd" else centred_x
    expected, found = series(observable), series(observable, n_workers=2)
np.testing.assert_array_equal(found, expected)
assert threads() <= {2}, "the user's own setting must be left as it was"
"""


@pytest.mark.slow
@pytest.mark.parametrize("case", ["rmsd", "function", "own pool"])
def test_a_forked_run_equals_serial_after_openmp_threads(case, ion_files):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, case, *map(str, ion_files)],
        env=os.environ | {"OMP_NUM_THREADS": "2"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
