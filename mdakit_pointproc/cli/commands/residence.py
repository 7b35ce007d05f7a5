"""``pointproc residence``: how long water, ions or ligands stay in sites."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from typing import Any

from ..inputs import add_input, given_series, run_on_trajectory
from ..options import add_frames, given, refuse

SUMMARY = "how long water, ions or ligands stay in sites"
DEFAULT_CUTOFF = 3.5

_NEED_COORDINATES = (
    "site", "hbond", "per_atom", "per_residue", "find_sites", "guests", "cutoff", "exit_cutoff",
    "center", "capacity", "min_bonds", "hbond_distance", "hbond_angle",
)  # fmt: skip


def add_options(parser: Any) -> None:
    """Add the command's options."""
    add_input(parser, "guest ids, -1 for vacant, with a column for each place")
    add = parser.add_argument_group("sites (each option may be repeated)").add_argument
    each = {"action": "append", "default": [], "metavar": "SEL"}
    add("--site", **each, help="a site within --cutoff of these atoms")
    add("--hbond", **each, help="a site that is hydrogen-bonded to these atoms")
    add("--per-atom", **each, help="a site within --cutoff of each of these atoms")
    add(
        "--per-residue",
        nargs="?",
        const="protein or nucleic",
        **each,
        help="a site within --cutoff of each of these residues (default: protein or nucleic)",
    )
    add("--find-sites", action="store_true", help="find sites as peaks in the guests' density")
    add("--name", action="append", default=[], help="names for each --site, then each --hbond")

    add = parser.add_argument_group("what counts as inside").add_argument
    add("--guests", metavar="SEL", help="ions, ligands or lipids (default: water)")
    add(
        "--cutoff", type=float, help=f"entry distance (default: {DEFAULT_CUTOFF}; found sites: 1.4)"
    )
    add("--exit-cutoff", type=float, help="a larger distance for leaving")
    add("--center", action="store_true", default=None, help="measure from the atoms' centre")
    add("--capacity", type=int, help="most guests at once (default: any; --hbond: 1)")
    add("--min-bonds", type=int, help="site atoms that a guest must bond to (default: 2)")
    add("--hbond-distance", type=float, help="longest H...A distance (default: 3)")
    add("--hbond-angle", type=float, help="least D-H...A angle (default: 130)")

    add = (group := parser.add_argument_group("statistics")).add_argument
    add_frames(group, "--tolerance", help="a guest that is back within this never left")
    add_frames(group, "--min-frames", help="leave out shorter visits")
    add("--vacancies", choices=("skip", "end"), help="does an empty frame end a visit?")
    add("--states", metavar="FILE", help="a label for each frame, to split the visits by")
    add("--assign", choices=("majority", "concatenate"), help="how visits are given to states")
    add("--scan", action="store_true", help="also show the times against the tolerance")


def analyse(args: Namespace) -> Any:
    """Run the analysis."""
    from ...analysis.residence import SiteResidence
    from ...analysis.results import SiteResidenceResults

    options = given(args, *SiteResidenceResults.defaults)
    options["states"] = _state_labels(args)
    if args.series:
        if len(args.name) > 1:
            raise ValueError("A --series is one site, so it takes one --name.")
        series = given_series(args, _NEED_COORDINATES)
        return SiteResidence.from_series(**series, name=next(iter(args.name), None), **options)

    def build(args: Namespace, universe: Any, reading: dict[str, Any]) -> Any:
        sites = _sites(args, universe, reading)
        return SiteResidence(universe, sites, **given(args, "guests"), **options, **reading)

    return run_on_trajectory(args, build)


def _state_labels(args: Namespace) -> Any:
    """Return the labels in the file of --states, if there is one."""
    if args.states is None:
        refuse(args, ("assign",), "needs --states")
        return None
    from ...sources.series import read_series

    return read_series(args.states).values


def _sites(args: Namespace, universe: Any, reading: dict[str, Any]) -> list[Any]:
    from ...geometry.sites.definitions import (
        DistanceSite,
        HBondSite,
        sites_per_atom,
        sites_per_residue,
    )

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
    sites: list[Any] = [DistanceSite(atoms, **centred) for atoms in args.site]
    sites += [HBondSite(atoms, **bonded) for atoms in args.hbond]
    if args.name:
        if len(args.name) != len(sites):
            raise ValueError(f"Give --name once for each of the {len(sites)} --site and --hbond.")
        sites = [replace(site, name=name) for site, name in zip(sites, args.name, strict=True)]
    sites += [site for atoms in args.per_atom for site in sites_per_atom(atoms, **near)]
    sites += [site for atoms in args.per_residue for site in sites_per_residue(atoms, **centred)]
    if args.find_sites:
        from ...analysis.search import find_sites

        options = given(args, "guests", "cutoff", "exit_cutoff", start="begin", stop="end")
        found = find_sites(universe, **options, **reading)
        if not found and not sites:
            raise ValueError("The guests' density has no peaks, so no site was found.")
        sites += [replace(site, **given(args, "capacity")) for site in found]
    if not sites:
        raise ValueError(
            "Choose sites: --find-sites, --per-residue, --per-atom, --site or --hbond."
        )
    return sites
