"""Three banks on the same 2.4 MHz span, taking turns in one process so that they meet the same machine."""

import contextlib
import io
import time
from statistics import median

import numpy as np

from benchmarks.speed.baseline import scan_baseline
from benchmarks.speed.figures import RATE_HZ, RBWS_HZ, spread
from daemon.cli.output import print_table
from detectors.receiver.scan import STEP_RBW, scan_samples
from dsp.samples import to_iq

SECONDS = {"leakdrive": 10.0, "scipy.fft": 4.0, "emi-receiver": 0.25}  # the last holds its whole spectrogram


def make_samples():
    """8-bit noise, with a carrier at the centre and 100 pulses a second."""
    values = np.random.default_rng(0).standard_normal(2 * round(SECONDS["leakdrive"] * RATE_HZ), np.float32) * 6
    values[::2] += 20
    values[:: round(2 * RATE_HZ / 100)] += 70
    return np.rint(values + 127.5).astype(np.uint8)


def as_real(raw):
    """The same span as real samples at twice the rate, which is what emi-receiver takes."""
    spectrum = np.fft.fftshift(np.fft.fft(to_iq(raw)))
    return np.fft.irfft(spectrum, 2 * len(spectrum))


def contestants(raw):
    parts = {name: raw[: 2 * round(seconds * RATE_HZ)] for name, seconds in SECONDS.items()}
    runs = {
        "leakdrive": lambda rbw_hz: scan_samples(raw, sample_rate_hz=RATE_HZ, center_hz=0.0, rbw_hz=rbw_hz),
        "scipy.fft": lambda rbw_hz: scan_baseline(parts["scipy.fft"], RATE_HZ, rbw_hz),
    }
    try:
        from emi_receiver import receiver
    except ImportError:
        print('emi-receiver is left out: pip install ".[benchmark]"')
        return runs
    real = as_real(parts["emi-receiver"])

    def run_emi_receiver(rbw_hz):
        with contextlib.redirect_stdout(io.StringIO()):
            return receiver(real, 2 * RATE_HZ, rbw_hz, STEP_RBW * rbw_hz, {200: "A", 9e3: "B"}.get(rbw_hz, "C"))

    return runs | {"emi-receiver": run_emi_receiver}


def require_same_job(ours, baseline):
    """A quick wrong answer is no result: the two must read the carrier alike, on all four detectors."""
    centre = ours.levels(len(ours) // 2)
    levels = [centre.peak_dbfs, centre.quasi_peak_dbfs, centre.average_dbfs, centre.rms_dbfs]
    np.testing.assert_allclose(levels, baseline[:, 0], atol=0.5)


def compare_banks(rounds):
    runs, rows = contestants(make_samples()), []
    for label, rbw_hz in RBWS_HZ.items():
        results = {name: run(rbw_hz) for name, run in runs.items()}
        require_same_job(results["leakdrive"], results["scipy.fft"])
        speeds = {name: [] for name in runs}
        for _ in range(rounds):
            for name, run in runs.items():
                started_s = time.process_time()
                run(rbw_hz)
                speeds[name].append(SECONDS[name] / (time.process_time() - started_s))
        for name, theirs in speeds.items():
            ours = name == "leakdrive"
            ratio = "" if ours else spread(np.divide(speeds["leakdrive"], theirs).tolist())
            rows.append([label if ours else "", name, spread(theirs, 2), f"{1e3 / median(theirs):.0f}", ratio])
    print("\nThe bank alone, from cu8 bytes in memory to all four detectors, at a step of RBW/4")
    print_table(["RBW", "bank", "× real time", "CPU ms per second", "leakdrive is faster by"], rows)
