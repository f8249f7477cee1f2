"""Printing a scan: every record as JSON, or its strongest signals as a table."""

import json
import sys
from typing import Any

import numpy as np

from daemon.cli.output import print_table
from daemon.measuring.record import DETECTORS, UNITS, level_record
from daemon.units import format_frequency
from detectors.calibration import Calibration
from detectors.receiver.scan_summary import Scan

_LISTED = 20
_APART_RBW = 1.5  # nearer than this to a stronger one, a reading is taken for its skirt
_AT_A_TIME = 1024


def _record(scan: Scan, index: int, calibration: Calibration) -> dict[str, Any]:
    frequency_hz = round(scan.frequency_hz.item(index), 3)
    return level_record(scan.levels(index), frequency_hz=frequency_hz, rbw_hz=scan.rbw_hz, calibration=calibration)


def print_records(scan: Scan, calibration: Calibration) -> None:
    """One array, a record to a line. There can be 400,000, so they are never all held at once."""
    encode = json.JSONEncoder(allow_nan=False).encode
    for start in range(0, len(scan), _AT_A_TIME):
        lines = (encode(_record(scan, index, calibration)) for index in range(len(scan))[start : start + _AT_A_TIME])
        sys.stdout.write((",\n" if start else "[\n") + ",\n".join(lines))
    print("\n]")


def _strongest(scan: Scan) -> list[int]:
    """The highest humps of the peak trace, in order of frequency."""
    padded = np.pad(scan.peak_dbfs, 1, constant_values=-np.inf)
    humps = np.flatnonzero((scan.peak_dbfs > padded[:-2]) & (scan.peak_dbfs >= padded[2:]))
    chosen: list[int] = []
    for index in humps[np.argsort(-scan.peak_dbfs[humps], kind="stable")].tolist():
        if (np.abs(scan.frequency_hz[chosen] - scan.frequency_hz[index]) >= _APART_RBW * scan.rbw_hz).all():
            chosen.append(index)
        if len(chosen) == _LISTED:
            break
    return sorted(chosen)


def print_strongest(scan: Scan, calibration: Calibration, *, title: str) -> None:
    """In the last unit that the calibration reaches."""
    records = [_record(scan, index, calibration) for index in _strongest(scan)]
    unit = [unit for unit in UNITS if f"rms_{unit}" in records[0]][-1]
    print_table(
        ["frequency", *(name.replace("_", "-") for name in DETECTORS), "flags"],
        [
            [
                format_frequency(record["frequency_hz"]),
                *(f"{record[f'{name}_{unit}']:7.2f}" for name in DETECTORS),
                ", ".join(record["flags"]),
            ]
            for record in records
        ],
        title=f"{title}: the highest peaks, in {UNITS[unit]}",
    )
    low, high = (format_frequency(frequency_hz) for frequency_hz in scan.frequency_hz[[0, -1]].tolist())
    print(f"Of {len(scan):,} measured from {low} to {high}; --json prints them all.")
