import json
import math

import numpy as np
import pytest

from tests.support.signals import flat, noise, tone

RATE_HZ = 48e3
DETECTORS = ("peak", "quasi_peak", "average", "rms")


def write_sigmf(folder, *captures):
    """Each capture is its centre, its samples, and the second in which it starts or None."""
    entries, start = [], 0
    for center_hz, samples, second in captures:
        dated = {} if second is None else {"core:datetime": f"2026-03-01T10:00:{second:06.3f}Z"}
        entries.append({"core:sample_start": start, "core:frequency": center_hz, **dated})
        start += len(samples)
    flat(np.concatenate([samples for _, samples, _ in captures])).tofile(folder / "iq.sigmf-data")
    top = {"core:datatype": "cf32_le", "core:sample_rate": RATE_HZ, "core:version": "1.0.0"}
    path = folder / "iq.sigmf-meta"
    path.write_text(json.dumps({"global": top, "captures": entries, "annotations": []}))
    return path


@pytest.fixture
def carrier(tmp_path):
    """−30 dBFS at 306.01 MHz."""
    return write_sigmf(tmp_path, (306e6, tone(1.5, RATE_HZ, 10e3, -30), None))


@pytest.fixture
def measure(cli):
    return lambda path, *more: cli("measure", path, "--frequency", "306.01M", "--rbw", "9k", "--json", *more).json


def config(folder, text):
    (folder / "van.toml").write_text(f"[[receiver]]\n{text}")
    return folder / "van.toml"


def in_unit(record, unit):
    return [record[f"{name}_{unit}"] for name in DETECTORS]


@pytest.mark.parametrize(
    ("name", "frequency", "rbw", "peak", "quasi_peak", "rms", "overload"),
    [
        ("rtlsdr_868.950M_1M6_samples2.cu8", "868.9M", "120k", 1.50, -4.13, -20.51, True),
        ("g001_868.3M_250k.cu8", "868.24M", "9k", 1.51, 0.73, -3.79, True),
        ("modes1.bin", "1090M", "1M", -0.25, None, -16.08, True),  # 562 of its bytes are 0 or 255
        ("V16-beacon-NB-IoT-uplink.sigmf-meta", "832.4M", "120k", -30.89, -35.59, -42.53, False),
        ("V16-beacon-NB-IoT-uplink.sigmf-meta", "832.4M", "9k", -32.77, -42.36, -48.67, False),
    ],
)
def test_real_recordings(cli, shared_data, name, frequency, rbw, peak, quasi_peak, rms, overload):
    unsaid = ("--format", "cu8", "--sample-rate", "2M", "--center", "1090M") if name == "modes1.bin" else ()
    record = cli("measure", shared_data / "iq" / name, "--frequency", frequency, "--rbw", rbw, "--json", *unsaid).json
    assert (record["peak_dbfs"], record["rms_dbfs"]) == pytest.approx((peak, rms), abs=0.1)
    assert quasi_peak is None or record["quasi_peak_dbfs"] == pytest.approx(quasi_peak, abs=0.2)
    assert ("overload" in record["flags"]) == overload


def test_without_a_calibration_levels_are_relative(measure, carrier):
    assert measure(carrier) == {
        "frequency_hz": 306.01e6,
        "rbw_hz": 9e3,
        **{f"{name}_dbfs": pytest.approx(-30, abs=0.1) for name in DETECTORS},
        "flags": ["uncalibrated"],
    }


def test_a_calibration_adds_input_level_and_field_strength(measure, carrier, tmp_path):
    terms = "full_scale_dbuv = 70\nantenna_factor_db = 11\ncable_loss_db = 1.5\nlna_gain_db = 20"
    record = measure(carrier, "--config", config(tmp_path, terms))
    assert in_unit(record, "dbuv") == pytest.approx([40] * 4, abs=0.1)
    assert in_unit(record, "dbuv_m") == pytest.approx([32.5] * 4, abs=0.1)
    assert record["flags"] == []


