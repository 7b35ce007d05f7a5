"""The cold start: imports and the first compilation, each in a new process."""

import sys

from tests.benchmarks.timing import command, seconds

COMMANDS = {
    "`pointproc --help`": ["-m", "mdakit_pointproc", "--help"],
    "Import and `residence_stats`": [
        "-c",
        "import mdakit_pointproc as pp; pp.residence_stats([1, 2, 3])",
    ],
    "`import MDAnalysis`, for comparison": ["-c", "import MDAnalysis"],
    "`pointproc demo`": ["-m", "mdakit_pointproc", "demo"],
}


def run(inputs):
    print("| Command | First (s) | Later (s) |\n|---|---|---|")
    for number, (name, arguments) in enumerate(COMMANDS.items()):
        cache = str(inputs.folder / f"numba-{number}")
        work = command(sys.executable, *arguments, folder=inputs.folder, NUMBA_CACHE_DIR=cache)
        print(f"| {name} | {seconds(work):.2g} | {seconds(work):.2g} |", flush=True)
