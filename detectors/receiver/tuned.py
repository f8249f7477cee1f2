"""One channel of a span: from its stream to a measurement for each interval."""

import math

from detectors.channel import Channel
from detectors.readings import Measurement
from detectors.receiver.levels import power_dbfs
from detectors.receiver.meters import CONTEXT, Meters
from detectors.receiver.surroundings import beside_dbfs, flatness
from detectors.receiver.weighting import noise_bandwidth_hz
from dsp import gaussian
from dsp.carrier import LEAST_SPACING_HZ, CarrierTracker, search_band
from dsp.errors import InputError
from dsp.prediction import FIT_SAMPLES, extend_back, extend_on
from dsp.tracking_filter import filter_envelope, filter_tail
from dsp.tuner import ENVELOPE_RATE_RBW, Band, Filter, Stream
from dsp.welch import Density

CARRIER_RBW_HZ = 200.0


def _tolerance_hz(channel: Channel) -> float:
    return channel.tolerance_ppm * 1e-6 * channel.frequency_hz


def request(channel: Channel, offset_hz: float) -> Band | Filter:
    """What the channel needs from the tuner."""
    if channel.signal == "broadband":
        return Filter(offset_hz=offset_hz, rbw_hz=channel.rbw_hz)
    if channel.spacing_hz is not None and channel.spacing_hz < LEAST_SPACING_HZ:
        raise InputError(f"spacing_hz must be {LEAST_SPACING_HZ:g} or more: closer tones cannot be told apart")
    return search_band(offset_hz=offset_hz, tolerance_hz=_tolerance_hz(channel), spacing_hz=channel.spacing_hz)


class FixedChannel:
    def __init__(self, *, channel: Channel, offset_hz: float, stream: Stream) -> None:
        self.rbw_hz = channel.rbw_hz
        self.meters = Meters(rbw_hz=self.rbw_hz, rate_hz=stream.rate_hz)
        self.delay_s = stream.delay_s + (CONTEXT + 1) / stream.rate_hz
        self._offset_hz, self._stream = offset_hz, stream

    def measure(self, start_sample: int, stop_sample: int, density: Density) -> Measurement:
        tape = self._stream.tape
        start = self._stream.position(start_sample)
        stop = max(self._stream.position(stop_sample), start + 1)
        if start == 0:  # the first half of a pulse in the first sample
            self.meters.charge(tape.view(-math.floor(3 * gaussian.sigma_s(self.rbw_hz) * self._stream.rate_hz), 0))
        measurement = self.meters.read(tape.view(start - CONTEXT, stop + CONTEXT))
        tape.forget_before(stop - CONTEXT - 1)
        measurement.ripple_db, measurement.flat_dbfs = flatness(density, offset_hz=self._offset_hz, rbw_hz=self.rbw_hz)
        measurement.beside_dbfs = beside_dbfs(density, offset_hz=self._offset_hz, rbw_hz=self.rbw_hz)
        return measurement


class CarrierChannel:
    """With no carrier in sight the filter stays where it was. Moving it to the highest noise would read high."""

    def __init__(self, *, channel: Channel, offset_hz: float, stream: Stream, span_hz: float) -> None:
        self.rbw_hz = CARRIER_RBW_HZ
        self._step = max(1, math.floor(stream.rate_hz / (ENVELOPE_RATE_RBW * self.rbw_hz)))
        self._tail = filter_tail(stream.rate_hz, self.rbw_hz)
        self.meters = Meters(rbw_hz=self.rbw_hz, rate_hz=stream.rate_hz / self._step)
        self.delay_s = stream.delay_s + (self._tail + (CONTEXT + 1) * self._step + 1) / stream.rate_hz
        self._offset_hz, self._stream = offset_hz, stream
        self._tracker = CarrierTracker(
            rate_hz=stream.rate_hz,
            span_hz=span_hz,
            offset_hz=offset_hz,
            tolerance_hz=_tolerance_hz(channel),
            spacing_hz=channel.spacing_hz,
        )

    def measure(self, start_sample: int, stop_sample: int, density: Density) -> Measurement:
        stream, tracker, step = self._stream, self._tracker, self._step
        start, stop = stream.position(start_sample), stream.position(stop_sample)
        first = math.ceil(start / step)  # in envelope samples
        last = max(math.ceil(stop / step) - 1, first)
        low, high = (first - CONTEXT) * step - self._tail, (last + CONTEXT) * step + self._tail + 1
        extend_back(stream.tape, low)
        extend_on(stream.tape, high)
        found = tracker.search(stream.tape.view(start - self._tail, stop + self._tail))
        envelope = filter_envelope(
            stream.tape.view(low, high) - tracker.spike,
            rate_hz=stream.rate_hz,
            frequency_hz=tracker.frequency_hz,
            rbw_hz=self.rbw_hz,
            step=step,
        )
        stream.tape.forget_before(min(low, stop - FIT_SAMPLES))
        measurement = self.meters.read(envelope)
        measurement.beside_dbfs = power_dbfs(tracker.noise_per_hz * noise_bandwidth_hz(self.rbw_hz))
        measurement.carrier_offset_hz = tracker.frequency_hz - self._offset_hz if found else None
        return measurement
