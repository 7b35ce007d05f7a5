"""MDAnalysis's contract: the three hooks do the whole job, whoever drives or overrides them."""

import inspect

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.results import ResultsGroup

import mdakit_pointproc as pp
from tests.systems import series_of, write

DISTANCE = pp.Distance("name NA", "name CL")
PARALLEL = {"backend": "multiprocessing", "n_workers": 2}
ANALYSES = [
    kind
    for kind in (getattr(pp, name) for name in pp.__all__)
    if isinstance(kind, type) and issubclass(kind, AnalysisBase)
]


def assert_equal(results, expected):
    np.testing.assert_array_equal(series_of(results), series_of(expected))
    assert results.to_dict() == expected.to_dict()


class Watching(pp.TwoStateRate):
    """Written as MDAnalysis's manual teaches."""

    def _prepare(self):
        self.results.seen = np.zeros((self.n_frames, 3))
        super()._prepare()

    def _single_frame(self):
        super()._single_frame()
        self.results.seen[self._frame_index] = self._ts.frame, *self._ts.positions[[0, -1], 0]

    def _conclude(self):
        super()._conclude()
        self.results.last = self.results.seen[-1, 0]

    def _get_aggregator(self):
        return ResultsGroup(lookup={"seen": ResultsGroup.ndarray_vstack})


@pytest.fixture
def opened(ion, ion_files, tmp_path):
    def opened(form):
        if form == "mdtraj":
            return mdtraj.load(ion_files[1], top=ion_files[0])
        if form == "stream":
            return mdtraj.iterload(ion_files[1], top=ion_files[0], chunk=50)
        if form in ("xtc", "memory"):
            return mda.Universe(*ion_files, in_memory=form == "memory")
        if form == "restart":
            spans = range(61), range(60, 120)
            files = [write(ion, tmp_path / f"{span[0]}.xtc", span) for span in spans]
            return mda.Universe(ion.filename, files)
        return mda.Universe(ion.filename, write(ion, tmp_path / f"ion.{form}", dt=2.0))

    return opened


@pytest.mark.parametrize(
    "options",
    [{"n_parts": 3}, pytest.param(PARALLEL | {"n_parts": 11}, marks=pytest.mark.slow)],
)
def test_mdanalysis_can_drive_each_analysis_twice(make, ion, options):
    expected, analysis = make(ion).run(start=3, step=2), make(ion)
    for _ in range(2):
        assert AnalysisBase.run(analysis, start=3, step=2, **options) is analysis
        assert_equal(analysis.results, expected.results)
        assert analysis.n_frames == expected.n_frames
        np.testing.assert_array_equal(analysis.times, expected.times)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["mdtraj", "stream", "restart"])
def test_mdanalysis_drives_the_same_frames_from_any_source(make, opened, form):
    results = AnalysisBase.run(make(opened(form)), n_parts=2).results
    assert len(results.frames) == 120
    assert_equal(results, make(opened(form)).run().results)


@pytest.mark.slow
def test_mdanalysis_drives_a_function_with_dask(ion):
    analysis = pp.TwoStateRate(ion, lambda u: u.atoms.positions[0, 0])
    AnalysisBase.run(analysis, backend="dask", n_workers=2)
    expected = [ts.positions[0, 0] for ts in ion.trajectory]
    np.testing.assert_array_equal(analysis.results.series, expected)


@pytest.mark.parametrize("frames", [[0, 1, 5], [3, 2, 1], [1, 1, 1], []])
def test_mdanalysis_cannot_pass_frames_without_an_even_clock(ion, frames):
    with pytest.raises(ValueError, match="frames"):
        AnalysisBase.run(pp.TwoStateRate(ion, DISTANCE), frames=frames)


def drive(analysis, timesteps):
    analysis._prepare()
    for analysis._frame_index, analysis._ts in enumerate(timesteps):
        analysis._single_frame()
    analysis._conclude()
    return analysis.results


