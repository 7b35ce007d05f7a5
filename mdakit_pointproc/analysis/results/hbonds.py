"""The results of `HBondLifetimes`."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from ...core.display import Drawing, Headline, Listing, headline_table
from ...core.findings import Finding, Verdict
from ...core.result import Result
from ...core.runs import join_runs
from ...core.tables import Table
from ...core.units import TimeStep
from ...estimators.hbonds import hbond_kinetics
from ...estimators.hbonds.options import Options
from ...estimators.periods import present_by_frame
from ...estimators.residence import residence_stats
from .common import AnalysisResults

_UNBROKEN = {"tau_s": "continuous lifetime, tau_s", "lifetime": "bonded time per break, lifetime"}


class HBondLifetimesResults(AnalysisResults):
    """The results of `HBondLifetimes`, besides what all `AnalysisResults` hold.

    Attributes
    ----------
    kinetics : HBondKinetics
        The count, the intermittent correlation function and the rates.
    n_bonds, time, c, tau_c, k_break, k_reform
        Those of `kinetics`.
    stats : ResidenceStats
        Each unbroken bond is a visit. `q_s` is the continuous correlation function.
    bonds, loose : Stays
        When each pair was bonded, and when it was near but not bonded. A guest is a row of
        `pairs`.
    labels : list of str
        The names of ``np.unique(pairs)``, such as "ARG17:N".
    between, rule : str
        The two selections, and the geometry of a bond.
    """

    title: ClassVar[str] = "Hydrogen bonds"
    defaults: ClassVar[dict[str, Any]] = {"tolerance": 0, "max_lag": None, "fit_start": None}
    _frame_counts = tuple(defaults)

    @classmethod
    def _check(cls, settings: dict[str, Any]) -> None:
        TimeStep().frames(settings["tolerance"], "tolerance")
        Options(TimeStep(), settings["max_lag"], settings["fit_start"])

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        tolerance = settings.pop("tolerance")
        kinetics = hbond_kinetics(self.bonds, self.loose, Options(self._step, **settings))
        stats = residence_stats(self.bonds, vacancies="end", tolerance=tolerance, **self._timing)
        main = {name: getattr(kinetics, name) for name in ("time", "c", *kinetics.judged)}
        return main | {"kinetics": self._noted(kinetics), "stats": self._noted(stats)}

    @property
    def pairs(self) -> np.ndarray:
        """The indices of the two heavy atoms of each pair that was ever bonded, (pairs, 2)."""
        return self.ends.T

    @property
    def counts(self) -> np.ndarray:
        """The number of bonds in each frame."""
        return join_runs(present_by_frame(self.bonds), self.run_lengths)

    def parts(self) -> dict[str, Result]:
        """Return the estimates by name."""
        return {name: self[name] for name in ("kinetics", "stats") if name in self}

    def _findings(self) -> list[Finding]:
        own = self.kinetics.graded_notes()
        unbroken = [
            Finding(each.verdict, f"Unbroken bonds, as visits: {each.note}", about)
            for each in self.stats.graded_notes()
            if (about := tuple(name for name in _UNBROKEN if name in (each.about or (name,))))
            and each not in self._input_findings
        ]
        return own + unbroken * bool(len(self.bonds.guest))

    def _verdicts(self) -> dict[str, Verdict]:
        return {name: verdict for name, verdict in super()._verdicts().items() if name != "tau_r"}

    def _headlines(self) -> list[Headline]:
        unbroken = [Headline(t, getattr(self.stats, n), self.unit) for n, t in _UNBROKEN.items()]
        return self.kinetics.headlines() + unbroken

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        pairs = f"{len(np.unique(self.bonds.guest)):,} pairs were ever bonded"
        return [*super().context(), f"Between {self.between}: {self.rule}; {pairs}."]

    def listings(self) -> list[Listing]:
        """Return the headlines, each with its verdict."""
        if not self.parts():
            return []
        rows = [(h.label, h.text, self.verdicts[h.label.split()[-1]]) for h in self._headlines()]
        return [Listing(self.title, (), rows)]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the correlation functions, the continuous one included, and the fit."""
        curves, fit = self.kinetics.figures()
        return [curves._replace(subject=self), fit]

    def tables(self) -> dict[str, Table]:
        """Return the "summary", the "intermittent" and "continuous" curves, "counts" and "pairs".

        The pairs come by the share of the frames in which they are bonded, highest first.
        """
        bonds, size = self.bonds, len(self.pairs)
        share = np.bincount(bonds.guest, bonds.stop - bonds.start, size) / sum(self.run_lengths)
        order = np.argsort(-share, kind="stable")
        labels = np.array(self.labels, dtype=str)[
            np.unique(self.pairs).searchsorted(self.pairs[order])
        ]
        continuous = {name: getattr(self.stats, name) for name in ("q_s", "q_s_err")}
        return self.kinetics.tables() | {
            "summary": headline_table(self._headlines()),
            "continuous": {f"time ({self.unit})": self.stats.time} | continuous,
            "counts": {"frame": self.frames, "bonds": np.asarray(self.counts)},
            "pairs": {
                "atom 1": labels[:, 0],
                "atom 2": labels[:, 1],
                "index 1": self.pairs[order, 0],
                "index 2": self.pairs[order, 1],
                "occupancy": share[order],
                "bonds": np.bincount(bonds.guest, minlength=size)[order],
            },
        }

    def _estimates_as_dict(self) -> dict[str, Any]:
        return {"between": self.between, "rule": self.rule} | super()._estimates_as_dict()
