import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from MDAnalysis.analysis.rms import RMSD

import mdakit_pointproc as pp
from mdakit_pointproc import run_together
from mdakit_pointproc.analysis.engine import parts
from tests.analysis.test_contract import DISTANCE, Watching, assert_equal
from tests.systems import all_four, write


@pytest.mark.parametrize(
    ("form", "options"), [("xtc", {"n_workers": 2, "n_parts": 5}), ("ncdf", {}), ("mdtraj", {})]
)
def test_one_pass_equals_separate_runs(ion, ion_files, tmp_path, form, options):
    system = mdtraj.load(ion_files[1], top=ion_files[0]) if form == "mdtraj" else ion
    if form == "ncdf":
        system = mda.Universe(ion.filename, write(ion, tmp_path / "ion.ncdf"))
    makers = list(all_four(system).values())
    analyses = run_together([make() for make in makers], start=2, step=2, **options)
    for analysis, make in zip(analyses, makers, strict=True):
        assert_equal(analysis.results, make().run(start=2, step=2).results)


def test_a_stream_feeds_several_analyses(ion_files):
    def stream():
        return mdtraj.iterload(ion_files[1], top=ion_files[0], chunk=50)

    makers, names = all_four(stream()), ("residence", "mfpt", "rates")
    for name, analysis in zip(names, run_together(makers[name]() for name in names), strict=True):
        assert_equal(analysis.results, all_four(stream())[name]().run().results)
    makers = all_four(stream())
    with pytest.raises(ValueError, match="stream cannot be shared"):
        run_together([makers["mfpt"](), makers["states"]()])


def test_each_frame_is_read_once(ion, monkeypatch):
    read, original = [], parts.read_portions

    def counted(portions, frames, *more):
        read.extend(frames)
        return original(portions, frames, *more)

    monkeypatch.setattr(parts, "read_portions", counted)
    run_together(make() for make in all_four(ion).values())
    assert read == list(range(120))


def moves_atoms(u):
    u.atoms.positions *= 0.5
    return u.atoms.positions[0, 0]


@pytest.mark.parametrize("form", ["universe", "mdtraj"])
@pytest.mark.parametrize("n_workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_users_code_does_not_disturb_the_others(ion, ion_files, form, n_workers):
    system = mdtraj.load(ion_files[1], top=ion_files[0]) if form == "mdtraj" else ion

    def build():
        moving = [pp.TwoStateRate(system, moves_atoms) for _ in range(2)]
        return [*moving, Watching(system, DISTANCE), all_four(system)["residence"]()]

    together, apart = run_together(build(), n_workers=n_workers), [each.run() for each in build()]
    for analysis, expected in zip(together, apart, strict=True):
        assert_equal(analysis.results, expected.results)
    np.testing.assert_array_equal(together[2].results.seen, apart[2].results.seen)


def test_each_analysis_keeps_its_own_clock(ion):
    analyses = [pp.TwoStateRate(ion, DISTANCE, dt=dt) for dt in (None, 5.0)]
    assert [each.results.dt for each in run_together(analyses)] == [2.0, 5.0]
    with pytest.raises(ValueError, match="different frames"):
        run_together(analyses, stop="100ps")


def test_one_failure_loses_no_other_result(ion):
    class Failing(pp.TwoStateRate):
        def _conclude(self):
            raise ValueError("no luck")

    other = pp.TwoStateRate(ion, DISTANCE)
    with pytest.raises(ValueError, match="no luck"):
        run_together([Failing(ion, DISTANCE), other])
    assert len(other.results.series) == 120


def test_what_cannot_share_a_pass_is_refused(ion, ion_files):
    first = pp.TwoStateRate(ion, DISTANCE)
    trajectory = mdtraj.load(ion_files[1], top=ion_files[0])
    for system in (mda.Universe(*ion_files), trajectory):
        with pytest.raises(ValueError, match="same Universe"):
            run_together([first, pp.TwoStateRate(system, DISTANCE)])
    with pytest.raises(ValueError, match="same Universe"):
        run_together([pp.TwoStateRate(each, DISTANCE) for each in (trajectory, trajectory[::-1])])
    with pytest.raises(TypeError, match="not RMSD"):
        run_together([first, RMSD(ion)])
    with pytest.raises(TypeError, match="list of analyses"):
        run_together(first)
    with pytest.raises(ValueError, match="empty"):
        run_together([])
