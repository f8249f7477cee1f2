"""The constants of CISPR 16-1-1's detectors, which the RBW picks. Light to import."""

import math
from dataclasses import dataclass

from detectors.readings import INTERVAL_S
from detectors.terms import Detector
from dsp.errors import InputError
from dsp.gaussian import noise_bandwidth_hz

__all__ = ["WEIGHTINGS", "Weighting", "band_rbw_hz", "noise_bandwidth_hz", "noise_over_rms_db", "weighting_for"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Weighting:
    """With envelope e, capacitor voltage v and u = v/e, the quasi-peak diode follows

    dv/dt = k·e·(√(1−u²) − u·acos u) / (π·charge_s) − v/discharge_s, the first term only while e > v.
    """

    band: str
    charge_s: float
    discharge_s: float
    meter_s: float
    k: float
    settle_s: float  # a carrier switched on reads within 0.1 dB on quasi-peak after this long
    noise_quasi_peak_db: float  # Gaussian noise over its rms: the highest quasi-peak in a few seconds

    @property
    def charge_per_s(self) -> float:
        return self.k / (math.pi * self.charge_s)

    @property
    def carrier_gain(self) -> float:
        """The u at which a steady carrier's charge and discharge balance. The indication is divided by it."""
        low, high = 0.0, 1.0
        for _ in range(40):
            u = (low + high) / 2
            charging = self.charge_per_s * (math.sqrt(1 - u * u) - u * math.acos(u)) > u / self.discharge_s
            low, high = (u, high) if charging else (low, u)
        return low


# Band C/D's nominal k meets the pulse table at 1 Hz by only 0.1 dB. With 5% more, every point has 0.3 dB in hand.
_BAND_C = Weighting(
    band="C/D", charge_s=1e-3, discharge_s=0.55, meter_s=0.1, k=4.07 * 1.05, settle_s=0.66, noise_quasi_peak_db=5.7
)
WEIGHTINGS = {
    200.0: Weighting(
        band="A", charge_s=45e-3, discharge_s=0.5, meter_s=0.16, k=2.81, settle_s=1.095, noise_quasi_peak_db=2.0
    ),
    9e3: Weighting(
        band="B", charge_s=1e-3, discharge_s=0.16, meter_s=0.16, k=3.95, settle_s=1.04, noise_quasi_peak_db=4.6
    ),
    120e3: _BAND_C,
    1e6: _BAND_C,  # band E has no quasi-peak of its own
}


def weighting_for(rbw_hz: float) -> Weighting:
    if rbw_hz not in WEIGHTINGS:
        raise InputError(f"an RBW of {rbw_hz:.10g} Hz is not one of 200, 9k, 120k and 1M")
    return WEIGHTINGS[rbw_hz]


def band_rbw_hz(frequency_hz: float) -> float:
    """The RBW of the CISPR band that holds this frequency."""
    if frequency_hz < 150e3:
        return 200.0
    if frequency_hz < 30e6:
        return 9e3
    return 120e3 if frequency_hz <= 1e9 else 1e6


def noise_over_rms_db(detector: Detector, rbw_hz: float) -> float:
    """What Gaussian noise typically reads above its rms, with the meters settled. Peak is that of one interval."""
    if detector == "quasi_peak":
        return weighting_for(rbw_hz).noise_quasi_peak_db
    if detector == "average":
        return 10 * math.log10(math.pi / 4)
    if detector == "rms":
        return 0.0
    # Rice: the envelope's power rises through p times its mean √(2p)·noise bandwidth·e^−p times a second.
    # The highest is on average at the level that is crossed e^−γ = 0.56 times.
    power = 1.0
    for _ in range(8):
        power = math.log(math.sqrt(2 * power) * noise_bandwidth_hz(rbw_hz) * INTERVAL_S / 0.56)
    return 10 * math.log10(power)
