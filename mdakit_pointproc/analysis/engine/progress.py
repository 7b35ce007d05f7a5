"""The progress bar of a pass."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from MDAnalysis.lib.log import ProgressBar

#: Told how many more frames are done.
Progress = Callable[[int], Any]

# The pace is judged after this many seconds. Workers are worth it if this many are left.
_SETTLED, _LONG = 2.0, 20.0


@contextmanager
def progress_bar(
    n_frames: int | None, options: dict[str, Any], idle_cores: int = 0
) -> Iterator[Progress]:
    """Show the frames done and the time left, and suggest workers if they would help."""
    # Parts end in bursts, so the mean pace tells the time left better than the latest.
    with ProgressBar(**{"total": n_frames, "unit": " frames", "smoothing": 0} | options) as bar:
        if bar.disable or n_frames is None or not idle_cores:
            yield bar.update
            return
        # From the first frames on, as those may have waited for the compiler.
        since: tuple[float, int] | None = None

        def update(count: int) -> None:
            nonlocal since
            bar.update(count)
            since = since or (monotonic(), bar.n)
            elapsed, done = monotonic() - since[0], bar.n - since[1]
            if elapsed > _SETTLED and elapsed * (n_frames - bar.n) > _LONG * done:
                cores = idle_cores + 1
                bar.set_postfix_str(f"try -j {cores} (n_workers)", refresh=False)

        yield update
