"""A config to the van that it describes: its channels, a source of samples for each receiver, and its GPS."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from daemon.blocks import Tuning
from daemon.config.model import Config, ReceiverConfig
from daemon.pipeline.channels import listed, plan_channels
from daemon.pipeline.meter import holds
from daemon.pipeline.recorder import recorder_index
from daemon.radio.base import Radio
from daemon.radio.device import Device, parse_device
from daemon.radio.open import open_radio
from daemon.radio.paced import RecordedRadio, SimulatedRadio
from daemon.radio.plan import plan_tunings
from daemon.recordings.open import open_recording
from daemon.recordings.recording import Recording
from daemon.recordings.sigmf_writer import SigmfWriter
from daemon.simulator.gps import fix_at
from daemon.simulator.simulation import Simulation
from daemon.simulator.streets import demo_scenario, random_scenario
from daemon.tracks.load import load_track
from detectors.channel import Channel
from detectors.geo import Fix
from dsp.errors import InputError

log = logging.getLogger(__name__)

Opener = Callable[[float, threading.Event], Radio]  # takes the monotonic time at which the drive began
_SIMULATED_KEYS = ("full_scale_dbuv", "antenna_factor_db", "cable_loss_db", "lna_gain_db")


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


def plan_rig(config: Config) -> Rig:
    """Refuses all that can be seen to be wrong without a radio."""
    devices = [parse_device(receiver) for receiver in config.receiver]
    kinds = {"radio" if device.real else device.kind for device in devices}
    if len(kinds) > 1:
        raise InputError("receiver.device: radios, recordings and the simulator cannot share one drive")
    if kinds == {"simulator"}:
        return _simulated(config, devices[0].argument)
    if not config.channel:
        raise InputError('there is nothing to measure: add a [[channel]], such as frequency = "306 MHz"')
    return _real(config, devices) if kinds == {"radio"} else _recorded(config, devices)


def _shares(config: Config, channels: Sequence[Channel]) -> Iterable[tuple[int, ReceiverConfig, list[Channel]]]:
    for index, receiver in enumerate(config.receiver):
        if own := [channel for channel in channels if channel.receiver == index]:
            yield index, receiver, own
        else:
            log.warning("receiver %d (%s) has no channel, and is left closed", index + 1, receiver.device)


def _tunable(index: int, receiver: ReceiverConfig, channels: list[Channel], opener: Opener) -> Source:
    return Source(
        index=index,
        name=receiver.device,
        channels=channels,
        tunings=plan_tunings(channels, receiver.sample_rate),
        sample_type=np.float32 if parse_device(receiver).kind == "soapy" else np.uint8,
        open=opener,
    )


def _real(config: Config, devices: Sequence[Device]) -> Rig:
    def opener(receiver: ReceiverConfig, _origin_s: float, stop: threading.Event) -> Radio:
        return open_radio(receiver, stop=stop)

    if len(set(devices)) < len(devices):
        raise InputError("receiver.device: two receivers name one radio; tell them apart, as in rtlsdr:SERIAL")
    channels = plan_channels(config)
    sources = [_tunable(index, one, own, partial(opener, one)) for index, one, own in _shares(config, channels)]
    return Rig(config=config, channels=channels, sources=sources)


def _simulated(config: Config, seed: str) -> Rig:
    """The simulator brings its own calibration and GPS; with no channels and no seed, it is the demo's block."""

    def opener(origin_s: float, stop: threading.Event) -> Radio:
        return SimulatedRadio(simulation=Simulation(scenario), origin_s=origin_s, stop=stop)

    scenario, first = demo_scenario(), config.receiver[0]
    if seed or config.channel:
        scenario = random_scenario(
            seed=int(seed or 1),
            channels=config.channel or scenario.channels,
            sample_rate_hz=first.sample_rate,
            antenna_side=first.antenna_side,
            antenna_beamwidth_deg=first.antenna_beamwidth_deg,
        )
    scenario = replace(scenario, start_s=float(round(time.time())))
    known = scenario.config().receiver[0].model_dump(include={*_SIMULATED_KEYS, "antenna_side"})
    receivers = tuple(receiver.model_copy(update=known) for receiver in config.receiver)
    config = config.model_copy(update={"receiver": receivers, "channel": scenario.channels})
    channels = plan_channels(config)
    return Rig(
        config=config,
        channels=channels,
        sources=[_tunable(index, one, own, opener) for index, one, own in _shares(config, channels)],
        simulated=True,
        own_fixes=(fix_at(scenario, tick / scenario.gps_rate_hz) for tick in count()),
        start_s=scenario.start_s,
    )


def _recorded(config: Config, devices: Sequence[Device]) -> Rig:
    """Recordings play on their own clock, with the first one's track if it has one."""

    def opener(recording: Recording, origin_s: float, stop: threading.Event) -> Radio:
        offset_s = origin_s - (start_s if recording.dated else 0.0)
        return RecordedRadio(recording=recording, offset_s=offset_s, stop=stop)

    recordings = [open_recording(Path(device.argument)) for device in devices]
    start_s = min((one.start_s for one in recordings if one.start_s is not None), default=0.0)
    channels, sources = plan_channels(config), []
    for index, receiver, own in _shares(config, channels):
        recording = recordings[index]
        recorder_index(recording, config.model_copy(update={"receiver": (receiver,)}))  # refuses another gain
        if outside_hz := [
            one.frequency_hz
            for one in own
            if not any(holds(tuning, frequency_hz=one.frequency_hz, rbw_hz=one.rbw_hz) for tuning in recording.tunings)
        ]:
            raise InputError(f"{recording.name} does not hold these channels: {listed(outside_hz)}")
        sources.append(
            Source(
                index=index,
                name=receiver.device,
                channels=own,
                tunings=recording.tunings[:1],
                sample_type=next((block.samples.dtype for block in recording.blocks(4096)), np.uint8),
                open=partial(opener, recording),
            )
        )
    track_path = recordings[0].track_path if recordings[0].dated else None
    return Rig(
        config=config,
        channels=channels,
        sources=sources,
        simulated=any(recording.simulated for recording in recordings),
        own_fixes=track_path and load_track(track_path, near_s=start_s).fixes,
        start_s=start_s,
    )
