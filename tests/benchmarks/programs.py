"""Beside the programs that users would pick instead. Each side is a whole process."""

import shutil
import sys
from importlib.util import find_spec

import MDAnalysis as mda

import mdakit_pointproc as pp
from tests.benchmarks.inputs import repeat
from tests.benchmarks.reading import ONE_ATOM
from tests.benchmarks.timing import HEADING, command, compare, pointproc, skip

ION_PAIR = """
#include "oplsaa.ff/forcefield.itp"
#include "oplsaa.ff/spce.itp"
#include "oplsaa.ff/ions.itp"
[ system ]
ion pair
[ molecules ]
SOL 160
NA 1
CL 1
"""
PYLIPID = """
import sys
from pylipid.api import LipidInteraction
run = LipidInteraction([sys.argv[2]], [0.4, 0.6], "POPG", [sys.argv[1]], save_dir="pylipid")
run.collect_residue_contacts(num_cpus=1)
run.compute_residue_duration()
"""


def run(inputs):
    print(HEADING)
    if shutil.which("gmx"):
        gmx_select(inputs)
        gmx_hbond(inputs)
    else:
        skip("`gmx select` and `gmx hbond`", "GROMACS is not installed")
    if find_spec("pylipid"):
        pylipid(inputs)
    else:
        skip("POPG at 564 residues", "PyLipID is not installed")


def gmx_select(inputs):
    """It lists the waters in each frame, and leaves the visits and their times to the user."""
    near = "name OW and within 0.35 of (resindex {})"
    cases = [
        ("One site", 600, ["--site", ONE_ATOM], [near.format("10 and name O")]),
        ("Water at 214 residues", 50, ["--per-residue"], map(near.format, range(1, 215))),
    ]
    for name, n_frames, sites, selections in cases:
        topology, trajectory = inputs.protein(n_frames)
        files = "-s", topology, "-f", trajectory
        ours = pointproc("residence", *files, *sites, "--cutoff", 3.5, folder=inputs.folder)
        options = "-select", "; ".join(selections), "-oi", "-nobackup"
        theirs = command("gmx", "select", *files, *options, folder=inputs.folder)
        compare(f"{name}, {n_frames} frames", "`gmx select`", ours, theirs, 1)


def gmx_hbond(inputs):
    folder, (topology, trajectory) = inputs.folder, pp.datasets.ion_in_water()
    mda.Universe(topology, trajectory).atoms.write(folder / "ions.gro")
    (folder / "ions.top").write_text(ION_PAIR)
    (folder / "ions.mdp").write_text("rlist = 0.7\nrvdw = 0.7\nrcoulomb = 0.7\n")
    files = "-f", "ions.mdp", "-c", "ions.gro", "-p", "ions.top", "-o", "ions.tpr"
    command("gmx", "grompp", *files, "-maxwarn", 9, folder=folder)()
    for n_frames, against, more in (
        (1500, "`gmx hbond`, only counting", []),
        (250, "`gmx hbond -ac`", ["-ac"]),
    ):
        files = (
            "-s",
            "ions.tpr",
            "-f",
            repeat(trajectory, folder / f"ions-{n_frames}.xtc", n_frames),
        )
        options = "-num", "-nthreads", 1, "-nobackup", *more
        ours = pointproc("hbonds", *files, folder=folder)
        theirs = command("gmx", "hbond", *files, *options, folder=folder, answers="SOL\nSOL\n")
        compare(f"H-bond lifetimes of 160 waters, {n_frames:,} frames", against, ours, theirs, 1)


def pylipid(inputs):
    """It takes one kind of lipid at a time. Its fits of the rates are left out."""
    topology, trajectory = inputs.membrane(10)
    mda.Universe(topology).atoms.write(topology := inputs.folder / "membrane.gro")
    files, cutoffs = ("-s", topology, "-f", trajectory), ("--cutoff", 4, "--exit-cutoff", 6)
    sites = "--per-residue", "--guests", "resname POPG", *cutoffs
    ours = pointproc("residence", *files, *sites, folder=inputs.folder)
    theirs = command(sys.executable, "-c", PYLIPID, topology, trajectory, folder=inputs.folder)
    compare("POPG at 564 residues, 10 frames", "PyLipID", ours, theirs, 1)
