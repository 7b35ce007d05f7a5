"""The checks of box, unit and order: loud on spoilt frames of a real run, silent on clean ones."""

import warnings

import MDAnalysis as mda
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import mdakit_pointproc as pp
from mdakit_pointproc.geometry.kernel import Kernel
from mdakit_pointproc.geometry.plausibility.checks import input_findings
from mdakit_pointproc.geometry.plausibility.steps import Watched
from mdakit_pointproc.geometry.topology.selector import Selector
from mdakit_pointproc.sources.blocks import Block
from mdakit_pointproc.sources.system import System
from mdakit_pointproc.sources.time.choosing import FrameRange
from tests import twins
from tests.systems import BOXES, coordinates, universe, wrapped, write


class Nothing(Kernel):
    def __init__(self, atoms):
        self.atoms = np.asarray(atoms)

    def __call__(self, block):
        return {"frames": block.frames}


def findings(u, step=1, *, whole=None, replicas=None, **options):
    selector = Selector(System(u, **options))
    if whole is None:
        selector.between_molecules = True
    else:
        selector.whole(u.select_atoms(whole).ix)
    chosen = selector.system.choose_frames(FrameRange(step=step), 1.0, replicas)
    kernel = Watched(Nothing(u.atoms.ix[-2:]))
    outputs = [kernel(block) for block in selector.system.blocks(chosen.frames, kernel.atoms)]
    return input_findings(selector, chosen, kernel.split(kernel.merge(outputs))[1])


def only(found):
    (finding,) = found
    return f"{finding.verdict}: {finding.note}"


@pytest.fixture(scope="module")
def run():
    """The bundled ion pair: its residues, 400 frames and its box."""
    u = mda.Universe(*pp.datasets.ion_in_water())
    x = np.array([ts.positions.copy() for ts in u.trajectory[:400]])
    return [(r.resname, list(r.atoms.names)) for r in u.residues], x, u.dimensions.copy()


def as_beads(residues, x, box):
    """The waters' oxygens, spread out as Martini's beads are."""
    oxygens = np.flatnonzero([name == "O" for _, names in residues for name in names])
    return [("W", ["W"])] * len(oxygens), 1.7 * x[:, oxygens], box * [1.7, 1.7, 1.7, 1, 1, 1]


def as_atoms(residues, x, box):
    """No molecules and no elements, as in a LAMMPS dump."""
    types = [str(1 + (name[0] == "H")) for _, names in residues for name in names]
    return [("SYS", types)], wrapped(x, box), box


FORMS = {"molecules": lambda *run: run, "beads": as_beads, "atoms": as_atoms}


def turned(x):
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, 1, len(x)), [0.3, 0.4, 0.5]))
    return x @ turns.as_matrix()


@pytest.mark.parametrize("form", FORMS)
def test_clean_frames_pass_however_they_are_spaced_shifted_or_wrapped(run, form):
    residues, x, box = FORMS[form](*run)
    shifts = np.random.default_rng(0).uniform(-30, 30, (len(x), 1, 3))
    shifts[np.arange(len(x)) % 50 > 0] = 0
    unwrapped = x[0] + np.cumsum(twins.shortest(np.diff(x[:30], axis=0), box), axis=0)
    for frames in (x, x[::7], x[::100], x[:2], wrapped(x + shifts.cumsum(axis=0), box), unwrapped):
        assert findings(universe(residues, frames, box)) == []


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("fault", ["turned", "turned at first", "shrunk", "tilted"])
def test_a_box_that_does_not_fit_is_noticed(run, form, fault):
    residues, x, box = FORMS[form](*run)
    x, box = {
        "turned": (turned(x[:20]), box),
        "turned at first": (turned(x[:20])[::-1], box),
        "shrunk": (x[:20], box * [0.8, 0.8, 0.8, 1, 1, 1]),
        "tilted": (x[:20], [*box[:3], 60, 60, 90]),
    }[fault]
    assert "uncertain: Atoms collide" in only(findings(universe(residues, x, box)))


def test_a_turned_box_does_no_harm_within_one_molecule(run):
    residues, x, box = run
    u = universe(residues, turned(x[:20]), box)
    assert only(findings(u, whole="resid 9")).startswith("ok: ")


def test_a_box_too_large_is_told_from_a_drop(run):
    residues, x, box = run
    waters = x[:3, [name in ["O", "H1", "H2"] for _, names in residues for name in names]]
    block = np.concatenate([waters + np.multiply(cell, box[:3]) for cell in np.ndindex(2, 2, 2)], 1)
    oxygens, water = block[0, ::3], ("HOH", ["O", "H1", "H2"])
    in_drop = np.linalg.norm(oxygens - oxygens.mean(axis=0), axis=1) < 14
    roomy = [60, 60, 60, 90, 90, 90]
    assert "smaller box" in only(findings(universe([water] * len(oxygens), block, roomy)))
    drop = universe([water] * in_drop.sum(), block[:1, in_drop.repeat(3)], roomy)
    assert findings(drop) == []


