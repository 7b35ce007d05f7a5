"""Simulate the two trajectories that ship in ``mdakit_pointproc.datasets``.

    pip install openmm
    python examples/make_samples.py FOLDER

The bundled files are in mdakit_pointproc/datasets/data. Each run is seeded and uses one CPU
thread. Dynamics is chaotic, so another machine gives another trajectory with the same statistics.
"""

import argparse
import gzip
import itertools
import random
import tempfile
from pathlib import Path

import numpy as np
import openmm
from mdtraj.formats import XTCTrajectoryFile
from openmm import app, unit

SEED = 2013
FRAME_SPACING_PS = 1.0

# Alkane parameters after OPLS-AA, in nm, degrees and kJ/mol.
HYDROGEN_CHARGE = 0.06
LENNARD_JONES = {"C": (0.35, 0.276), "H": (0.25, 0.126)}
CH_LENGTH = 0.109
CC_BOND = (0.1529, 224_262)
ANGLES = {"CCC": (112.7, 488.3), "CCH": (110.7, 313.8), "HCH": (107.8, 276.1)}
TORSIONS = {"CCCC": {1: 5.439, 2: -0.209, 3: 0.837}, "CCCH": {3: 1.255}, "HCCH": {3: 1.255}}


def ion_in_water():
    """One Na+ and one Cl- in 160 SPC/E waters."""
    force_field = app.ForceField("amber14/spce.xml")
    model = app.Modeller(app.Topology(), [])
    random.seed(SEED)  # Modeller places the ions with this generator.
    # 0.35 M is one ion pair here; each ion replaces a water.
    model.addSolvent(force_field, model="spce", numAdded=162, ionicStrength=0.35 * unit.molar)
    for atom in model.topology.atoms():
        atom.name = atom.name.upper()
    system = force_field.createSystem(
        model.topology, nonbondedMethod=app.PME, nonbondedCutoff=0.8, ewaldErrorTolerance=1e-3
    )
    simulation = start(
        model, system, kelvin=300, friction_per_ps=0.5, step_ps=0.004, platform="CPU"
    )
    # Resize the box in small steps to the density of this brine, 1.01 g/cm³.
    built = model.topology.getUnitCellDimensions().x
    for edge in np.linspace(built, 1.69, 20):
        simulation.context.setPeriodicBoxVectors(*np.eye(3) * edge)
        simulation.minimizeEnergy(maxIterations=20)
    simulation.topology.setUnitCellDimensions([edge] * 3)
    return simulation


def butane():
    """All-atom n-butane in vacuum, with parameters after OPLS-AA."""
    topology = app.Topology()
    residue = topology.addResidue("BUT", topology.addChain())
    positions, carbons = [], []
    for index in range(4):
        side = (-1) ** index
        centre = np.array([0.127 * index, 0.043 * side, 0.0])
        carbons.append(topology.addAtom(f"C{index + 1}", app.element.carbon, residue))
        positions.append(centre)
        offsets = [(0, 0.064 * side, 0.089), (0, 0.064 * side, -0.089)]
        if index in (0, 3):
            offsets.append((0.09 if index else -0.09, -0.063 * side, 0))
        for number, offset in enumerate(offsets, 1):
            hydrogen = topology.addAtom(f"H{index + 1}{number}", app.element.hydrogen, residue)
            topology.addBond(carbons[-1], hydrogen)
            positions.append(centre + offset)
        if index:
            topology.addBond(carbons[-2], carbons[-1])
    model = app.Modeller(topology, np.array(positions) * unit.nanometer)
    system = alkane_system(topology)
    return start(
        model, system, kelvin=273, friction_per_ps=5.0, step_ps=0.002, platform="Reference"
    )


