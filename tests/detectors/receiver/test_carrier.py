"""Carrier channels at 600 MHz, where the default 5 ppm is ±3 kHz."""

import numpy as np
import pytest

from dsp.errors import InputError
from tests.support.signals import measurements, noise, span_meter, times_s, tone

RATE_HZ, NOMINAL_HZ, NOISE_DBFS = 32e3, 8e3, -80


def track(signal, *, rate_hz=RATE_HZ, nominal_hz=NOMINAL_HZ, **channel):
    """Each reading's offset from the nominal frequency, NaN where no carrier is found, and its rms."""
    samples = signal + noise(len(signal) / rate_hz, rate_hz, NOISE_DBFS, in_rbw_hz=200)
    read = measurements(samples, rate_hz, nominal_hz, signal="carrier", rbw_hz=200.0, **channel)
    return np.array([each.carrier_offset_hz for each in read], float), np.array([each.rms_dbfs for each in read])


def line(offset_hz, level_dbfs, duration_s=2):
    return tone(duration_s, RATE_HZ, NOMINAL_HZ + offset_hz, level_dbfs)


def drive_past(time_s):
    """Doppler in Hz and level in dBFS, at 50 km/h and 5 m, nearest at 3 s."""
    along_m = 13.9 * (time_s - 3)
    distance_m = np.hypot(along_m, 5)
    return -13.9 / 0.5 * along_m / distance_m, -40 - 20 * np.log10(distance_m / 5)


@pytest.mark.parametrize(
    ("rate_hz", "error_hz", "tolerance_ppm"),
    [(2.4e6, -2999.0, 5), (250e3, 3000.0, 5), (48e3, 123.4, 5), (1.024e6, 35_000.0, 60), (48e3, 0.0, 0)],
)
def test_found_at_once_anywhere_within_the_tolerance(rate_hz, error_hz, tolerance_ppm):
    signal = tone(0.3, rate_hz, rate_hz / 4 + error_hz, -30)
    offsets_hz, rms_dbfs = track(signal, rate_hz=rate_hz, nominal_hz=rate_hz / 4, tolerance_ppm=tolerance_ppm)
    assert offsets_hz == pytest.approx(error_hz, abs=0.2)
    assert rms_dbfs == pytest.approx(-30, abs=0.05)


def test_every_detector_reads_the_carrier_and_beside_reads_the_noise():
    samples = line(-1700, -25) + noise(2, RATE_HZ, NOISE_DBFS, in_rbw_hz=200)
    read = measurements(samples, RATE_HZ, NOMINAL_HZ, signal="carrier", rbw_hz=200.0)
    last = read[-1]
    assert (last.peak_dbfs, last.quasi_peak_dbfs, last.average_dbfs) == pytest.approx([-25] * 3, abs=0.1)
    assert np.mean([each.beside_dbfs for each in read]) == pytest.approx(NOISE_DBFS, abs=0.3)


def test_follows_doppler_and_drift_to_a_hertz():
    time_s, middles_s = times_s(6, RATE_HZ), np.arange(60) / 10 + 0.05
    doppler_hz, level_dbfs = drive_past(time_s)
    offsets_hz, rms_dbfs = track(line(1500 + 20 * time_s + doppler_hz, level_dbfs, 6))
    doppler_hz, level_dbfs = drive_past(middles_s)
    assert offsets_hz == pytest.approx(1500 + 20 * middles_s + doppler_hz, abs=1)
    assert rms_dbfs == pytest.approx(level_dbfs, abs=0.8)  # the far end is 21 dB over the noise


def test_acquires_6_db_over_the_noise_with_no_history():
    errors_hz = np.random.default_rng(2).uniform(-3000, 3000, 100)
    offsets_hz, _ = track(line(errors_hz.repeat(3200), NOISE_DBFS + 6, 10))
    assert np.mean(abs(offsets_hz - errors_hz) < 5) >= 0.98


def test_holds_a_carrier_that_fades_into_the_noise():
    offsets_hz, _ = track(line(700, np.where(times_s(6, RATE_HZ) < 0.5, -60, NOISE_DBFS + 2), 6))
    assert np.mean(abs(offsets_hz - 700) < 10) >= 0.9


