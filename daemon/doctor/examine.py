"""All the checks, in the order in which they are shown."""

import asyncio
from collections.abc import Iterator
from pathlib import Path

from daemon.ambient.file import load_ambient
from daemon.config.load import load_config
from daemon.config.model import Config
from daemon.doctor.broker import check_broker
from daemon.doctor.finding import Finding
from daemon.doctor.gps import check_gps
from daemon.doctor.machine import check_cpu, check_disk
from daemon.doctor.radio import check_radio
from daemon.gps.gpsd import gpsd_address
from daemon.pipeline.channels import plan_channels
from daemon.radio.device import parse_device
from daemon.radio.plan import plan_tunings
from dsp.errors import InputError


def _check_sections(config: Config) -> None:
    """What `run` would refuse, beyond keys and types."""
    devices = [parse_device(receiver) for receiver in config.receiver]
    if any(device.real for device in devices) and not config.channel:
        raise InputError("there is no [[channel]] to measure")
    load_ambient(config.ambient)
    if config.gps.gpsd is not None:
        gpsd_address(config.gps.gpsd)


def examine(path: Path) -> Iterator[Finding]:
    try:
        config = load_config(path)
        _check_sections(config)
        channels = plan_channels(config)
        shares = [[one for one in channels if one.receiver == index] for index in range(len(config.receiver))]
        plans = [plan_tunings(share, one.sample_rate) for share, one in zip(shares, config.receiver, strict=True)]
    except (InputError, OSError) as error:
        yield Finding("config", "fail", str(error), "correct the file, or name another with --config")
        return
    yield Finding("config", "ok", f"{path}: {config.vehicle}, judged by {config.standard}")
    for number, (receiver, share, tunings) in enumerate(zip(config.receiver, shares, plans, strict=True), 1):
        yield from check_radio(number, receiver, share, tunings)
        if share:
            yield check_cpu(number, share, tunings)
    yield asyncio.run(check_gps(config.gps))
    yield asyncio.run(check_broker(config.mqtt, config.vehicle))
    yield check_disk(config)
