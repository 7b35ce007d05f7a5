"""The cold start: imports and the first compilation, each in a new process."""

import os
import subprocess
import sys
from functools import partial

from tests.benchmarks.ratios import seconds

COMMANDS = {
    "`pointproc --help`": ["-m", "mdakit_pointproc", "--help"],
    "Import and `residence_stats`": [
        "-c",
        "import mdakit_pointproc as pp; pp.residence_stats([1, 2, 3])",
    ],
    "`import MDAnalysis`, for comparison": ["-c", "import MDAnalysis"],
    "`pointproc demo`": ["-m", "mdakit_pointproc", "demo"],
}


def run(data):
    print("| Command | First run, with compilation (s) | Later runs (s) |\n|---|---|---|")
    for number, (name, arguments) in enumerate(COMMANDS.items()):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(data / f"numba-{number}")}
        options = {"cwd": data, "env": environment, "check": True, "capture_output": True}
        command = partial(subprocess.run, [sys.executable, *arguments], **options)
        first, later = seconds(command), sorted(seconds(command) for _ in range(3))[1]
        print(f"| {name} | {first:.2f} | {later:.2f} |", flush=True)
