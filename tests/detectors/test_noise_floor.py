import math

import pytest

from detectors.noise_floor import NoiseFloor
from detectors.readings import Measurement
from detectors.terms import Flag


def flat(rms_dbfs, **more):
    levels = {f"{name}_dbfs": rms_dbfs for name in ("peak", "quasi_peak", "average", "rms", "steady")}
    return Measurement(**{**levels, "spread_db": 1.05, **more})


def floor_after(*runs):
    floor = NoiseFloor(rbw_hz=120e3)
    return [floor.update(measurement) for measurement, seconds in runs for _ in range(10 * seconds)][-1]


def test_a_long_stop_beside_a_leak_does_not_raise_it():
    assert floor_after((flat(-60), 5), (flat(-30), 600)) == pytest.approx(-60, abs=0.1)


def test_it_follows_a_receiver_that_has_become_noisier():
    assert floor_after((flat(-60), 5), (flat(-55), 1000)) == pytest.approx(-55, abs=0.1)


def test_a_dead_radio_does_not_lower_it():
    assert floor_after((flat(-60), 5), (flat(-200, flags=frozenset({Flag.NO_SIGNAL})), 5)) == pytest.approx(-60)


def test_it_is_seen_beside_a_signal_that_never_ends():
    assert floor_after((flat(-30, beside_dbfs=-60), 5)) == pytest.approx(-60)


def test_under_a_carrier_it_is_never_put_too_low():
    # Rice, 20 dB over the noise: (rms / mean)² = 1 + N / 2C.
    assert -50 <= floor_after((flat(-30, spread_db=10 * math.log10(1.005)), 5)) <= -45
