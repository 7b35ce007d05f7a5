import numpy as np

import mdakit_pointproc as pp
from tests.validation.spectral import hops


def test_columns_are_ranked_unless_combined(pointproc, as_json):
    rng = np.random.default_rng(0)
    pair = hops(rng, 20_000, 20, 0.7)[:, None] + rng.normal(size=(20_000, 2))
    rows = np.column_stack([np.arange(len(pair)), pair])
    np.savetxt("fret.csv", rows, delimiter=",", header="time (ms),red,green", comments="")
    command = "rates --series fret.csv --column red green"
    ranked, combined = as_json(command), as_json(f"{command} --combine")
    assert ranked["series_name"] in ("red", "green")
    assert combined["rates"]["kappa"] == pp.spectral_rates(pair).kappa.to_dict()
    assert combined["rates"]["quality"]["low"] > ranked["rates"]["quality"]["high"]

    status, out, _ = pointproc(f"{command} --combine")
    assert status == 0
    assert out.startswith("State A lasts")
    assert len(out.splitlines()) <= 40
    assert max(map(len, out.splitlines())) <= 100


def test_the_box_and_its_walls_can_be_given(pointproc):
    def distances(flags):
        status, _, err = pointproc(f"rates ION --distance 'name NA' 'name CL' {flags} -o out")
        assert status == 0, err
        return pp.load("out/results.npz").series

    walled = distances("--periodic none")
    np.testing.assert_allclose(distances("--box 500"), walled, rtol=1e-5)
    assert distances("--box 14").max() <= 7 * 3**0.5 < walled.max()