def test_with_no_antenna_factor_there_is_no_field_strength(measure, carrier, tmp_path):
    record = measure(carrier, "--config", config(tmp_path, "full_scale_dbuv = 70"))
    assert record["rms_dbuv"] == pytest.approx(40, abs=0.1)
    assert "rms_dbuv_m" not in record
    assert record["flags"] == ["uncalibrated"]


def test_a_table_that_stops_short_is_refused(cli, carrier, tmp_path):
    (tmp_path / "af.csv").write_text("Frequency (MHz),Antenna Factor (dB/m)\n100,8\n300,12\n")
    settings = config(tmp_path, 'full_scale_dbuv = 70\nantenna_factor_db = "af.csv"')
    outcome = cli("measure", carrier, "--frequency", "306.01M", "--rbw", "9k", "--config", settings)
    assert outcome.status == 2
    assert "af.csv" in outcome.err


def test_the_limit_line_picks_the_rbw_and_a_safety_band_is_flagged(cli, tmp_path):
    flat(noise(0.05, 250e3, -30), np.int16).tofile(tmp_path / "iq.cs16")
    for frequency, rbw_hz, safety in (("10M", 9e3, False), ("121.5M", 120e3, True)):
        flags = ("--center", frequency, "--sample-rate", "250k", "--frequency", frequency, "--json")
        record = cli("measure", tmp_path / "iq.cs16", *flags).json
        assert (record["rbw_hz"], "safety_band" in record["flags"]) == (rbw_hz, safety)
        assert "unsettled" in record["flags"]


def test_only_the_captures_that_hold_the_channel_count(measure, tmp_path):
    path = write_sigmf(
        tmp_path,
        (306e6, tone(1.5, RATE_HZ, 10e3, -40), None),
        (400e6, tone(1.0, RATE_HZ, 10e3, -3), None),
        (306.02e6, tone(1.5, RATE_HZ, -10e3, -30), None),
    )
    record = measure(path)
    assert in_unit(record, "dbfs") == pytest.approx([-30, -30, -30, 10 * math.log10(5.5e-4)], abs=0.1)
    assert record["flags"] == ["uncalibrated"]


def test_captures_that_follow_on_are_one_run(measure, tmp_path):
    parts = np.split(tone(1.5, RATE_HZ, 10_001, -30), 5)
    record = measure(write_sigmf(tmp_path, *((306e6, part, 0.3 * n) for n, part in enumerate(parts))))
    assert in_unit(record, "dbfs") == pytest.approx([-30] * 4, abs=0.1)
    assert record["flags"] == ["uncalibrated"]


def test_a_gap_is_flagged_and_makes_no_click(measure, tmp_path):
    samples = tone(1.2, RATE_HZ, 10e3, -60) + tone(1.2, RATE_HZ, -15_003, -3)
    record = measure(write_sigmf(tmp_path, (306e6, samples, 0), (306e6, -samples, 30)))
    assert record["peak_dbfs"] == pytest.approx(-60, abs=0.1)
    assert record["flags"] == ["gap", "uncalibrated"]


def test_the_strongest_signal_in_a_short_capture_is_unsettled(measure, tmp_path):
    weak, strong = tone(1.5, RATE_HZ, 10e3, -60), tone(0.2, RATE_HZ, 0, -30)
    assert "unsettled" in measure(write_sigmf(tmp_path, (306e6, weak, None), (306.01e6, strong, None)))["flags"]


@pytest.mark.parametrize(
    ("frequency", "rbw", "words"),
    [
        ("307M", "9k", "305.976 MHz to 306.024 MHz"),
        ("306M", "120k", "A narrower --rbw may fit"),
        ("306M", "10k", "200, 9k, 120k and 1M"),
        ("loud", "9k", "not a frequency"),
    ],
)
def test_a_channel_that_cannot_be_measured(cli, carrier, frequency, rbw, words):
    outcome = cli("measure", carrier, "--frequency", frequency, "--rbw", rbw, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_the_table_for_people(cli, carrier):
    lines = cli("measure", carrier, "--frequency", "306.01 MHz", "--rbw", "200").out.splitlines()
    assert lines[0] == "306.01 MHz, RBW 200 Hz"
    assert ["rms", "-30.00"] in [line.split() for line in lines]
    assert lines[-1].startswith("uncalibrated: ")
