"""The four analyses on a topology and trajectories."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ..analysis.base import BlockAnalysis
from ..analysis.passage import FirstPassage
from ..analysis.rates import TwoStateRate
from ..analysis.residence import SiteResidence
from ..analysis.results import PassageResults, RatesResults, ResidenceResults, StatesResults
from ..analysis.states import PhysicalStates
from ..estimators.units import PICOSECONDS
from ..geometry.sites import DistanceSite, HBondSite, Site, sites_per_atom, sites_per_residue
from ..sources.universes import open_universe
from .options import given, observables, refuse, state_values, time_step
from .parser import DEFAULT_CUTOFF
from .series import state_labels

_CONNECT_SECONDS = 10


def analyse_trajectory(args: Namespace) -> BlockAnalysis:
    """Run the command's analysis."""
    refuse(args, ("column", "period", "labels", "ranges"), "needs --series")
    if args.topology is None:
        raise ValueError("Give a topology with -s and trajectories with -f, or give --series.")
    dt, unit = time_step(args.dt)
    clock = {"dt": dt and dt * PICOSECONDS[unit or "ps"], "replicas": args.replicas}
    universe = open_universe(args.topology, args.trajectory or ())
    analysis = _BUILDERS[args.command](args, universe, clock)
    with ExitStack() as stack:
        backend = None
        if args.scheduler is not None:
            refuse(args, ("workers",), "cannot be combined with --scheduler")
            backend = stack.enter_context(_connect(args.scheduler))
        return analysis.run(
            args.begin,
            args.end,
            args.step,
            verbose=sys.stderr.isatty(),
            n_workers=args.workers,
            backend=backend,
            progressbar_kwargs={"leave": False},
        )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError('--scheduler needs dask: pip install "dask[distributed]"') from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except OSError as error:
        raise OSError(f"No dask scheduler answers at {address}.") from error


def _sites(args: Namespace, universe: Any, clock: dict[str, Any]) -> list[Site]:
    if not (args.site or args.per_atom or args.per_residue):
        refuse(args, ("center",), "needs --site or --per-residue")
        if not args.find_sites:
            refuse(args, ("cutoff", "exit_cutoff"), "does not apply to --hbond; use --site")
    if not args.hbond:
        refuse(args, ("min_bonds", "hbond_distance", "hbond_angle"), "needs --hbond")
    near: dict[str, Any] = {"cutoff": DEFAULT_CUTOFF} | given(
        args, "cutoff", "exit_cutoff", "capacity"
    )
    centred = near | given(args, "center")
    bonded = given(args, "min_bonds", "capacity", distance="hbond_distance", angle="hbond_angle")
    sites: list[Site] = [DistanceSite(atoms, **centred) for atoms in args.site]
    sites += [HBondSite(atoms, **bonded) for atoms in args.hbond]
    if args.name:
        if len(args.name) != len(sites):
            raise ValueError(f"Give --name once for each of the {len(sites)} --site and --hbond.")
        sites = [replace(site, name=name) for site, name in zip(sites, args.name, strict=True)]
    sites += [site for atoms in args.per_atom for site in sites_per_atom(atoms, **near)]
    sites += [site for atoms in args.per_residue for site in sites_per_residue(atoms, **centred)]
    if args.find_sites:
        from ..analysis.search import find_sites

        options = given(args, "guests", "cutoff", "exit_cutoff", start="begin", stop="end")
        found = find_sites(universe, **options, **clock)
        if not found and not sites:
            raise ValueError("The guests' density has no peaks, so no site was found.")
        sites += [replace(site, **given(args, "capacity")) for site in found]
    if not sites:
        raise ValueError(
            "Choose sites: --find-sites, --per-residue, --per-atom, --site or --hbond."
        )
    return sites


def _residence(args: Namespace, universe: Any, clock: dict[str, Any]) -> BlockAnalysis:
    options = given(args, "guests", *ResidenceResults.defaults) | {"states": state_labels(args)}
    return SiteResidence(universe, _sites(args, universe, clock), **options, **clock)


def _mfpt(args: Namespace, universe: Any, clock: dict[str, Any]) -> BlockAnalysis:
    chosen = observables(args)
    if len(chosen) > 1:
        raise ValueError(f"mfpt takes one observable, but got {len(chosen)}.")
    ends: dict[str, Any] = {"a": state_values(args.a, "--a"), "b": state_values(args.b, "--b")}
    options = given(args, *PassageResults.defaults) | ends
    return FirstPassage(universe, chosen[0], **options, **clock)


def _states(args: Namespace, universe: Any, clock: dict[str, Any]) -> BlockAnalysis:
    names = ("select", "n_bins", "references", "n_binnings", "seed", *StatesResults.defaults)
    return PhysicalStates(universe, **given(args, *names), **clock)


def _rates(args: Namespace, universe: Any, clock: dict[str, Any]) -> BlockAnalysis:
    return TwoStateRate(universe, observables(args), **given(args, *RatesResults.defaults), **clock)


_BUILDERS = {"residence": _residence, "mfpt": _mfpt, "states": _states, "rates": _rates}
