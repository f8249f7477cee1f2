"""Fast convolution by overlap-save: one FFT of the input feeds a small inverse FFT for each band that is wanted.

Input bin k goes to output bin k mod M. That filters and resamples without mixing, so a signal keeps its frequency
(modulo the new rate) and its phase runs on from frame to frame. Splitters can therefore be chained, and all of them
count frequency from the centre of the span and position from its first sample.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from dsp.kernel import kernel
from dsp.prediction import FIT_SAMPLES, extend_back, extend_on
from dsp.samples import Iq
from dsp.tape import Tape

Response = Callable[[NDArray[np.float64]], NDArray[np.float64]]

_LONGEST_FRAME = 8192  # stays in cache
_LONGEST_FRAME_S = 0.004  # a frame's output waits for its last sample


@kernel
def _scale_add(source: NDArray[np.float32], gains: NDArray[np.float32], target: NDArray[np.float32]) -> None:
    for n in range(len(gains)):
        target[n] += source[n] * gains[n]


@kernel
def _gather(spectra: NDArray[np.float32], first: int, gains: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    """Weights the bins from `first` on, and folds them into `out`. Each row is one frame's re, im, re, im."""
    size, out_size = spectra.shape[1], out.shape[1]
    for frame in range(len(spectra)):
        done = 0
        while done < len(gains):  # in runs that wrap around neither row, which vectorise
            source, target = (first + done) % size, (first + done) % out_size
            run = min(len(gains) - done, size - source, out_size - target)
            _scale_add(spectra[frame, source:], gains[done : done + run], out[frame, target:])
            done += run


@kernel
def _magnitudes(frames: NDArray[np.float32], margin: int, out: NDArray[np.float32]) -> None:
    for frame in range(len(frames)):
        source, target = frames[frame, 2 * margin :], out[frame]
        for n in range(len(target)):
            target[n] = np.sqrt(source[2 * n] * source[2 * n] + source[2 * n + 1] * source[2 * n + 1])


class Outlet:
    """One band of a splitter, written to `tape` as complex samples or as their envelope."""

    def __init__(self, *, first_bin: int, gains: NDArray[np.float64], margin: int, size: int, tape: Tape) -> None:
        self.margin, self.tape = margin, tape
        self._size, self._first_bin = size, first_bin
        self._gains = np.repeat(gains, 2).astype(np.float32)

    def take(self, spectra: Iq) -> None:
        bins = np.zeros((len(spectra), self._size), np.complex64)
        _gather(spectra.view(np.float32), 2 * self._first_bin, self._gains, bins.view(np.float32))
        frames = fft.ifft(bins, norm="forward", overwrite_x=True)
        out = self.tape.grow(len(frames) * (self._size - 2 * self.margin)).reshape(len(frames), -1)
        if out.dtype == np.complex64:
            out[:] = frames[:, self.margin : -self.margin]
        else:
            _magnitudes(frames.view(np.float32), self.margin, out)


class Splitter:
    """Write samples to `tape`, then `run`. A filter's impulse response must end within `margin` samples either way.

    The output starts a margin before the input and ends a margin after it, so an impulse at either end comes out whole.
    """

    def __init__(self, *, rate_hz: float, margin: int) -> None:
        self.rate_hz = rate_hz
        self.margin = int(fft.next_fast_len(margin, real=True))
        longest = min(_LONGEST_FRAME, _LONGEST_FRAME_S * rate_hz)
        self._margins_per_frame = next((count for count in (16, 8) if count * self.margin <= longest), 4)
        self._size = self._margins_per_frame * self.margin
        self._hop = self._size - 2 * self.margin
        self.tape = Tape(np.complex64)
        self._outlets: list[Outlet] = []
        self._next = 0  # the first position that has not been put out

    @property
    def margin_s(self) -> float:
        return self.margin / self.rate_hz

    @property
    def delay_s(self) -> float:
        """The most by which the output trails the input."""
        return (self._hop + self.margin) / self.rate_hz

    def resampling(self, least_rate_hz: float) -> Fraction:
        """Output samples for each input sample, at the lowest quick rate that is enough."""
        least = math.ceil(self.margin * least_rate_hz / self.rate_hz)
        return Fraction(int(fft.next_fast_len(least, real=True)), self.margin)

    def connect(self, tape: Tape, *, response: Response, low_hz: float, high_hz: float, resampling: Fraction) -> None:
        """Sends to `tape` what passes `response`, which is taken as zero outside `low_hz` to `high_hz`."""
        step_hz = self.rate_hz / self._size
        bins = np.arange(math.ceil(low_hz / step_hz), math.ceil(high_hz / step_hz))
        margin = int(self.margin * resampling)
        gains = response(bins * step_hz) / self._size
        size = margin * self._margins_per_frame
        self._outlets.append(Outlet(first_bin=int(bins[0]), gains=gains, margin=margin, size=size, tape=tape))

    def restart(self) -> None:
        """Call it with `tape` cleared to where the input will begin."""
        self._next = (self.tape.start // self.margin - 1) * self.margin
        for outlet in self._outlets:
            outlet.tape.clear(self._next // self.margin * outlet.margin)

    def run(self) -> None:
        count = (self.tape.stop - self.margin - self._next) // self._hop
        if count > 0:
            self._convolve(count)

    def finish(self) -> None:
        """Puts out the rest."""
        stop = math.ceil(self.tape.stop / self.margin) + 1  # in margins
        count = math.ceil((stop * self.margin - self._next) / self._hop)
        extend_on(self.tape, self._next + count * self._hop + self.margin)
        self._convolve(count)
        for outlet in self._outlets:
            outlet.tape.forget_from(stop * outlet.margin)

    def _convolve(self, count: int) -> None:
        extend_back(self.tape, self._next - self.margin)
        samples = self.tape.view(self._next - self.margin, self._next + count * self._hop + self.margin)
        strides = (self._hop * samples.itemsize, samples.itemsize)
        spectra = fft.fft(np.ndarray((count, self._size), samples.dtype, samples, strides=strides))
        for outlet in self._outlets:
            outlet.take(spectra)
        self._next += count * self._hop
        self.tape.forget_before(self._next - max(self.margin, FIT_SAMPLES))
