"""The four detectors, against CISPR 16-1-1's figures and the plain reference receiver."""

import math

import numpy as np
import pytest

from detectors.receiver.weighting import band_rbw_hz, noise_over_rms_db
from dsp.pulses import impulses
from tests.support.reference_receiver import reference_levels
from tests.support.signals import levels, measurements, noise, times_s, tone

# By RBW: the test pulse's area in µVs, its rate, and what other rates read. None is a single pulse.
PULSE_TABLE = {
    200.0: (6.75, 25, {100: (4, 1), 60: (3, 1), 10: (-4, 1), 5: (-7.5, 1.5), 2: (-13, 2), 1: (-17, 2), None: (-19, 2)}),
    9e3: (0.158, 100, {1e3: (4.5, 1), 20: (-6.5, 1), 10: (-10, 1.5), 2: (-20.5, 2), 1: (-22.5, 2), None: (-23.5, 2)}),
    120e3: (0.022, 100, {1e3: (8, 1), 20: (-9, 1), 10: (-14, 1.5), 2: (-26, 2), 1: (-28.5, 2), None: (-31.5, 2)}),
}


@pytest.mark.parametrize(("rbw_hz", "rate_hz"), [(200.0, 48e3), (9e3, 250e3), (120e3, 480e3)])
def test_the_pulse_table(rbw_hz, rate_hz):
    area_uvs, reference_hz, relative_db = PULSE_TABLE[rbw_hz]

    def read_dbuv(repetition_hz):
        samples = np.zeros(round(3 * rate_hz), np.complex64)  # full scale is 1 µV
        samples[100 :: round(rate_hz / (repetition_hz or 0.1))] = math.sqrt(2) * area_uvs * rate_hz
        return levels(samples, rate_hz, -0.1 * rate_hz, rbw_hz).quasi_peak_dbfs

    reference_dbuv = read_dbuv(reference_hz)
    assert reference_dbuv == pytest.approx(60, abs=1.5)
    for repetition_hz, (expected_db, tolerance_db) in relative_db.items():
        assert read_dbuv(repetition_hz) - reference_dbuv == pytest.approx(expected_db, abs=tolerance_db), repetition_hz


@pytest.mark.parametrize(("rbw_hz", "duration_s", "quasi_peak_db"), [(200.0, 150, 2.0), (9e3, 6, 4.6), (120e3, 2, 5.7)])
def test_gaussian_noise(rbw_hz, duration_s, quasi_peak_db):
    """The quasi-peak figure is the highest in three seconds. In band A the needle wanders, 0.6 dB lower on average."""
    samples = noise(duration_s, 4 * rbw_hz, -40, in_rbw_hz=rbw_hz)
    settled = measurements(samples, 4 * rbw_hz, 0, rbw_hz=rbw_hz)[12:]
    quasi_peaks_dbfs = [each.quasi_peak_dbfs for each in settled]
    read_db = {
        "quasi_peak": np.mean([max(quasi_peaks_dbfs[at : at + 30]) for at in range(0, len(settled), 30)]) + 40,
        "average": np.mean([each.average_dbfs for each in settled]) + 40,
    }
    for detector, expected_db in {"quasi_peak": quasi_peak_db, "average": -1.05}.items():
        assert read_db[detector] == pytest.approx(expected_db, abs=0.2)
        assert noise_over_rms_db(detector, rbw_hz) == pytest.approx(expected_db, abs=0.01)
    peak_db = np.mean([each.peak_dbfs for each in settled]) + 40
    assert noise_over_rms_db("peak", rbw_hz) == pytest.approx(peak_db, abs=0.5)


@pytest.mark.parametrize(("after_s", "expected_db"), [(0.1, -11.7), (0.25, -3.0), (0.5, -0.36), (0.75, -0.04)])
def test_a_carrier_switched_on(after_s, expected_db):
    read = levels(tone(after_s, 250e3, 10e3, 0), 250e3, 10e3, 120e3)
    assert read.quasi_peak_dbfs == pytest.approx(expected_db, abs=0.05)


