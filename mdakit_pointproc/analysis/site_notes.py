"""What the pass shows about a site itself: crowding, copies, and guests that never reach it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..core.findings import Verdict
from ..geometry.periodic.lattice import Lattice
from ..geometry.sites.definitions import DistanceSite, Site
from ..geometry.topology.composition import Composition
from ..geometry.topology.guests import Guests
from ..sources.blocks import Block, Indices

Note = tuple[Verdict, str]

#: Shares of the frames with more guests than places that earn a note, and a worse verdict.
_SOME_CROWDING, _MUCH_CROWDING = 0.01, 0.1
#: The search for the closest guest starts this near, and ends this far, in Å.
_NEAREST, _FARTHEST = 3.0, 50.0
#: No two atoms of different molecules come closer, in Å; a cutoff below it is likely in nm.
_CONTACT = 1.0
#: Atoms touch within this distance in Å, and coarse-grained beads just beyond it.
_BEAD_CONTACT = 3.8


def crowding(site: Site, share: float) -> Iterator[Note]:
    """Say if more guests qualified than a site holds, in a notable `share` of the frames."""
    if share >= _SOME_CROWDING:
        yield (
            "uncertain" if share >= _MUCH_CROWDING else "ok",
            f"In {share:.0%} of the frames more guests qualified than the site's capacity of "
            f"{site.capacity}. Guests that take turns make the visits too short: raise capacity, "
            "or tighten the site.",
        )


def copies(site: Site, atoms: Indices, composition: Composition) -> Iterator[Note]:
    """Say if one site is made of many like residues, of which each was likely meant to be one."""
    if not isinstance(site, DistanceSite) or site.center:
        return
    if (count := len(set(composition.guest_ids[atoms].tolist()))) < 2:
        return
    names = getattr(composition.universe.atoms[atoms], "resnames", ())
    free = composition.water | composition.loose | (composition.residue_sizes == 1)
    separate = bool((free & ~composition.polymer)[atoms].all())
    if separate or len(set(names)) == 1:
        yield (
            "uncertain" if separate else "ok",
            f"This is one site around {count:,} {'ions or molecules' if separate else 'residues'}"
            ", so a guest that moves between them never leaves. For the time with one of them, "
            "make a site of each and pool them: --per-residue SEL --pool, or sites_per_residue "
            "and results.pooled().",
        )


def closest_approach(
    blocks: Iterable[Block], sites: Sequence[Site], site_atoms: Sequence[Indices],
    guests: Guests, composition: Composition,
) -> str:  # fmt: skip
    """Say how near the guests come to sites that they never enter, and what may be wrong."""
    if not all(isinstance(site, DistanceSite) for site in sites):
        what, cutoffs = "site's atom", []
    else:
        what, cutoffs = "site", [site.cutoff for site in sites]  # type: ignore[attr-defined]
    closest, n_frames = _FARTHEST, 0
    for block in blocks:
        n_frames += len(block.boxes)
        closest = _closest(block, sites, site_atoms, guests, composition, closest)
    seen = f"in {n_frames:,} frames" if n_frames > 1 else "in the first frame"
    if closest == _FARTHEST:
        return f"No guest is near a {what} {seen}. Check the selections."
    text = f"The closest that a guest comes to a {what} {seen} is {closest:.2f} Å"
    if not cutoffs:
        return f"{text}. Check the selections and the site's criteria."
    advice = "Raise it, or check the selections."
    if max(cutoffs) < _CONTACT:
        advice = "Lengths are in Å: is it in nm?"
    elif max(cutoffs) < closest and _BEAD_CONTACT < closest < 2 * _BEAD_CONTACT:
        advice = "Raise it: a coarse-grained model needs 5 to 7 Å."
    return f"{text}, and the cutoff is {max(cutoffs):g} Å. {advice}"


def _closest(
    block: Block, sites: Sequence[Site], site_atoms: Sequence[Indices],
    guests: Guests, composition: Composition, so_far: float,
) -> float:  # fmt: skip
    lattice, points, owners = Lattice(block.boxes), [], []
    for site, atoms in zip(sites, site_atoms, strict=True):
        own = block.positions_of(atoms)
        if isinstance(site, DistanceSite) and site.center:
            own = np.average(lattice.gather(own, 0), axis=1, weights=site.weights)[:, None]
        points.append(own)
        owners.append(guests.of_atoms(composition, atoms))
    site_of = np.repeat(np.arange(len(sites)), [own.shape[1] for own in points])
    span = int(max(guests.ids.max(), *map(max, owners))) + 1
    excluded = np.concatenate([number * span + own for number, own in enumerate(owners)])
    limit, reach = min(so_far, float(lattice.half_width.min())), _NEAREST
    while True:
        radii = np.full(len(site_of), min(reach, limit))
        columns = block.columns(guests.atoms)
        pairs = lattice.closest_pairs(
            np.concatenate(points, axis=1), radii, block.positions, columns, site_of, guests.ids
        )
        allowed = ~np.isin(site_of[pairs.point] * span + guests.ids[pairs.atom], excluded)
        if allowed.any() or reach >= limit:
            return float(pairs.distance[allowed].min(initial=so_far))
        reach *= 2
