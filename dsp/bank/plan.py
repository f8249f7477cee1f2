"""The sizes of a bank: a frame goes through one long FFT, and each filter takes its bins back through a short one."""

import math
from dataclasses import dataclass

from dsp import gaussian
from dsp.bank.long_fft import longest_size

LEAST_RATE_RBW = 2.75  # of the envelopes: a pulse between two samples is then 1.0 dB down, before interpolation
# A frame's length and the margin at either end of it, in envelope samples. The filter itself needs a margin of 5; the
# rest sharpens the cut at the span's edges, which matters most when every filter touches them.
_NARROW_SPAN_RBW, _NARROW_SPAN_SHAPE = 4.0, (1024, 64)
_SHAPES = ((256, 16), (128, 16), (64, 12))
_LONGEST_FRAME = 1.2e6  # in input samples: beyond it a shorter shape saves memory


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    sample_rate_hz: float
    rbw_hz: float
    size: int  # input samples in a frame
    rows: int  # envelope samples in a frame
    margin_rows: int  # those at either end of it that are left to its neighbours

    @property
    def margin(self) -> int:
        return self.size * self.margin_rows // self.rows

    @property
    def hop(self) -> int:
        return self.size - 2 * self.margin

    @property
    def bin_hz(self) -> float:
        return self.sample_rate_hz / self.size

    @property
    def envelope_rate_hz(self) -> float:
        return self.rows * self.bin_hz

    @property
    def skirt_bins(self) -> int:
        """A filter takes this many bins either side of its centre."""
        return max(self.rows // 2, math.ceil(gaussian.SKIRT_RBW * self.rbw_hz / self.bin_hz))


def plan_for(*, sample_rate_hz: float, rbw_hz: float) -> Plan:
    decimation = sample_rate_hz / (LEAST_RATE_RBW * rbw_hz)
    rows, margin_rows = next((shape for shape in _SHAPES if shape[0] * decimation <= _LONGEST_FRAME), _SHAPES[-1])
    if sample_rate_hz < _NARROW_SPAN_RBW * rbw_hz:
        rows, margin_rows = _NARROW_SPAN_SHAPE
    size = longest_size(rows * decimation)
    return Plan(sample_rate_hz=sample_rate_hz, rbw_hz=rbw_hz, size=size, rows=rows, margin_rows=margin_rows)
