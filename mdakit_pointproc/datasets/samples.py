"""Sample trajectories: two that examples/make_samples.py made, and two toys made when asked."""

from __future__ import annotations

import atexit
import functools
import gzip
import hashlib
import os
import shutil
import sys
import tempfile
from importlib import resources
from pathlib import Path
from typing import NamedTuple


class Sample(NamedTuple):
    """The files of a sample trajectory, in the order that ``MDAnalysis.Universe`` takes.

    The files are copies in the user's cache folder, because MDAnalysis writes an index beside
    each trajectory that it opens. They are made again if they are deleted or changed.

    Attributes
    ----------
    topology : str
        Path of a PDB file, with elements, that holds the first frame.
    trajectory : str
        Path of an XTC or TRR file.
    """

    topology: str
    trajectory: str


def ion_in_water() -> Sample:
    """Return the files of a sodium and a chloride ion in water, for residence times.

    One ion pair (Joung-Cheatham parameters) in 160 rigid SPC/E waters, in a periodic cube of
    16.9 Å with particle-mesh Ewald. Simulated with OpenMM at 300 K and constant volume, by
    Langevin dynamics with a friction of 0.5/ps and 4 fs steps. There are 1,501 frames 1 ps apart.

    For the first hydration shells, use ``DistanceSite("name NA", cutoff=3.0, exit_cutoff=4.0)``
    and ``DistanceSite("name CL", cutoff=3.7, exit_cutoff=4.5)``. Waters stay about 30 ps
    at the sodium (284 complete visits) and 11 ps at the chloride (1,033).

    Returns
    -------
    Sample
        Paths of the topology and the trajectory: ``mda.Universe(*ion_in_water())``.
    """
    return _unpack("ion_in_water")


def butane() -> Sample:
    """Return the files of n-butane in vacuum, for passage times, states and two-state rates.

    All 14 atoms, with parameters after OPLS-AA, rigid C-H bonds and no box. Simulated with OpenMM
    at 273 K, by Langevin dynamics with a friction of 5/ps and 2 fs steps. There are 25,001 frames
    1 ps apart.

    ``Dihedral("name C1 C2 C3 C4")`` tells the three rotamers apart: trans is ``(150, -150)``,
    gauche+ is ``(45, 85)`` and gauche- is ``(-85, -45)``. ``Distance("name C1", "name C4")`` sees
    two states, gauche at ``(2.7, 3.3)`` Å and trans at ``(3.8, 4.2)`` Å. The molecule goes
    from trans to gauche and back 217 times, with a relaxation time of about 22 ps.

    Returns
    -------
    Sample
        Paths of the topology and the trajectory: ``mda.Universe(*butane())``.
    """
    return _unpack("butane")


def toy_ligand() -> Sample:
    """Simulate a bead that binds to a pocket, for binding rates, and return its files.

    Brownian dynamics of one ligand (``resname LIG``) in a cube of 24 Å, which makes 120 mM. The
    receptor (``resname REC``) is a well behind a barrier. There are 30,001 frames 100 ps apart.

    With ``DistanceSite("resname REC", cutoff=2, exit_cutoff=8)``, the Smoluchowski equation gives
    a `k_on` of 1.29e9 /(M s), a `k_off` of 2.08e8 /s and a `k_d` of 161 mM. Brief escapes fall
    between the frames, which lowers both rates by about a tenth.

    Returns
    -------
    Sample
        Paths of the topology and the trajectory: ``mda.Universe(*toy_ligand())``.
    """
    from .brownian import ligand_files

    return _cached(dict(zip(("toy_ligand.pdb", "toy_ligand.trr"), ligand_files(), strict=True)))


def toy_membrane() -> Sample:
    """Simulate lipids around a protein with three grooves, for binding sites; return the files.

    Brownian dynamics of 10 two-bead lipids (``resname CHOL``) that ignore each other, in a plane
    around a barrel of 48 one-bead residues. The grooves are at residues 9 (the deepest), 25 and
    41. There are 8,001 frames 250 ps apart. Use cutoffs of 4.75 and 7 Å for each residue.

    Returns
    -------
    Sample
        Paths of the topology and the trajectory: ``mda.Universe(*toy_membrane())``.
    """
    from .brownian import membrane_files

    names = ("toy_membrane.pdb", "toy_membrane.trr")
    return _cached(dict(zip(names, membrane_files(), strict=True)))


def _unpack(name: str) -> Sample:
    bundled = resources.files(__package__) / "data"
    return _cached(
        {
            f"{name}.pdb": (bundled / f"{name}.pdb").read_bytes(),
            f"{name}.xtc": gzip.decompress((bundled / f"{name}.xtc.gz").read_bytes()),
        }
    )


def _cached(files: dict[str, bytes]) -> Sample:
    # Installed versions with different data must not overwrite each other's copies.
    key = hashlib.sha256(b"".join(files.values())).hexdigest()[:12]
    try:
        return _write_copies(files, _user_cache() / "mdakit_pointproc" / key)
    except (OSError, RuntimeError):  # The home folder is read-only, full or unknown.
        return _write_copies(files, _scratch_folder() / key)


def _user_cache() -> Path:
    chosen = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME", "")
    if os.path.isabs(chosen):
        return Path(chosen)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


@functools.cache
def _scratch_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="mdakit_pointproc-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _write_copies(files: dict[str, bytes], folder: Path) -> Sample:
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"{folder} is read-only.")
    for name, content in files.items():
        target = folder / name
        if _holds(target, content):
            continue
        with tempfile.TemporaryDirectory(dir=folder) as staging:
            draft = Path(staging, name)
            draft.write_bytes(content)
            # Replacing the copy that another process just made would outdate its index.
            if not _holds(target, content):
                draft.replace(target)
    return Sample(*(str(folder / name) for name in files))


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content