@pytest.mark.parametrize(("rbw_hz", "meter_s"), [(9e3, 0.16), (120e3, 0.1), (1e6, 0.1)])
def test_average_of_a_carrier_on_for_one_meter_time(rbw_hz, meter_s):
    rate_hz = 1.5 * rbw_hz
    time_s = times_s(0.5, rate_hz)
    samples = (abs(time_s - 0.02 - meter_s / 2) < meter_s / 2) + 0j
    assert levels(samples, rate_hz, 0, rbw_hz).average_dbfs == pytest.approx(-9.0, abs=0.1)


def _signal(kind, duration_s, rate_hz, rbw_hz):
    time_s = times_s(duration_s, rate_hz)
    carrier = tone(duration_s, rate_hz, 0.6 * rbw_hz, -20)
    pulse_times_s = np.random.default_rng(1).uniform(0.05, duration_s - 0.05, 40)
    shape = {
        "noise": lambda: noise(duration_s, rate_hz, -20),
        "am": lambda: carrier * (1 + 0.8 * np.sin(2 * np.pi * rbw_hz / 9 * time_s)),
        "bursts": lambda: carrier * (time_s % 0.0713 < 30 / rbw_hz * (1 if rbw_hz > 200 else 0.1)),
        "pulses": lambda: impulses(count=len(time_s), sample_rate_hz=rate_hz, times_s=pulse_times_s, area_s=1 / rbw_hz),
    }[kind]()
    # The reference takes what lies outside the file as silence, so the signal fades in and out.
    return shape * np.clip(np.minimum(time_s, duration_s - time_s) * rbw_hz / 10, 0, 1)


@pytest.mark.parametrize("kind", ["noise", "am", "bursts", "pulses"])
@pytest.mark.parametrize(("rbw_hz", "rate_hz", "duration_s"), [(200.0, 8e3, 3), (9e3, 37e3, 1), (120e3, 601e3, 0.25)])
def test_against_the_reference_receiver(kind, rbw_hz, rate_hz, duration_s):
    samples = _signal(kind, duration_s, rate_hz, rbw_hz)
    expected = reference_levels(samples, sample_rate_hz=rate_hz, offset_hz=rbw_hz / 2, rbw_hz=rbw_hz)
    read = levels(samples, rate_hz, rbw_hz / 2, rbw_hz)
    assert read.peak_dbfs == pytest.approx(expected.peak_dbfs, abs=0.2)
    assert (read.quasi_peak_dbfs, read.average_dbfs, read.rms_dbfs) == pytest.approx(expected[1:], abs=0.1)


@pytest.mark.parametrize(("rbw_hz", "rate_hz"), [(200.0, 1e3), (9e3, 37e3), (120e3, 600e3)])
def test_one_pulse_weighs_the_same_wherever_it_falls(rbw_hz, rate_hz):
    def pulse(late_rbw):
        times_s = [0.05 + late_rbw / rbw_hz]
        return impulses(count=round(0.7 * rate_hz), sample_rate_hz=rate_hz, times_s=times_s, area_s=1 / rbw_hz)

    expected = reference_levels(pulse(0), sample_rate_hz=rate_hz, offset_hz=0, rbw_hz=rbw_hz)
    for late_rbw in np.arange(12) * 1.3:
        read = levels(pulse(late_rbw), rate_hz, 0, rbw_hz)
        assert read.quasi_peak_dbfs == pytest.approx(expected.quasi_peak_dbfs, abs=0.1)


@pytest.mark.parametrize("level_dbfs", [-160, 60])
def test_the_detectors_are_linear_over_the_range_of_floats(level_dbfs):
    read = levels(tone(1.2, 20e3, 1e3, level_dbfs), 20e3, 1e3, 9e3)
    assert (read.peak_dbfs, read.quasi_peak_dbfs, read.average_dbfs) == pytest.approx([level_dbfs] * 3, abs=0.1)


def test_each_band_has_its_rbw():
    assert [band_rbw_hz(hz) for hz in (100e3, 150e3, 30e6, 1e9, 1.1e9)] == [200, 9e3, 120e3, 120e3, 1e6]
