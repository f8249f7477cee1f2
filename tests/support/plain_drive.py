"""A drive made from first principles, sharing nothing with the product: free space, a straight road, no fading."""

import json
import math
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import reduce
from pathlib import Path

import numpy as np

START = datetime(2026, 5, 4, 12, tzinfo=UTC)
LAT, LON = 48.0, 11.0
METRES_PER_DEG_NORTH, METRES_PER_DEG_EAST = 111_190.3, 74_625.3  # WGS 84 at 48°
FREQUENCY_HZ, CENTER_HZ, RATE_HZ = 306e6, 305.98e6, 250e3
CALIBRATION_DB = 50 + 11 + 1.5 - 2.5
CONFIG = """\
vehicle = "van-7"
[[receiver]]
full_scale_dbuv = 50
antenna_factor_db = 11
cable_loss_db = 1.5
lna_gain_db = 2.5
antenna_side = "right"
[[channel]]
frequency = "306 MHz"
"""
NOISE_BANDWIDTH_HZ = 0.753 * 120e3
QUASI_PEAK_OVER_RMS_DB = 5.7


@dataclass
class Source:
    """A noise-like leak to the right of a road that runs north. Its level is quasi-peak, at 3 m."""

    north_m: float
    east_m: float
    field_3m_dbuv_m: float

    def error_m(self, record):
        north_m, east_m = (record["lat"] - LAT) * METRES_PER_DEG_NORTH, (record["lon"] - LON) * METRES_PER_DEG_EAST
        return math.hypot(north_m - self.north_m, east_m - self.east_m)


STREET_LEAK = Source(north_m=100, east_m=10, field_3m_dbuv_m=45)


@dataclass
class PlainDrive:
    iq: Path
    track: Path
    config: Path

    @property
    def arguments(self):
        return self.iq, "--gps", self.track, "--config", self.config


def rmc(time_s, north_m, speed_m_s):
    moment = datetime.fromtimestamp(time_s, UTC)
    minutes = north_m / METRES_PER_DEG_NORTH * 60
    body = f"GPRMC,{moment:%H%M%S}.00,A,48{minutes:09.6f},N,01100.000000,E,{speed_m_s / 0.514444:.3f},0.0,"
    body += f"{moment:%d%m%y},,,A"
    return f"${body}*{reduce(int.__xor__, body.encode()):02X}\r\n"


def write_plain_drive(folder, sources, *, seconds=20, speed_m_s=10.0, noise_dbuv_m=3.0, start=START, seed=1):
    """`noise_dbuv_m` is rms in 120 kHz."""
    folder.mkdir(exist_ok=True)
    drive = PlainDrive(folder / "street.sigmf-meta", folder / "street.nmea", folder / "van.toml")
    rng = np.random.default_rng(seed)
    with drive.iq.with_suffix(".sigmf-data").open("wb") as file:
        for second in range(seconds):
            north_m = speed_m_s * (second + np.arange(int(RATE_HZ)) / RATE_HZ)
            power = np.full(len(north_m), 10 ** (noise_dbuv_m / 10))
            for source in sources:
                at_3m = 10 ** ((source.field_3m_dbuv_m - QUASI_PEAK_OVER_RMS_DB) / 10)
                power += at_3m * 9 / ((north_m - source.north_m) ** 2 + source.east_m**2)
            sigma = np.sqrt(power / 10 ** (CALIBRATION_DB / 10) * RATE_HZ / NOISE_BANDWIDTH_HZ / 2)
            (rng.standard_normal((len(sigma), 2), np.float32) * sigma[:, None]).astype("<f4").tofile(file)
    capture = {"core:sample_start": 0, "core:frequency": CENTER_HZ, "core:datetime": f"{start:%Y-%m-%dT%H:%M:%S}Z"}
    description = {"core:datatype": "cf32_le", "core:sample_rate": RATE_HZ, "core:version": "1.0.0"}
    drive.iq.write_text(json.dumps({"global": description, "captures": [capture], "annotations": []}))
    ticks = range(seconds + 1)
    drive.track.write_text("".join(rmc(start.timestamp() + tick, speed_m_s * tick, speed_m_s) for tick in ticks))
    drive.config.write_text(CONFIG)
    return drive
