"""What a measurement says about the kind of signal, and the spectrum that goes with it."""

import math

import numpy as np
import pytest

from tests.support.signals import CENTER_HZ, intervals, measurements, noise, times_s, tone

RATE_HZ, OFFSET_HZ, DURATION_S = 1.2e6, 200e3, 0.6


@pytest.fixture(scope="module")
def floor():
    return noise(DURATION_S, RATE_HZ, -60, in_rbw_hz=120e3)


def typical(samples, offset_hz=OFFSET_HZ):
    read = measurements(samples, RATE_HZ, offset_hz)
    names = ("rms_dbfs", "steady_dbfs", "spread_db", "ripple_db", "flat_dbfs", "beside_dbfs")
    return {name: np.mean([getattr(each, name) for each in read]) for name in names}


def band_of_noise(level_dbfs, low_hz, high_hz):
    spectrum = np.fft.fft(noise(DURATION_S, RATE_HZ, level_dbfs, in_rbw_hz=120e3, seed=1))
    frequencies_hz = np.fft.fftfreq(len(spectrum), 1 / RATE_HZ)
    return np.fft.ifft(spectrum * ((low_hz < frequencies_hz) & (frequencies_hz < high_hz)))


def test_flat_noise(floor):
    read = typical(floor)
    assert [read[name] for name in ("steady_dbfs", "flat_dbfs", "beside_dbfs")] == pytest.approx([-60] * 3, abs=0.25)
    assert read["spread_db"] == pytest.approx(-10 * math.log10(math.pi / 4), abs=0.02)
    assert read["ripple_db"] == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("deviation_hz", [0, 5e3])
def test_a_carrier_or_fm_has_no_spread_and_stands_out_of_the_flat_part(floor, deviation_hz):
    frequency_hz = OFFSET_HZ + deviation_hz * np.sin(2 * np.pi * 1e3 * times_s(DURATION_S, RATE_HZ))
    read = typical(floor + tone(DURATION_S, RATE_HZ, frequency_hz, -35))
    assert read["steady_dbfs"] == pytest.approx(-35, abs=0.05)
    assert read["spread_db"] < 0.02
    assert read["ripple_db"] > 25
    assert (read["flat_dbfs"], read["beside_dbfs"]) == pytest.approx((-60, -60), abs=0.5)


@pytest.mark.parametrize("repetition_hz", [20, 200, 1000])
def test_ignition_noise_is_left_out_of_the_steady_level(floor, repetition_hz):
    samples = floor.copy()
    samples[1234 :: round(RATE_HZ / repetition_hz)] += 5
    read = typical(samples)
    assert read["rms_dbfs"] > -50
    assert read["spread_db"] > 5
    assert (read["steady_dbfs"], read["beside_dbfs"]) == pytest.approx((-60, -60), abs=0.4)


def test_beside_takes_the_quieter_side(floor):
    read = typical(floor + band_of_noise(-40, 100e3, 600e3))
    assert read["flat_dbfs"] == pytest.approx(-40, abs=0.3)
    assert read["beside_dbfs"] == pytest.approx(-60, abs=0.4)


def test_beside_passes_over_the_centre_spike_and_spurs(floor):
    spurs = sum(tone(DURATION_S, RATE_HZ, frequency_hz, -45) for frequency_hz in (0, 380e3))
    assert typical(floor + spurs)["beside_dbfs"] == pytest.approx(-60, abs=0.4)


def test_what_the_span_cannot_show_is_unknown():
    (wide,) = measurements(noise(0.1, 130e3, -40), 130e3, 0, rbw_hz=120e3)
    (narrow,) = measurements(noise(0.1, RATE_HZ, -40), RATE_HZ, OFFSET_HZ, rbw_hz=200.0)
    assert wide.beside_dbfs is narrow.ripple_db is narrow.flat_dbfs is None


@pytest.mark.parametrize("rbw_hz", [9e3, 120e3])
def test_the_spectrum_shows_a_carrier_where_it_is_and_noise_at_its_density(rbw_hz):
    samples = noise(0.1, RATE_HZ, -50) + tone(0.1, RATE_HZ, -300e3, -20)
    spectrum = intervals(samples, RATE_HZ, OFFSET_HZ, rbw_hz=rbw_hz)[0].spectrum
    top_hz = spectrum.start_hz + np.argmax(spectrum.levels_dbfs) * spectrum.step_hz
    assert top_hz == pytest.approx(CENTER_HZ - 300e3, abs=spectrum.step_hz / 2)
    assert max(spectrum.levels_dbfs) == pytest.approx(-20, abs=1)
    noise_dbfs = -50 + 10 * math.log10(spectrum.noise_bandwidth_hz / RATE_HZ)
    assert np.median(spectrum.levels_dbfs) == pytest.approx(noise_dbfs, abs=0.2)
