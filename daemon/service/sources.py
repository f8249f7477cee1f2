"""The van as a config describes it: its channels, a source of samples for each receiver, and its GPS."""

import logging
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from daemon.blocks import Tuning
from daemon.config.model import Config, ReceiverConfig
from daemon.pipeline.channels import plan_channels
from daemon.radio.base import Radio
from daemon.radio.device import Device, parse_device
from daemon.radio.open import open_radio
from daemon.radio.plan import plan_tunings
from daemon.recordings.sigmf_writer import SigmfWriter
from detectors.channel import Channel
from detectors.geo import Fix
from dsp.errors import InputError

log = logging.getLogger(__name__)

Opener = Callable[[float, threading.Event], Radio]  # takes the monotonic time at which the drive began


@dataclass(frozen=True, slots=True, kw_only=True)
class Source:
    index: int  # of its receiver in the config
    name: str
    channels: Sequence[Channel]
    tunings: Sequence[Tuning]  # several: it hops
    sample_type: DTypeLike
    open: Opener


@dataclass(frozen=True, slots=True, kw_only=True)
class Rig:
    config: Config
    channels: Sequence[Channel]
    sources: Sequence[Source]
    simulated: bool = False
    own_fixes: Iterable[Fix] | None = None  # in place of gpsd's
    start_s: float = 0.0  # their time when the drive begins

    def sigmf_writer(
        self, stem: Path, *, receiver: int, track_name: str | None = None, description: str | None = None
    ) -> SigmfWriter:
        return SigmfWriter(
            stem,
            receiver=receiver,
            gain_db=self.config.receiver[receiver].gain_db,
            simulated=self.simulated,
            track_name=track_name,
            description=description,
        )


def shares(config: Config, channels: Sequence[Channel]) -> Iterable[tuple[int, ReceiverConfig, list[Channel]]]:
    for index, receiver in enumerate(config.receiver):
        if own := [channel for channel in channels if channel.receiver == index]:
            yield index, receiver, own
        else:
            log.warning("receiver %d (%s) has no channel, and is left closed", index + 1, receiver.device)


def tunable(index: int, receiver: ReceiverConfig, channels: list[Channel], opener: Opener) -> Source:
    return Source(
        index=index,
        name=receiver.device,
        channels=channels,
        tunings=plan_tunings(channels, receiver.sample_rate),
        sample_type=np.float32 if parse_device(receiver).kind == "soapy" else np.uint8,
        open=opener,
    )


def plan_rig(config: Config) -> Rig:
    """Refuses all that can be seen to be wrong without a radio."""
    devices = [parse_device(receiver) for receiver in config.receiver]
    kinds = {"radio" if device.real else device.kind for device in devices}
    if len(kinds) > 1:
        raise InputError("receiver.device: radios, recordings and the simulator cannot share one drive")
    if not config.channel and kinds != {"simulator"}:
        raise InputError('there is nothing to measure: add a [[channel]], such as frequency = "306 MHz"')
    if kinds == {"radio"}:
        return _real(config, devices)
    from daemon.service.stand_ins import recorded_rig, simulated_rig  # a van's start need not wait for these

    return recorded_rig(config, devices) if kinds == {"file"} else simulated_rig(config, devices[0].argument)


def _real(config: Config, devices: Sequence[Device]) -> Rig:
    def opener(receiver: ReceiverConfig, _origin_s: float, stop: threading.Event) -> Radio:
        return open_radio(receiver, stop=stop)

    if len(set(devices)) < len(devices):
        raise InputError("receiver.device: two receivers name one radio; tell them apart, as in rtlsdr:SERIAL")
    channels = plan_channels(config)
    sources = [tunable(index, one, own, partial(opener, one)) for index, one, own in shares(config, channels)]
    return Rig(config=config, channels=channels, sources=sources)
