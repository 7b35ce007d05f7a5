"""Small systems for the tests, in memory and on disk."""

import warnings

import MDAnalysis as mda
import numpy as np
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.lib.mdamath import triclinic_vectors

import mdakit_pointproc as pp
from mdakit_pointproc.sources.readers.universes import build_universe

WATER = ("SOL", ["OW", "HW1", "HW2"])
BOXES = {
    "cube": [13, 13, 13, 90, 90, 90],
    "brick": [12, 19, 15, 90, 90, 90],
    "dodecahedron": [16, 16, 16, 60, 60, 90],
    "octahedron": [15, 15, 15, 70.53, 109.47, 70.53],
    "skewed": [14, 27, 19, 75, 65, 35],
    "none": None,
}


def universe(residues, positions, box=None, *, dt=1.0, resids=None, **attributes):
    """Build a Universe from (resname, atom names) pairs and (frames, atoms, 3) positions."""
    sizes = [len(names) for _, names in residues]
    attributes["names"] = [name for _, names in residues for name in names]
    attributes["resnames"] = [resname for resname, _ in residues]
    attributes["resids"] = np.arange(1, len(sizes) + 1) if resids is None else resids
    u = build_universe(np.repeat(range(len(sizes)), sizes), attributes)
    positions = np.array(positions, dtype=np.float32)
    return u.load_new(positions, format=MemoryReader, dimensions=box, dt=dt)


def coordinates(u):
    return np.array([ts.positions.copy() for ts in u.trajectory])


def wrapped(positions, box):
    """Wrap every atom into the box on its own, which breaks the molecules."""
    if box is None:
        return positions
    vectors = triclinic_vectors(box).astype(float)
    return (positions @ np.linalg.inv(vectors)) % 1 @ vectors


def soup(seed, box, n_frames=12, n_waters=50, breathing=0.0):
    """Waters that wander around two amide-like residues, all broken by the box."""
    rng = np.random.default_rng(seed)
    shapes = [np.array([[0, 0, 0], [1.0, 0, 0], [-0.8, 1.1, 0], [-0.8, 2.3, 0]])] * 2
    shapes += [np.array([[0, 0, 0], [0.96, 0, 0], [-0.24, 0.93, 0]])] * n_waters
    origin = rng.uniform(-20, 20, 3)
    starts = rng.uniform(-5, 5, (len(shapes), 3))
    starts[:2] = [[0, 0, 0], [0, 0, 3.5]]
    paths = origin + starts + rng.normal(0, 0.3, (n_frames, len(shapes), 3)).cumsum(axis=0)
    turns = np.linalg.qr(rng.normal(size=(n_frames, len(shapes), 3, 3)))[0]
    turns[:, :2] = np.eye(3)
    parts = [paths[:, n, None] + shape @ turns[:, n] for n, shape in enumerate(shapes)]
    positions = np.concatenate(parts, axis=1)
    boxes = None
    if box is not None:
        boxes = np.tile(np.array(box, dtype=np.float32), (n_frames, 1))
        boxes[:, :3] *= 1 + breathing * rng.random((n_frames, 1))
        positions = [wrapped(frame, each) for frame, each in zip(positions, boxes, strict=True)]
    residues = [("AMI", ["N", "H", "C", "O"])] * 2 + [WATER] * n_waters
    return universe(residues, positions, boxes)


def write(u, path, frames=None, *, times=None, **options):
    """Write some frames to a file, with the given time stamps, and return its name."""
    frames = range(len(u.trajectory)) if frames is None else frames
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with mda.Writer(str(path), len(u.atoms), **options) as writer:
            for row, frame in enumerate(frames):
                ts = u.trajectory[frame]
                if times is not None:
                    ts.time = times[row]
                writer.write(u.atoms)
    u.trajectory[0]
    return str(path)


def all_four(system, **options):
    """Each analysis of the bundled ion pair, unrun, by its command's name."""
    distance = pp.Distance("name NA", "name CL")
    sites = [
        pp.DistanceSite("name NA", cutoff=3.0, exit_cutoff=4.0, name="sodium"),
        pp.DistanceSite("name CL", cutoff=3.4, exit_cutoff=4.4, capacity=4, name="chloride"),
        pp.HBondSite("resid 5 and name O", min_bonds=1, capacity=2, name="water"),
    ]
    return {
        "residence": lambda: pp.SiteResidence(system, sites, **options),
        "mfpt": lambda: pp.FirstPassage(system, distance, a=(0, 7), b=(9, 30), **options),
        "states": lambda: pp.PhysicalStates(system, select="name NA CL", n_bins=4, **options),
        "rates": lambda: pp.TwoStateRate(system, distance, **options),
    }


def series_of(results):
    """The per-frame series of any analysis, as one array."""
    if "occupancy" in results:
        return np.hstack([np.sort(guests, axis=1) for guests in results.occupancy.values()])
    return np.asarray(results.bins if "bins" in results else results.series)