def test_noise_is_no_carrier_and_reads_its_own_level():
    offsets_hz, rms_dbfs = track(np.zeros(1_600_000), rate_hz=8e3, nominal_hz=500)
    assert np.isfinite(offsets_hz).sum() <= 1  # of 2000
    assert 10 * np.log10(np.mean(10 ** (rms_dbfs / 10))) == pytest.approx(NOISE_DBFS, abs=0.1)


@pytest.mark.parametrize("repetition_hz", [30, 100])
def test_ignition_noise_is_no_carrier_and_hides_none(repetition_hz):
    sparks = np.zeros(64_000, complex)
    sparks[100 :: round(RATE_HZ / repetition_hz)] = 0.3
    assert np.isnan(track(sparks)[0]).all()
    assert track(sparks + line(1234, -68))[0] == pytest.approx(1234, abs=3)


@pytest.mark.parametrize("neighbour_hz", [3400, -3600, 4300, -9000, 7000])
def test_a_far_stronger_neighbour_outside_the_tolerance_is_passed_over(neighbour_hz):
    assert np.isnan(track(line(neighbour_hz, -5))[0]).all()
    offsets_hz, rms_dbfs = track(line(neighbour_hz, -5) + line(2800, -55))
    assert offsets_hz == pytest.approx(2800, abs=1)
    assert np.median(rms_dbfs) == pytest.approx(-55, abs=0.2)


def test_a_carrier_takes_over_from_a_spur_as_soon_as_it_is_stronger():
    offsets_hz, _ = track(line(-2000, -60) + line(900, np.where(abs(times_s(2, RATE_HZ) - 1) < 0.5, -57, -70)))
    assert offsets_hz == pytest.approx([-2000] * 5 + [900] * 10 + [-2000] * 5, abs=2)


def test_two_equal_carriers_do_not_take_turns():
    assert np.ptp(track(line(-2000, -50) + line(900, -50))[0]) < 1


@pytest.mark.parametrize("error_hz", [60, -250, 2000])
def test_a_carrier_is_found_beside_a_stronger_centre_spike(error_hz):
    offsets_hz, rms_dbfs = track(0.03 + tone(2, RATE_HZ, error_hz, -55), nominal_hz=0)
    assert offsets_hz == pytest.approx(error_hz, abs=1)
    assert rms_dbfs[3:] == pytest.approx(-55, abs=0.4)


def test_a_line_exactly_at_the_centre_is_measured_but_not_taken_for_the_carrier():
    wander = 1 + 0.05 * np.sin(3 * times_s(3, RATE_HZ))
    offsets_hz, rms_dbfs = track(0.01j * wander, nominal_hz=0)
    assert np.isnan(offsets_hz).all()
    assert rms_dbfs == pytest.approx(-40, abs=0.6)


def test_doppler_carries_a_carrier_through_the_centre():
    doppler_hz, level_dbfs = drive_past(times_s(6, RATE_HZ))
    offsets_hz, rms_dbfs = track(0.003 + tone(6, RATE_HZ, doppler_hz, level_dbfs), nominal_hz=0)
    doppler_hz, level_dbfs = drive_past(np.arange(60) / 10 + 0.05)
    assert offsets_hz == pytest.approx(doppler_hz, abs=1)
    assert rms_dbfs[3:] == pytest.approx(level_dbfs[3:], abs=0.8)


@pytest.mark.parametrize("lower_hz", [0, -2500, -5000])
def test_a_marker_is_found_under_a_stronger_lone_carrier(lower_hz):
    marker = line(lower_hz + 400, -60) + line(lower_hz + 5400, -61)
    offsets_hz, rms_dbfs = track(marker + line(-1000, -30), spacing_hz=5000)
    assert offsets_hz == pytest.approx(lower_hz + 400, abs=1)
    assert np.median(rms_dbfs) == pytest.approx(-60, abs=0.3)


@pytest.mark.parametrize("second", [(1000, -200), (1060, -50), (1000, -70)], ids=["none", "elsewhere", "too weak"])
def test_a_marker_needs_its_second_tone(second):
    assert np.isnan(track(line(0, -50) + line(*second), spacing_hz=1000)[0]).all()


def test_tones_too_close_to_tell_apart_are_refused():
    with pytest.raises(InputError, match="spacing_hz"):
        span_meter(RATE_HZ, NOMINAL_HZ, signal="carrier", spacing_hz=10)
