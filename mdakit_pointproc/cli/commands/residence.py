"""``pointproc residence``: how long water, ions or ligands stay in sites."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from typing import Any

from ..binding import add_binding, check_binding, checked_box, with_binding
from ..inputs import add_input, given_series, run_on_trajectory
from ..options import add_frames, given, number, refuse, time_step

SUMMARY = "how long water, ions or ligands stay in sites"
DEFAULT_CUTOFF = 3.5

_NEED_COORDINATES = (
    "site", "hbond", "per_atom", "per_residue", "find_sites", "guests", "cutoff", "exit_cutoff",
    "center", "capacity", "min_bonds", "hbond_distance", "hbond_angle", "guest_unit", "pool",
    "slab", "cylinder", "axis", "exit_margin", "mirror", "min_occupancy", "min_enrichment",
)  # fmt: skip


def add_options(parser: Any) -> None:
    """Add the command's options."""
    add_input(parser, "guest ids, -1 for vacant, with a column for each place")
    add = parser.add_argument_group("or visits that another program has measured").add_argument
    add("--durations", metavar="FILE", help="their lengths, one on each line")
    add("--time-unit", metavar="UNIT", help="the unit of these, such as ns")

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
    add(
        "--slab",
        **each | {"nargs": 3, "metavar": ("SEL", "LOW", "HIGH")},
        help="a layer between two heights above the centre of these atoms",
    )
    add(
        "--cylinder",
        **each | {"nargs": 4, "metavar": ("SEL", "RADIUS", "LOW", "HIGH")},
        help="a channel about the centre of these atoms",
    )
    add("--find-sites", action="store_true", help="find sites as peaks in the guests' density")
    add("--min-occupancy", type=float, help="least share of the frames with a guest at a peak")
    add("--min-enrichment", type=float, help="least density at a peak, over that in the bulk")
    add("--name", action="append", default=[], help="for each --site, --hbond, --slab, --cylinder")

    add = parser.add_argument_group("what counts as inside").add_argument
    add("--guests", metavar="SEL", help="ions, ligands or lipids (default: water)")
    add(
        "--guest-unit",
        choices=("auto", "residue", "molecule"),
        help="what one guest is (default: a molecule, but a residue of a protein or nucleic acid)",
    )
    add(
        "--cutoff", type=float, help=f"entry distance (default: {DEFAULT_CUTOFF}; found sites: 1.4)"
    )
    add("--exit-cutoff", type=float, help="a larger distance for leaving")
    add("--center", action="store_true", default=None, help="measure from the atoms' centre")
    add("--capacity", type=int, help="most guests at once (default: any; --hbond: 1)")
    add("--min-bonds", type=int, help="site atoms that a guest must bond to (default: 2)")
    add("--hbond-distance", type=float, help="longest H...A distance (default: 3)")
    add("--hbond-angle", type=float, help="least D-H...A angle (default: 130)")
    add("--axis", choices=("x", "y", "z"), help="that of a slab or cylinder (default: z)")
    add("--exit-margin", type=float, help="how far outside a slab or cylinder a guest has left")
    add("--mirror", action="store_true", default=None, help="a slab on both sides of the centre")

    add = (group := parser.add_argument_group("statistics")).add_argument
    add(
        "--pool",
        nargs="?",
        const="auto",
        choices=("auto", "all", "subunits"),
        help="one answer for equivalent sites: each residue over the subunits, or else all sites",
    )
    add_frames(group, "--tolerance", help="a guest that is back within this never left")
    add_frames(group, "--min-frames", help="leave out shorter visits")
    add("--vacancies", choices=("skip", "end"), help="does an empty frame end a visit?")
    add("--states", metavar="FILE", help="a label for each frame, to split the visits by")
    add("--assign", choices=("majority", "concatenate"), help="how visits are given to states")
    add("--scan", action="store_true", help="also show the times against the tolerance")
    add_binding(parser)


