import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mdakit_pointproc.geometry.observables.rmsd import fitted_rmsd


def superposed_rmsd(frame, reference):
    """Rotate the frame on to the reference, then measure."""
    frame, reference = (x.astype(float) - x.astype(float).mean(axis=0) for x in (frame, reference))
    left, _, right = np.linalg.svd(frame.T @ reference)
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    return np.sqrt(np.square(frame @ left @ right - reference).sum(axis=1).mean())


def tumbled(reference, noise, generator):
    shaken = reference + noise[:, None, None] * generator.normal(
        size=(len(noise), *reference.shape)
    )
    rotations = Rotation.from_quat(generator.normal(size=(len(noise), 4))).as_matrix()
    return (shaken @ rotations + 30).astype(np.float32)


SHAPES = {
    "one atom": (1, (1, 1, 1)),
    "two atoms": (2, (1, 1, 1)),
    "three atoms": (3, (1, 1, 1)),
    "planar": (6, (1, 1, 0)),
    "collinear": (6, (3, 0, 0)),
    "helix": (21, (10, 1, 1)),
    "thin rod": (20, (10, 0.2, 0.2)),
    "protein": (203, (10, 10, 10)),
    "complex": (9001, (25, 20, 15)),
    "overflows float32": (1000, (1e4, 1e4, 1e4)),
}


@pytest.fixture(params=SHAPES)
def molecule(request):
    n_atoms, extent = SHAPES[request.param]
    generator = np.random.default_rng(1)
    reference = (generator.normal(size=(n_atoms, 3)) * extent).astype(np.float32)
    return tumbled(reference, np.repeat([0, 0.01, 0.1, 1, 5], 12), generator), reference[None]


def test_equals_explicit_superposition(molecule):
    frames, references = molecule
    expected = [superposed_rmsd(frame, references[0]) for frame in frames]
    tolerance = max(1e-3, 5e-7 * references.std() * 3**0.5)
    np.testing.assert_allclose(fitted_rmsd(frames, references)[:, 0], expected, atol=tolerance)


def test_blocks_do_not_change_the_values(molecule):
    frames, references = molecule
    whole = fitted_rmsd(frames, references)
    for size in (1, 7):
        parts = [fitted_rmsd(frames[i : i + size], references) for i in range(0, len(frames), size)]
        np.testing.assert_array_equal(np.concatenate(parts), whole)


def test_identical_frames_give_zero_and_stay_untouched(molecule):
    frames = molecule[0][::6].copy()
    before = frames.copy()
    assert not np.diag(fitted_rmsd(frames, frames)).any()
    np.testing.assert_array_equal(frames, before)


def test_symmetric_shapes_and_mirror_images():
    corners = np.array(list(itertools.product((0, 2), repeat=3)), dtype=np.float32)
    frames = corners[np.random.default_rng(0).integers(8, size=(60, 4))]
    frames = np.concatenate([frames, -frames])
    expected = [[superposed_rmsd(frame, other) for other in frames[:30]] for frame in frames]
    np.testing.assert_allclose(fitted_rmsd(frames, frames[:30]), expected, atol=2e-3)


def test_read_only_strided_and_empty_input():
    frames = np.random.default_rng(0).normal(size=(6, 10, 3)).astype(np.float32)
    frames.flags.writeable = False
    view = frames[::2, ::2]
    np.testing.assert_array_equal(fitted_rmsd(view, view), fitted_rmsd(view.copy(), view.copy()))
    assert fitted_rmsd(frames[:0], frames).shape == (0, 6)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_bad_coordinates_are_refused(bad):
    frames = np.random.default_rng(0).normal(size=(3, 5, 3)).astype(np.float32)
    frames[2, 1, 0] = bad
    with pytest.raises(ValueError, match="finite"):
        fitted_rmsd(frames, frames[:1])
    with pytest.raises(ValueError, match="finite"):
        fitted_rmsd(frames[:1], frames)


def test_mismatched_shapes_are_refused():
    with pytest.raises(ValueError, match="5 atoms, but the references 4"):
        fitted_rmsd(np.zeros((2, 5, 3)), np.zeros((1, 4, 3)))
    with pytest.raises(ValueError, match="references must have shape"):
        fitted_rmsd(np.zeros((2, 5, 3)), np.zeros((5, 3)))
