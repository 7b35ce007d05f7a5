"""How much the sample size depends on the choice of bins."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...core.display import Headline
from ...core.estimate import Estimate
from ...core.findings import Verdict, worst
from ...core.result import Result
from ...core.tables import Table
from ...core.units import format_number
from .checks import DISAGREEMENT
from .sample_size import SampleSize, estimate_columns
from .tree import PAPER


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BinningSpread(Result):
    """The sample sizes of the same frames under several binnings.

    Attributes
    ----------
    ess : Estimate
        The least of the sizes, because bins that blur a barrier can only raise the size.
    sizes : tuple of Estimate
        The size under each binning.
    verdicts : tuple of str
        The verdict under each binning.
    median : float
        The median of the sizes.
    spread : float
        The largest size over the least.
    """

    title: ClassVar[str] = "Sample size over several binnings"
    paper: ClassVar[str] = PAPER

    ess: Estimate
    sizes: tuple[Estimate, ...]
    verdicts: tuple[Verdict, ...]  # type: ignore[assignment]
    median: float
    spread: float

    def headlines(self) -> list[Headline]:
        """Return the least size, the median and the spread."""
        return [
            Headline("binnings", len(self.sizes)),
            Headline("least sample size", self.ess),
            Headline("median sample size", self.median),
            Headline("largest over least", self.spread),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary, and a row for each of the "binnings"."""
        sizes = dict(enumerate(self.sizes))
        columns = {"binning": list(sizes), **estimate_columns("size", sizes)}
        return super().tables() | {"binnings": columns | {"verdict": list(self.verdicts)}}


def compare_binnings(results: Iterable[SampleSize]) -> BinningSpread:
    """Summarise the sample sizes of the same frames under several binnings.

    This is the check in Tables 1 and 2 of Zhang, Bhatt and Zuckerman, J. Chem. Theory Comput.
    2010, 6, 3048. The verdict is the worst of those given, and at best "uncertain" if the sizes
    differ by more than a factor of 1.5.

    Parameters
    ----------
    results : list of SampleSize
        From `effective_sample_size`, one for each binning.

    Returns
    -------
    BinningSpread
    """
    results = list(results) if isinstance(results, Iterable) else [results]
    if not results:
        raise ValueError("results is empty: give one sample size for each binning.")
    if not all(isinstance(result, SampleSize) for result in results):
        raise TypeError("results must be a list of results of effective_sample_size.")
    sizes = tuple(result.ess for result in results)
    verdicts = tuple(result.verdict for result in results)
    values = np.array([size.value for size in sizes])
    spread = float(values.max() / values.min())
    verdict = worst(verdicts)
    notes = []
    if verdict != "ok":
        index = verdicts.index(verdict)
        notes += [f"Binning {index}: {note}" for note in results[index].notes]
    if spread > DISAGREEMENT:
        verdict = worst([verdict, "uncertain"])
        notes.append(
            f"The sizes differ by a factor of {format_number(spread, 2)}, so some binnings blur a "
            "slow barrier. Trust the least, and try more bins."
        )
    return BinningSpread(
        verdict=verdict,
        notes=tuple(notes),
        dt=results[0].dt,
        time_unit=results[0].time_unit,
        # argmin finds a NaN first, so a size that is only a bound wins.
        ess=sizes[values.argmin()],
        sizes=sizes,
        verdicts=verdicts,
        median=float(np.median(values)),
        spread=spread,
    )
