"""Finding the sites in which guests sit."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..core.inputs import InputWarning, check_count, check_positive
from ..geometry.sites.definitions import DistanceSite, numbered
from ..geometry.sites.density import Peak, find_peaks, gather, least_occupancy
from ..geometry.topology.composition import Composition
from ..geometry.topology.guests import Guests, find_guests
from ..geometry.topology.selector import Selector
from ..geometry.topology.whole import Whole
from ..sources.blocks import Indices
from ..sources.selections import Selection, atom_label
from ..sources.system import System
from ..sources.time.choosing import FrameRange, Moment

_FEWEST_FRAMES, _MOST_FRAMES, _SAMPLE_BYTES = 10, 2000, 2**27
# Entry and exit cutoffs in Å. Neighbouring waters are 2.8 apart; larger guests wobble more.
_SMALL_GUEST_CUTOFFS, _LARGE_GUEST_CUTOFFS = (1.4, 2.4), (2.0, 4.0)
_LONGEST_POLAR_CONTACT = 3.5


def find_sites(
    system: Any,
    *,
    guests: Selection = None,
    guest_unit: str = "auto",
    select: Selection = None,
    min_occupancy: float | None = None,
    min_enrichment: float | None = None,
    max_sites: int | None = None,
    cutoff: float | None = None,
    exit_cutoff: float | None = None,
    start: Moment = None,
    stop: Moment = None,
    dt: float | None = None,
    replicas: bool | None = None,
    box: Any = None,
    periodic: Any = None,
) -> list[DistanceSite]:
    """Find hydration or binding sites as peaks in the guests' density around the solute.

    The solute may tumble and be broken across the box. Up to 2,000 evenly spread frames are
    fitted onto each other, so the solute needs a core that keeps its shape.

    Parameters
    ----------
    system : Universe, AtomGroup or mdtraj.Trajectory
        What to search.
    guests : str or AtomGroup, optional
        As for `SiteResidence`; pass the same there. Default: water.
    guest_unit : str
        As for `SiteResidence`.
    select : str or AtomGroup, optional
        The atoms to fit and to anchor the sites to. Default: the solute's heavy atoms.
    min_occupancy : float, optional
        The share of the frames in which a guest must be within 1.2 Å of the peak. Default: 0.1,
        or down to 0.005 if that is more than dilute guests reach by chance.
    min_enrichment : float, optional
        How many times that share must exceed what the guests' mean density gives. Default: 2,
        which for water is a share of 0.48; for a peak below 0.1, ten.
    max_sites : int, optional
        Keep only this many.
    cutoff, exit_cutoff : float, optional
        Those of the sites, in Å. Default: 1.4 and 2.4 for water and ions, else 2 and 4.
    start, stop : int or str, optional
        The frames to search, as in `SiteResidence.run`.
    dt, replicas
        As for `SiteResidence`; they matter only if `start` or `stop` is a time.
    box, periodic
        As for `SiteResidence`.

    Returns
    -------
    list of DistanceSite
        Sites for one guest each, the most often occupied first. Each is a point that moves with
        its lining atoms, and is named after them, as "TYR10:O+LYS41:N+ASN44:ND2".
    """
    if min_enrichment is not None:
        check_positive(min_enrichment, "min_enrichment")
    if min_occupancy is not None and check_positive(min_occupancy, "min_occupancy") > 1:
        raise ValueError(f"min_occupancy is a share of the frames, so not {min_occupancy}.")
    max_sites = None if max_sites is None else check_count(max_sites, "max_sites", least=1)
    selector = Selector(System(system, box, periodic))
    if selector.system.stream is not None:
        raise TypeError(
            "find_sites cannot search a stream. Give it a thinned trajectory, as from "
            "mdtraj.load(..., stride=100); its sites then serve for the stream."
        )
    composition, visitors = selector.composition, find_guests(selector, guests, guest_unit)
    solute = selector.select_shape(select, "find_sites").ix
    solute = solute[~np.isin(visitors.of_atoms(composition, solute), visitors.ids)]
    if len(solute) < 4:
        raise ValueError(
            f"find_sites needs a solute of four atoms besides the guests, but has {len(solute)}. "
            "Around an ion or a small molecule, use a DistanceSite."
        )
    markers = _central_atoms(composition, visitors)
    usual = _SMALL_GUEST_CUTOFFS if len(markers) == len(visitors.atoms) else _LARGE_GUEST_CUTOFFS
    cutoff = usual[0] if cutoff is None else check_positive(cutoff, "cutoff")
    exit_cutoff = cutoff + (usual[1] - usual[0]) if exit_cutoff is None else exit_cutoff

    timed = isinstance(start, str) or isinstance(stop, str)
    # Density needs no clock, so a bad one is not this function's to refuse.
    clock = (dt, replicas) if timed else (1.0, replicas is not False)
    frames = selector.system.choose_frames(FrameRange(start, stop), *clock).frames
    if len(frames) < _FEWEST_FRAMES:
        raise ValueError(f"find_sites needs {_FEWEST_FRAMES} frames, but has {len(frames)}.")
    count = min(len(frames), _MOST_FRAMES, max(_SAMPLE_BYTES // (24 * len(solute)), 100))
    frames = frames[np.arange(count) * len(frames) // count]
    whole = Whole(composition, solute)
    cloud = gather(selector.system.blocks(frames, np.union1d(whole.atoms, markers)), whole, markers)
    least = least_occupancy(cloud, min_occupancy, min_enrichment)
    peaks = find_peaks(cloud, least)[:max_sites]
    if not peaks:
        note = (
            f"The density of {visitors.description} has no peaks that are occupied in {least:.1%} "
            f"of the {count:,} frames searched. To see weaker ones, lower min_occupancy "
            "(--min-occupancy) or min_enrichment (--min-enrichment)."
        )
        warnings.warn(note, InputWarning, stacklevel=2)

    names = numbered([_name(composition, solute, peak) for peak in peaks], range(1, len(peaks) + 1))
    return [
        DistanceSite(
            selector.system.universe.atoms[solute[peak.lining]],
            cutoff=cutoff,
            exit_cutoff=exit_cutoff,
            center=True,
            weights=peak.weights.tolist(),
            capacity=1,
            name=name,
        )
        for peak, name in zip(peaks, names, strict=True)
    ]


def _central_atoms(composition: Composition, guests: Guests) -> Indices:
    """Return the atom nearest to each guest's centre, which marks it in the density."""
    _, first, guest = np.unique(guests.ids, return_index=True, return_inverse=True)
    positions = composition.positions[guests.atoms]
    offsets = composition.lattice.shortest(positions - positions[first[guest]])
    centres = np.stack([np.bincount(guest, axis) for axis in offsets.T], axis=1)
    off_centre = np.linalg.norm(offsets - (centres / np.bincount(guest)[:, None])[guest], axis=1)
    order = np.lexsort((off_centre, ~composition.heavy[guests.atoms], guest))
    return np.sort(guests.atoms[order[np.unique(guest[order], return_index=True)[1]]])


def _name(composition: Composition, solute: Indices, peak: Peak) -> str:
    """Name a site after its nearest polar atoms, or its nearest atom if none is close."""
    lining = solute[peak.lining]
    polar = np.isin(composition.kinds[lining], ("N", "O")) & (
        peak.distances < _LONGEST_POLAR_CONTACT
    )
    chosen = np.sort(lining[polar][:4] if polar.any() else lining[:1])
    return "+".join(atom_label(atom) for atom in composition.universe.atoms[chosen])