@pytest.mark.parametrize("form", FORMS)
def test_a_liquid_needs_a_box_unless_the_user_says_otherwise(run, form):
    residues, x, _ = FORMS[form](*run)
    u = universe(residues, x[:5])
    assert "uncertain: There is no box" in only(findings(u))
    assert findings(u, periodic=False) == []


def test_a_small_block_of_liquid_needs_a_box_but_a_cluster_does_not(run):
    oxygens = as_beads(*run)[1][:1] / 1.7
    offsets = oxygens[0] - oxygens[0].mean(axis=0)
    for norm, expected in ((np.inf, 1), (2, 0)):
        kept = np.argsort(np.linalg.norm(offsets, norm, axis=1))[:64]
        assert len(findings(universe([("HOH", ["O"])] * 64, oxygens[:, kept]))) == expected


def test_a_molecule_torn_by_a_box_that_was_lost():
    u = mda.Universe(*pp.datasets.butane())
    x = np.array([ts.positions.copy() for ts in u.trajectory[:9]])
    x -= x.mean(axis=1, keepdims=True)
    x[0] += 15
    torn = universe([("BUT", list(u.atoms.names))] * 2, np.hstack([x, x + 5]) % 30)
    assert "insufficient: Molecules are torn" in only(findings(torn, whole="resid 1"))


@pytest.mark.parametrize(("factor", "unit"), [(0.1, "nm"), (1.8897, "bohr"), (10, "tenths")])
def test_other_units_of_length_are_named(run, factor, unit):
    residues, x, _ = run
    assert f"in {unit}" in only(findings(universe(residues, factor * x[:3])))
    trace = np.outer(np.arange(12), [3.8 * factor, 0, 0])
    assert f"in {unit}" in only(findings(universe([("ALA", ["CA"])] * 12, [trace])))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("chance", [0.02, 0.25, 0.7, "once"])
def test_replicas_that_swap_or_are_joined_are_noticed(run, form, chance):
    residues, x, box = FORMS[form](*run)
    swaps = np.random.default_rng(0).random(200) < (0 if chance == "once" else chance)
    swaps[77] = True
    mixed = np.where(np.cumsum(swaps)[:, None, None] % 2, x[:200], x[200:])
    said = only(findings(universe(residues, mixed, box)))
    assert said.startswith("insufficient: The frames do not follow")
    assert chance != "once" or "frame 76 to 77" in said


def test_replicas_in_files_of_their_own_are_no_jump(run, tmp_path):
    residues, x, box = run
    u = universe(residues, x, box)
    files = [write(u, tmp_path / f"{k}.xtc", range(k, k + 20), times=range(20)) for k in (0, 300)]
    assert findings(u.load_new(files), replicas=True) == []


def test_without_solvent_a_sudden_turn_is_a_jump_but_a_change_of_shape_is_not():
    rng = np.random.default_rng(0)
    chain = rng.normal(0, 2.2, (40, 3)).cumsum(axis=0)
    x = chain + rng.normal(0, 0.2, (60, 40, 3))
    residues, later = [("ALA", ["BB"])] * 40, np.arange(60) >= 30
    swapped, opened = x.copy(), x.copy()
    swapped[later] = x[later] @ Rotation.from_rotvec([1, 1, 0]).as_matrix()
    opened[later, -2:] += [[3, 0, 0], [0, 6, 0]]
    assert "the solute turns by 8" in only(findings(universe(residues, swapped)))
    assert findings(universe(residues, opened)) == []


@given(st.sets(st.integers(1, 11)), st.sampled_from(list(BOXES)))
def test_steps_do_not_depend_on_the_blocks(cuts, box):
    x = wrapped(np.random.default_rng(0).normal(0, 1, (12, 2, 3)).cumsum(axis=0), BOXES[box])
    u = universe([("A", ["C", "C"])], x, BOXES[box])
    (whole,) = System(u).blocks(np.arange(12), np.arange(2))
    kernel = Watched(Nothing([0, 1]))
    outputs = [
        kernel(Block(whole.positions[rows], whole.boxes[rows], whole.atoms, rows))
        for rows in np.split(np.arange(12), sorted(cuts))
    ]
    merged = kernel.merge([kernel.merge(outputs[:2]), *outputs[2:]])
    expected = twins.length(np.diff(np.diff(coordinates(u), axis=1)[:, 0], axis=0), BOXES[box])
    np.testing.assert_allclose(kernel.split(merged)[1], [np.nan, *expected], atol=1e-4)


@pytest.mark.reference
@pytest.mark.parametrize("name", ["bpti", "nacl"])
def test_the_reference_runs_are_clean(reference_data, name):
    with warnings.catch_warnings(action="ignore"):
        u = mda.Universe(*(reference_data / name / f"{name}.{end}" for end in ("tpr", "xtc")))
    assert findings(u, 3) == findings(u, 50) == []