def analyse(args: Namespace) -> Any:
    """Run the analysis."""
    from ...analysis.residence import SiteResidence
    from ...analysis.results import SiteResidenceResults

    check_binding(args)
    if args.durations is not None:
        return _of_durations(args, tuple(SiteResidenceResults.defaults))
    refuse(args, ("time_unit",), "needs --durations")
    options = given(args, *SiteResidenceResults.defaults)
    options["states"] = _state_labels(args)
    if args.series:
        if len(args.name) > 1:
            raise ValueError("A --series is one site, so it takes one --name.")
        series = given_series(args, _NEED_COORDINATES)
        results = SiteResidence.from_series(**series, name=next(iter(args.name), None), **options)
        return with_binding(args, results)

    def build(args: Namespace, universe: Any, reading: dict[str, Any]) -> Any:
        sites = _sites(args, universe, reading)
        guests = given(args, "guests", "guest_unit")
        return checked_box(args, SiteResidence(universe, sites, **guests, **options, **reading))

    return with_binding(args, run_on_trajectory(args, build))


def _of_durations(args: Namespace, options: tuple[str, ...]) -> Any:
    from ...core.units import as_time
    from ...estimators.residence import ResidenceStats
    from ...sources.series import read_series

    files = ("topology", "trajectory", "series", "begin", "end", "step", "name", "scan")
    refuse(args, (*files, *_NEED_COORDINATES, *options), "cannot be combined with --durations")
    dt, unit = time_step(args.dt)
    if unit is not None:
        dt, unit = as_time(args.dt, args.time_unit or "", "--dt")
    column = args.column[0] if args.column and len(args.column) == 1 else args.column
    durations = read_series(args.durations, column).values
    return ResidenceStats.from_durations(durations, dt=dt, time_unit=unit or args.time_unit or "")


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
            refuse(
                args,
                ("cutoff", "exit_cutoff"),
                "does not apply to --hbond, --slab or --cylinder; use --site",
            )
    if not args.find_sites:
        refuse(args, ("min_occupancy", "min_enrichment"), "needs --find-sites")
    if not args.hbond:
        refuse(args, ("min_bonds", "hbond_distance", "hbond_angle"), "needs --hbond")
    near: dict[str, Any] = {"cutoff": DEFAULT_CUTOFF} | given(
        args, "cutoff", "exit_cutoff", "capacity"
    )
    centred = near | given(args, "center")
    bonded = given(args, "min_bonds", "capacity", distance="hbond_distance", angle="hbond_angle")
    sites: list[Any] = [DistanceSite(atoms, **centred) for atoms in args.site]
    sites += [HBondSite(atoms, **bonded) for atoms in args.hbond]
    sites += _shapes(args)
    if args.name:
        if len(args.name) != len(sites):
            raise ValueError(f"Give --name once for each of the {len(sites)} single sites.")
        sites = [replace(site, name=name) for site, name in zip(sites, args.name, strict=True)]
    sites += [site for atoms in args.per_atom for site in sites_per_atom(atoms, **near)]
    sites += [site for atoms in args.per_residue for site in sites_per_residue(atoms, **centred)]
    if args.find_sites:
        from ...analysis.search import find_sites

        options = given(args, "guests", "cutoff", "exit_cutoff", start="begin", stop="end")
        options |= given(args, "guest_unit", "min_occupancy", "min_enrichment")
        found = find_sites(universe, **options, **reading)
        if not found and not sites:
            raise ValueError(
                "The guests' density has no peaks, so no site was found. Lower --min-occupancy or "
                "--min-enrichment, or use --per-residue."
            )
        sites += [replace(site, **given(args, "capacity")) for site in found]
    if not sites:
        raise ValueError(
            "Choose sites: --find-sites, --per-residue, --per-atom, --site, --hbond, --slab or "
            "--cylinder."
        )
    return sites


def _shapes(args: Namespace) -> list[Any]:
    from ...geometry.sites.shapes import CylinderSite, SlabSite

    if not args.slab:
        refuse(args, ("mirror",), "needs --slab")
        if not args.cylinder:
            refuse(args, ("axis", "exit_margin"), "needs --slab or --cylinder")
    shared, sites = given(args, "axis", "exit_margin", "capacity"), []
    for kind, flag, names, options in (
        (SlabSite, "slab", ("low", "high"), given(args, "mirror")),
        (CylinderSite, "cylinder", ("radius", "low", "high"), {}),
    ):
        for atoms, *texts in getattr(args, flag):
            sizes: dict[str, Any] = {
                n: number(text, f"--{flag}") for n, text in zip(names, texts, strict=True)
            }
            name = f"{flag} {' '.join(texts)}: {atoms}"
            sites.append(kind(atoms, **sizes, **shared, **options, name=name))
    return sites
