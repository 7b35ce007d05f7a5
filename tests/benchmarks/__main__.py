"""Measure the speed: python -m tests.benchmarks [GROUP ...].

Prints the tables of docs/speed.md. It needs the test extra, and builds its own inputs, about 1 GB,
in a temporary folder. A row is skipped if its peer or its reference data are not there.
"""

import argparse
import compileall
import tempfile
import warnings
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

import mdakit_pointproc as pp
from tests.benchmarks import libraries, programs, reading, scaling, start
from tests.benchmarks.inputs import Inputs
from tests.benchmarks.timing import seconds
from tests.conftest import REFERENCE_DATA

GROUPS = {
    "reading": reading.run,
    "programs": programs.run,
    "libraries": libraries.run,
    "scaling": scaling.run,
    "start": start.run,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--data", type=Path, default=REFERENCE_DATA, help="has bpti/ and nacl/")
    args = parser.parse_args()
    if unknown := set(args.groups) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()}")
    # As an installation does.
    compileall.compile_dir(Path(pp.__file__).parent, quiet=2)
    warnings.simplefilter("ignore")
    warnings.showwarning = lambda *_: None
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        inputs = Inputs(Path(folder), args.data)
        for name in args.groups or GROUPS:
            taken = seconds(partial(GROUPS[name], inputs))
            print(f"\n({name}: {taken:.0f} s)\n", flush=True)
