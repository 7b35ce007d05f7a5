"""Measure the speed: python -m tests.benchmarks [ratios] [parallel] [scaling] [start].

Prints the tables of docs/speed.md. It needs the test extra, the reference trajectories (BPTI and
butane; see --data) and an idle machine.
"""

import argparse
import shutil
import tempfile
import warnings
from pathlib import Path

from tests.benchmarks import ratios, scaling, start
from tests.conftest import REFERENCE_DATA

GROUPS = {
    "ratios": ratios.peers,
    "parallel": ratios.parallel,
    "scaling": scaling.run,
    "start": start.run,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(GROUPS))
    parser.add_argument("--data", type=Path, default=REFERENCE_DATA)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        # Readers write offset files beside an XTC.
        for source in (*args.data.glob("bpti/*"), *args.data.glob("butane/*")):
            shutil.copyfile(source, Path(folder, source.name))
        for name in args.groups:
            GROUPS[name](Path(folder))
            print(flush=True)
