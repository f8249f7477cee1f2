"""Tuned channels from one span: a tree of splitters, whose root they all share.

A filter that is short in samples hangs on the root. For a longer one, flat-topped stages first bring the rate down.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from dsp import gaussian
from dsp.samples import Raw, to_iq
from dsp.splitter import Splitter
from dsp.tape import Tape

ENVELOPE_RATE_RBW = 4.0  # a pulse between two samples is then at most 0.48 dB down, before interpolation

_LONGEST_MARGIN = 512
_STAGE_MARGIN, _STAGE_MARGIN_S = 128, 0.002
# A flat top's edge is a Gaussian step. These many of its sigmas lie between its middle and the pass and stop bands.
_PASS_SIGMAS, _STOP_SIGMAS = 3.2, 4.3
_STEP_TAIL_SIGMAS = 4.0  # its impulse response ends this many sigmas out
_EDGE_MARGIN_RBW = 20.0  # in 1/RBW: lets a skirt be cut off at the span's edge with a step of sigma RBW/32
_EDGE_REACH_RBW = 1.82  # further from the edge than this, a skirt is 80 dB down there and needs no cutting


@dataclass(frozen=True, slots=True, kw_only=True)
class Band:
    """Asks for the complex samples of a band. Frequencies count from the centre of the span."""

    low_hz: float
    high_hz: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Filter:
    """Asks for the envelope behind a resolution filter."""

    offset_hz: float
    rbw_hz: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Stream:
    """Position n on the tape is at the time of input sample n / resampling. The reader forgets what it has used."""

    tape: Tape
    rate_hz: float
    resampling: Fraction
    delay_s: float  # the most by which it trails the input

    def position(self, sample: int) -> int:
        """The first one at or after this input sample."""
        return -(-sample * self.resampling.numerator // self.resampling.denominator)


def flat_top(
    frequencies_hz: NDArray[np.float64], low_hz: float, high_hz: float, sigma_hz: float
) -> NDArray[np.float64]:
    """Gain 1 between two Gaussian steps, whose middles are at `low_hz` and `high_hz`."""
    scale_hz = math.sqrt(2) * sigma_hz
    steps = (math.erf((f - low_hz) / scale_hz) - math.erf((f - high_hz) / scale_hz) for f in frequencies_hz.tolist())
    return np.fromiter((step / 2 for step in steps), np.float64)


def _step_sigma_hz(margin_s: float) -> float:
    """Of the sharpest step whose impulse response ends within the margin."""
    return _STEP_TAIL_SIGMAS / (2 * math.pi * margin_s)


def _stage_margin(rate_hz: float) -> int:
    return min(_STAGE_MARGIN, math.ceil(_STAGE_MARGIN_S * rate_hz))


def _band_rate_hz(band: Band, margin_s: float) -> float:
    """The lowest at which no alias falls in the band."""
    return band.high_hz - band.low_hz + (_PASS_SIGMAS + _STOP_SIGMAS) * _step_sigma_hz(margin_s)


class Tuner:
    """`streams` holds one for each of `wanted`."""

    def __init__(self, *, sample_rate_hz: float, wanted: Sequence[Band | Filter]) -> None:
        self._edge_hz = sample_rate_hz / 2
        margins = [self._margin(each, sample_rate_hz) for each in wanted]
        margin = max([_stage_margin(sample_rate_hz), *(each for each in margins if each is not None)])
        self._splitters = [Splitter(rate_hz=sample_rate_hz, margin=margin)]  # each after the one that feeds it
        root = self._splitters[0]
        source = Stream(tape=root.tape, rate_hz=sample_rate_hz, resampling=Fraction(1), delay_s=0.0)
        self.streams = [self._attach(each, root, source) for each in wanted]
        self.restart()

    def restart(self) -> None:
        self._splitters[0].tape.clear()
        for splitter in self._splitters:
            splitter.restart()

    def feed(self, raw: Raw, *, dc: complex = 0j) -> None:
        root, *others = self._splitters
        for start in range(0, len(raw), 2 * root.batch):
            batch = raw[start : start + 2 * root.batch]
            to_iq(batch, dc=dc, out=root.tape.grow(len(batch) // 2))
            root.run()
        for splitter in others:
            splitter.run()

    def finish(self) -> None:
        for splitter in self._splitters:
            splitter.finish()

    def _is_cut(self, wanted: Filter) -> bool:
        return self._edge_hz - abs(wanted.offset_hz) < _EDGE_REACH_RBW * wanted.rbw_hz

    def _margin(self, wanted: Band | Filter, rate_hz: float) -> int | None:
        """What a splitter at this rate needs to give `wanted`; None if the rate should come down first."""
        if isinstance(wanted, Band):
            margin = _stage_margin(rate_hz)
            return (
                margin if 4 * _band_rate_hz(wanted, _STAGE_MARGIN_S) > _band_rate_hz(wanted, margin / rate_hz) else None
            )
        tail_s = gaussian.TAIL_SIGMAS * gaussian.sigma_s(wanted.rbw_hz)
        margin = math.ceil(rate_hz * (_EDGE_MARGIN_RBW / wanted.rbw_hz if self._is_cut(wanted) else tail_s))
        return margin if margin <= _LONGEST_MARGIN or rate_hz < 32 * wanted.rbw_hz else None

    def _attach(self, wanted: Band | Filter, splitter: Splitter, source: Stream) -> Stream:
        if self._margin(wanted, splitter.rate_hz) is not None:
            if isinstance(wanted, Band):
                return self._attach_band(wanted, splitter, source)
            return self._attach_filter(wanted, splitter, source)
        if isinstance(wanted, Band):
            band = wanted
        else:
            skirt_hz = gaussian.SKIRT_RBW * wanted.rbw_hz
            band = Band(low_hz=wanted.offset_hz - skirt_hz, high_hz=wanted.offset_hz + skirt_hz)
        slower = self._attach_band(band, splitter, source)
        margin = self._margin(wanted, slower.rate_hz) or _stage_margin(slower.rate_hz)
        following = Splitter(rate_hz=slower.rate_hz, margin=margin)
        following.tape = slower.tape
        self._splitters.append(following)
        return self._attach(wanted, following, slower)

    def _attach_band(self, band: Band, splitter: Splitter, source: Stream) -> Stream:
        sigma_hz = _step_sigma_hz(splitter.margin_s)
        low_hz, high_hz = band.low_hz - _PASS_SIGMAS * sigma_hz, band.high_hz + _PASS_SIGMAS * sigma_hz
        resampling = splitter.resampling(_band_rate_hz(band, splitter.margin_s))
        tape = Tape(np.complex64)
        if resampling >= 1:  # there is nothing to leave out
            resampling = Fraction(1)
            splitter.connect(tape, response=np.ones_like, low_hz=0, high_hz=splitter.rate_hz, resampling=resampling)
        else:
            splitter.connect(
                tape,
                response=lambda frequencies_hz: flat_top(frequencies_hz, low_hz, high_hz, sigma_hz),
                low_hz=low_hz - _STOP_SIGMAS * sigma_hz,
                high_hz=high_hz + _STOP_SIGMAS * sigma_hz,
                resampling=resampling,
            )
        return _downstream(source, splitter, tape, resampling)

    def _attach_filter(self, wanted: Filter, splitter: Splitter, source: Stream) -> Stream:
        def response(frequencies_hz: NDArray[np.float64]) -> NDArray[np.float64]:
            gains = gaussian.response(frequencies_hz - wanted.offset_hz, wanted.rbw_hz)
            if self._is_cut(wanted):  # or the skirt would wrap around, and hear the far end of the span
                gains *= flat_top(frequencies_hz, -self._edge_hz, self._edge_hz, _step_sigma_hz(splitter.margin_s))
            return gains

        skirt_hz = gaussian.SKIRT_RBW * wanted.rbw_hz
        resampling = splitter.resampling(ENVELOPE_RATE_RBW * wanted.rbw_hz)
        tape = Tape(np.float32)
        low_hz, high_hz = wanted.offset_hz - skirt_hz, wanted.offset_hz + skirt_hz
        splitter.connect(tape, response=response, low_hz=low_hz, high_hz=high_hz, resampling=resampling)
        return _downstream(source, splitter, tape, resampling)


def _downstream(source: Stream, splitter: Splitter, tape: Tape, resampling: Fraction) -> Stream:
    return Stream(
        tape=tape,
        rate_hz=float(source.rate_hz * resampling),
        resampling=source.resampling * resampling,
        delay_s=source.delay_s + splitter.delay_s,
    )