def alkane_system(topology):
    """Build the forces by hand: the general-purpose force field files run far slower here."""
    system = openmm.System()
    bonds, angles = openmm.HarmonicBondForce(), openmm.HarmonicAngleForce()
    torsions, nonbonded = openmm.PeriodicTorsionForce(), openmm.NonbondedForce()
    symbols = [atom.element.symbol for atom in topology.atoms()]
    pairs = [(first.index, second.index) for first, second in topology.bonds()]
    neighbours = [[a + b - i for a, b in pairs if i in (a, b)] for i in range(len(symbols))]

    def kind(*atoms):
        name = "".join(symbols[atom] for atom in atoms)
        return min(name, name[::-1])

    for atom in topology.atoms():
        system.addParticle(atom.element.mass)
        n_hydrogens = sum(symbols[other] == "H" for other in neighbours[atom.index])
        charge = HYDROGEN_CHARGE * (1 if kind(atom.index) == "H" else -n_hydrogens)
        nonbonded.addParticle(charge, *LENNARD_JONES[kind(atom.index)])
        for first, last in itertools.combinations(neighbours[atom.index], 2):
            degrees, stiffness = ANGLES[kind(first, atom.index, last)]
            angles.addAngle(first, atom.index, last, np.radians(degrees), stiffness)
    for b, c in pairs:
        if kind(b, c) == "CH":
            system.addConstraint(b, c, CH_LENGTH)
            continue
        bonds.addBond(b, c, *CC_BOND)
        for a, d in itertools.product(neighbours[b], neighbours[c]):
            if a != c and d != b:
                for n, height in TORSIONS[kind(a, b, c, d)].items():
                    torsions.addTorsion(a, b, c, d, n, 0 if n % 2 else np.pi, height / 2)
    nonbonded.createExceptionsFromBonds(pairs, 0.5, 0.5)
    for force in (bonds, angles, torsions, nonbonded, openmm.CMMotionRemover(500)):
        system.addForce(force)
    return system


def start(model, system, *, kelvin, friction_per_ps, step_ps, platform):
    integrator = openmm.LangevinMiddleIntegrator(kelvin, friction_per_ps, step_ps)
    integrator.setRandomNumberSeed(SEED)
    simulation = app.Simulation(
        model.topology,
        system,
        integrator,
        openmm.Platform.getPlatformByName(platform),
        {"Threads": "1"} if platform == "CPU" else {},
    )
    simulation.context.setPositions(model.positions)
    simulation.minimizeEnergy(maxIterations=200)
    return simulation


def record(simulation, stem, n_frames, *, settle_frames=40):
    """Equilibrate, then write STEM.pdb (the first frame) and STEM.xtc.gz."""
    step_ps = simulation.integrator.getStepSize().value_in_unit(unit.picosecond)
    steps = round(FRAME_SPACING_PS / step_ps)
    periodic = simulation.system.usesPeriodicBoundaryConditions()
    simulation.context.setVelocitiesToTemperature(simulation.integrator.getTemperature(), SEED)
    simulation.step(settle_frames * steps)
    frames = []
    for _ in range(n_frames):
        simulation.step(steps)
        state = simulation.context.getState(getPositions=True, enforcePeriodicBox=periodic)
        frames.append(state.getPositions(asNumpy=True).value_in_unit(unit.nanometer))

    with open(f"{stem}.pdb", "w") as pdb:
        app.PDBFile.writeFile(simulation.topology, frames[0] * unit.nanometer, pdb)
    box = state.getPeriodicBoxVectors(asNumpy=True).value_in_unit(unit.nanometer) * periodic
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "frames.xtc")
        with XTCTrajectoryFile(str(plain), "w") as xtc:
            xtc.write(
                np.array(frames, dtype=np.float32),
                time=np.arange(n_frames, dtype=np.float32) * FRAME_SPACING_PS,
                step=np.arange(n_frames, dtype=np.int32) * steps,
                box=np.tile(box.astype(np.float32), (n_frames, 1, 1)),
            )
        # Most of a small molecule's XTC is frame headers, which gzip removes.
        Path(f"{stem}.xtc.gz").write_bytes(gzip.compress(plain.read_bytes(), mtime=0))


SAMPLES = {"ion_in_water": (ion_in_water, 1_501), "butane": (butane, 25_001)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where to write the files")
    parser.add_argument("--only", choices=SAMPLES, help="make just this sample")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, (build, n_frames) in SAMPLES.items():
        if arguments.only in (None, name):
            record(build(), arguments.folder / name, n_frames)
            print(f"{name}: {n_frames:,} frames")


if __name__ == "__main__":
    main()
