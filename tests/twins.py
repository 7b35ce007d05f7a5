"""Naive twins of the geometry: every image, every pair, one frame at a time."""

import itertools

import numpy as np
from MDAnalysis.lib.mdamath import triclinic_vectors

_IMAGES = np.array(list(itertools.product(range(-3, 4), repeat=3)))


def shortest(vectors, dimensions):
    vectors = np.asarray(vectors, dtype=float)
    if dimensions is None:
        return vectors
    box = triclinic_vectors(dimensions, dtype=np.float64)
    vectors = vectors - np.rint(vectors @ np.linalg.inv(box)) @ box
    shifts = _IMAGES @ box
    return vectors + shifts[(2 * vectors @ shifts.T + (shifts**2).sum(axis=1)).argmin(axis=-1)]


def length(vectors, dimensions):
    return np.linalg.norm(shortest(vectors, dimensions), axis=-1)


def distance_site(u, site, guests):
    """Return the set of guests in each frame."""
    atoms, inside, frames = u.select_atoms(site.atoms), set(), []
    guests = guests - atoms.residues.atoms
    for ts in u.trajectory:
        points = atoms.positions.astype(float)
        if site.center:
            points = points[:1] + shortest(points - points[0], ts.dimensions).mean(axis=0)
        gaps = length(guests.positions[:, None] - points, ts.dimensions).min(axis=1)
        nearest = {r: gaps[guests.resindices == r].min() for r in set(guests.resindices)}
        inside = {r for r in inside if site.exit_cutoff and nearest[r] <= site.exit_cutoff}
        for residue in sorted(nearest, key=nearest.get):
            if nearest[residue] <= site.cutoff and len(inside) < (site.capacity or np.inf):
                inside.add(residue)
        frames.append(set(inside))
    return frames


def hbond_site(u, site):
    """Return the set of waters in each frame, for a site of the amides of `systems.soup`."""
    atoms, frames = u.select_atoms(site.atoms), []
    oxygens = u.select_atoms("name OW").ix
    for ts in u.trajectory:
        x, box = ts.positions.astype(float), ts.dimensions

        def donates(donor, hydrogen, acceptor, x=x, box=box):
            back, on = (shortest(x[end] - x[hydrogen], box) for end in (donor, acceptor))
            bond, gap = (np.linalg.norm(v, axis=-1) for v in (back, on))
            angle = np.degrees(np.arccos((back * on).sum(axis=-1) / bond / gap))
            return (gap < site.distance) & (angle > site.angle)

        bonds = np.zeros(len(oxygens), dtype=int)
        for atom in atoms:
            if atom.name == "N":
                bonds += donates(atom.ix, atom.ix + 1, oxygens)
            else:
                bonds += donates(oxygens, oxygens + 1, atom.ix) | donates(
                    oxygens, oxygens + 2, atom.ix
                )
        summed = length(x[oxygens, None] - x[atoms.ix], box).sum(axis=1)
        ranked = [row for row in np.lexsort((summed, -bonds)) if bonds[row] >= site.min_bonds]
        frames.append(set(u.atoms.resindices[oxygens[ranked[: site.capacity]]]))
    return frames


def as_sets(occupancy):
    return [set(row[row >= 0].tolist()) for row in np.asarray(occupancy)]
