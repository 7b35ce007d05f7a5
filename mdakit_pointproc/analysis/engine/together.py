"""Several analyses in one pass."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar

from ...sources.time.choosing import Moment
from .base import BlockAnalysis
from .passes import run_analyses

Analysis = TypeVar("Analysis", bound=BlockAnalysis)


def run_together(
    analyses: Iterable[Analysis],
    start: Moment = None,
    stop: Moment = None,
    step: Moment = None,
    frames: Any = None,
    verbose: bool | None = None,
    n_workers: int | None = None,
    n_parts: int | None = None,
    backend: Any = None,
    *,
    unsupported_backend: bool = False,
    progressbar_kwargs: dict[str, Any] | None = None,
) -> list[Analysis]:
    """Run several analyses of one system, and read its trajectory only once.

    Each gets the `results` that its own `run` would give. If one cannot be estimated, the others
    still are, and then its error is raised.

    Parameters
    ----------
    analyses : list
        Analyses of this package, built on the same Universe or MDTraj trajectory.
    start, stop, step, frames, verbose, n_workers, n_parts, backend
        As for `SiteResidence.run`.
    unsupported_backend, progressbar_kwargs
        Likewise.

    Returns
    -------
    list
        The analyses.

    Examples
    --------
    >>> sites, rates = run_together([SiteResidence(u, site), TwoStateRate(u, distance)])
    """
    if not isinstance(analyses, Iterable):
        raise TypeError(f"analyses must be a list of analyses, not {type(analyses).__name__}.")
    listed = list(analyses)
    if not listed:
        raise ValueError("analyses is empty: give at least one.")
    for each in listed:
        if not isinstance(each, BlockAnalysis):
            raise TypeError(
                f"run_together takes this package's analyses, not {type(each).__name__}."
            )
        if not each._shares_frames_with(listed[0]):
            raise ValueError(
                "The analyses must be built on the same Universe or MDTraj trajectory, and not "
                "on a copy of it. A stream cannot be shared with PhysicalStates, nor with a "
                "subclass that overrides _prepare or _single_frame."
            )
    distinct = list({id(each): each for each in listed}.values())
    limits = start, stop, step, frames
    run_analyses(distinct, limits, verbose, n_workers, n_parts, backend, progressbar_kwargs)
    return listed
