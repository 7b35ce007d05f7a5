"""Our time over a peer's, taken side by side after a warm-up."""

import os
import statistics
import subprocess
import sys
import time

HEADING = "| Work | Against | Ours (s) | Theirs (s) | Ratio |\n|---|---|---|---|---|"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def cpu_time():
    """Count finished child processes too. A busy machine changes this less than the wall clock."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def seconds(work, clock=cpu_time):
    start = clock()
    work()
    return clock() - start


def compare(work, against, ours, theirs, turns=3, warm_up=None, clock=cpu_time):
    """Print a row: the medians of alternating turns, and the median of their ratios."""
    (warm_up or ours)()
    pairs = [(seconds(ours, clock), seconds(theirs, clock)) for _ in range(turns)]
    own, other = (statistics.median(times) for times in zip(*pairs, strict=True))
    ratio = statistics.median(a / b for a, b in pairs)
    print(f"| {work} | {against} | {own:.2g} | {other:.2g} | {ratio:.2g} |", flush=True)


def skip(work, reason):
    print(f"| {work} | Skipped: {reason} | | | |", flush=True)


def command(*arguments, folder, answers="", **environment):
    """Return a function that runs a program in a new process."""

    def run():
        done = subprocess.run(
            list(map(str, arguments)),
            cwd=folder,
            env=os.environ | ONE_THREAD | environment,
            input=answers,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"{arguments} failed:\n{done.stderr[-2000:]}")

    return run


def pointproc(*arguments, **options):
    return command(sys.executable, "-m", "mdakit_pointproc", *arguments, **options)
