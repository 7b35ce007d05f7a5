"""Missing values: harmless at random, and reported when they depend on the signal."""

import numpy as np
import pytest

from mdakit_pointproc.estimators.spectral import rank_coordinates, spectral_rates
from mdakit_pointproc.sources.series import read_series
from tests.validation.spectral import filled, gappy


def says(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("options", [{}, {"filter_frames": 3}])
@pytest.mark.parametrize(("chance", "length"), [(0.005, 1), (0.002, 50)])
def test_random_gaps_are_ok_and_noted(chance, length, options):
    signal = gappy(0, n=100_000, in_a=chance, in_b=chance, length=length).signal
    result = spectral_rates(signal, **options)
    assert result.verdict == "ok"
    assert says(result, f"{np.isnan(signal).sum():,} value(s) are missing")


def test_only_missing_values_are_noted():
    signal = gappy(0, n=50_000).signal
    assert not says(spectral_rates(np.split(signal, 2)), "missing")
    signal[777] = np.nan
    assert says(spectral_rates(signal), "1 value(s) are missing, which leaves 2 unbroken")
    assert says(rank_coordinates({"x": signal}), "1 value(s) are missing")
    assert says(spectral_rates(signal[760:790]), "1 value(s) are missing")


@pytest.mark.parametrize("gaps", [{"in_b": 0.004}, {"in_a": 0.004}, {"at_jumps": 0.3, "pi_a": 0.5}])
def test_gaps_that_depend_on_the_signal_are_uncertain_until_filled(gaps):
    result = spectral_rates(gappy(0, n=100_000, **gaps).signal)
    assert result.verdict == "uncertain"
    assert says(result, "The gaps depend on the signal")
    known = filled(0, n=100_000, **gaps)
    mended = spectral_rates(known.signal)
    assert mended.verdict == "ok"
    assert mended.kappa.low < known.kappa < mended.kappa.high
    assert mended.pi_a.low < known.pi_a < mended.pi_a.high


@pytest.mark.parametrize("drop_rows", [False, True])
@pytest.mark.parametrize(("in_a", "verdict"), [(0, "uncertain"), (0.005, "ok")])
def test_files_with_gaps_behave_alike(tmp_path, drop_rows, in_a, verdict):
    signal = gappy(0, n=60_000, in_a=in_a, in_b=0.005).signal
    rows = np.column_stack([np.arange(len(signal)), signal])
    rows = rows[~np.isnan(signal)] if drop_rows else rows
    np.savetxt(tmp_path / "trace.csv", rows, "%g", ",", header="time (ms),signal", comments="")
    result = spectral_rates(read_series(tmp_path / "trace.csv").values)
    assert result.verdict == verdict
    assert says(result, "depend on the signal") == (verdict == "uncertain")
