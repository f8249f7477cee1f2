"""Every frequency of a scan over a whole recording, by the rules that `summary` has for one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from detectors.receiver.levels import SILENCE_POWER
from detectors.receiver.scan_meters import Powers
from detectors.receiver.summary import DEAD_DBFS, SAME_DB, Levels
from detectors.terms import Flag

Column = NDArray[np.float64]


@dataclass(frozen=True, slots=True, kw_only=True)
class Scan:
    """Peak, quasi-peak and average are the highest indication; rms is over all of it. Frequencies rise."""

    rbw_hz: float
    frequency_hz: Column
    peak_dbfs: Column
    quasi_peak_dbfs: Column
    average_dbfs: Column
    rms_dbfs: Column
    flags: dict[Flag, NDArray[np.bool_]]

    def __len__(self) -> int:
        return len(self.frequency_hz)

    def levels(self, index: int) -> Levels:
        return Levels(
            peak_dbfs=self.peak_dbfs.item(index),
            quasi_peak_dbfs=self.quasi_peak_dbfs.item(index),
            average_dbfs=self.average_dbfs.item(index),
            rms_dbfs=self.rms_dbfs.item(index),
            flags=frozenset([flag for flag, raised in self.flags.items() if raised.item(index)]),
        )


def _dbfs(powers: Column) -> Column:
    return 10 * np.log10(np.maximum(powers, SILENCE_POWER))


class ScanSummary:
    """Adds up runs of samples, each of which covers a slice of the frequencies."""

    def __init__(self, frequencies_hz: Column, rbw_hz: float) -> None:
        self._frequencies_hz, self._rbw_hz = frequencies_hz, rbw_hz
        count = len(frequencies_hz)
        self._peak, self._quasi_peak, self._average, self._energy, self._duration_s = np.zeros((5, count))
        self._settled_peak = np.zeros(count)
        self._overload, self._gap, self._varied = np.zeros((3, count), bool)

    def add(
        self, covered: slice, powers: Powers, *, settled: NDArray[np.bool_], duration_s: float, flags: set[Flag]
    ) -> None:
        highest = [(self._peak, powers.peak), (self._quasi_peak, powers.quasi_peak), (self._average, powers.average)]
        highest.append((self._settled_peak, np.where(settled, powers.peak, 0)))
        for so_far, now in highest:
            np.maximum(so_far[covered], now, out=so_far[covered])
        self._energy[covered] += duration_s * powers.rms
        self._duration_s[covered] += duration_s
        self._overload[covered] |= Flag.OVERLOAD in flags
        self._gap[covered] |= Flag.GAP in flags
        self._varied[covered] |= Flag.NO_SIGNAL not in flags

    def scan(self) -> Scan:
        """Leaves out frequencies that no run covered."""
        heard = self._duration_s > 0
        peak_dbfs, settled_peak = _dbfs(self._peak[heard]), self._settled_peak[heard]
        varied = self._varied[heard]
        return Scan(
            rbw_hz=self._rbw_hz,
            frequency_hz=self._frequencies_hz[heard],
            peak_dbfs=peak_dbfs,
            quasi_peak_dbfs=_dbfs(self._quasi_peak[heard]),
            average_dbfs=_dbfs(self._average[heard]),
            rms_dbfs=_dbfs(self._energy[heard] / self._duration_s[heard]),
            flags={
                Flag.OVERLOAD: self._overload[heard],
                Flag.GAP: self._gap[heard],
                Flag.UNSETTLED: (settled_peak == 0) | (_dbfs(settled_peak) < peak_dbfs - SAME_DB),
                Flag.NO_SIGNAL: ~varied & (peak_dbfs < DEAD_DBFS),
            },
        )