def test_the_hooks_alone_do_the_whole_job(make, opened):
    u = opened("restart")
    analysis, expected = make(u), make(u).run().results
    for _ in range(2):
        assert_equal(drive(analysis, u.trajectory), expected)
    analysis._setup_frames(u.trajectory, stop=50, step=2)
    assert_equal(drive(analysis, u.trajectory[:50:2]), make(u).run(stop=50, step=2).results)


@pytest.mark.parametrize(
    ("frames", "message"), [(slice(0, None, 2), "out of turn"), (slice(50), "50 of its 120")]
)
def test_a_driver_that_leaves_frames_out_is_told(ion, frames, message):
    with pytest.raises(ValueError, match=message):
        drive(pp.TwoStateRate(ion, DISTANCE), ion.trajectory[frames])


@pytest.mark.parametrize(
    ("form", "options"),
    [(form, {}) for form in ("xtc", "dcd", "trr", "memory", "mdtraj", "stream")]
    + [("xtc", PARALLEL), ("stream", PARALLEL)],
)
@pytest.mark.parametrize("run", [Watching.run, AnalysisBase.run])
def test_a_subclass_sees_each_frame_and_keeps_its_keys(ion, opened, form, run, options):
    results = run(Watching(opened(form), DISTANCE), start=5, step=3, **options).results
    expected = [(ts.frame, *ts.positions[[0, -1], 0]) for ts in ion.trajectory[5::3]]
    np.testing.assert_allclose(results.seen, expected, atol=1e-4)
    assert results.last == 119
    assert_equal(results, pp.TwoStateRate(opened(form), DISTANCE).run(start=5, step=3).results)
    assert results.reestimate(lag=2).last == 119


def test_a_subclass_sees_times_and_boxes_of_mdtraj(ion, opened):
    class Timed(pp.PhysicalStates):
        def _single_frame(self):
            super()._single_frame()
            seen.append([self._ts.time, *self._ts.dimensions])

    seen = []
    Timed(opened("stream"), select="name NA CL", n_bins=3).run(step=7)
    np.testing.assert_allclose(seen, [[t.time, *t.dimensions] for t in ion.trajectory[::7]], 1e-6)


def test_keys_from_the_constructor_start_afresh_in_each_run(ion):
    class Listing(pp.TwoStateRate):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.results.rows, self.results.dt = [], "mine"

        def _single_frame(self):
            super()._single_frame()
            self.results.rows.append(self._frame_index)

    analysis = Listing(ion, DISTANCE)
    for _ in range(2):
        with pytest.warns(pp.InputWarning, match="own_dt"):
            results = analysis.run(n_parts=4).results
        assert (results.rows, results.dt, results.own_dt) == (list(range(120)), 2.0, "mine")
    with pytest.raises(ValueError, match="_get_aggregator"):
        analysis.run(n_workers=2)


@pytest.mark.parametrize("hook", ["_prepare", "_single_frame"])
def test_an_override_that_forgets_super_is_told(ion, hook):
    forgetful = type("Forgetful", (pp.TwoStateRate,), {hook: lambda self: None})
    with pytest.raises(ValueError, match=rf"super\(\)\.{hook}"):
        forgetful(ion, DISTANCE).run()


def test_a_subclass_can_forbid_workers(ion):
    serial = type("Serial", (pp.TwoStateRate,), {"_analysis_algorithm_is_parallelizable": False})
    with pytest.raises(ValueError, match="not parallelizable"):
        serial(ion, DISTANCE).run(n_workers=2)


@pytest.mark.parametrize("kind", ANALYSES)
def test_mdacli_finds_every_parameter_in_the_docstring(kind):
    from mdacli.utils import parse_callable_signature

    parsed = parse_callable_signature(kind)
    described = parsed["positional"] | parsed["optional"]
    assert set(described) == set(inspect.signature(kind).parameters)
    for name, entry in described.items():
        assert entry["desc"] not in ("", "No description available."), name
