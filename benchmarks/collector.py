"""A fleet of made-up vans, through the real publisher, Mosquitto and `leakdrive collect`.

A third of the way in the broker is restarted. At two thirds the collector is killed, and started again 5 s later.

    python -m benchmarks.collector [--vans 100] [--seconds 60]
"""

import argparse
import asyncio
import logging
import os
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from daemon.config.model import MqttConfig
from daemon.mqtt.publisher import Publisher
from daemon.store.model import Batch
from daemon.store.store import Store
from tests.support.broker import Broker
from tests.support.programs import LEAKDRIVE, wait_until
from tests.support.stored import CHANNEL, make_drive, make_readings, make_sighting, make_stretch, place

CHANNELS = tuple(replace(CHANNEL, frequency_hz=306e6 + index * 400e3) for index in range(4))
READINGS_PER_S = 10 * len(CHANNELS)
VANS_PER_STREET = 5
LEAK_EVERY_S = 30
BROKER_SETTINGS = "persistence true\nmax_queued_messages 0\nmax_queued_bytes 2000000000"  # as in docs/mqtt.md


class Van:
    def __init__(self, number, folder, url):
        name = f"van-{number}"
        (folder / name).mkdir()
        self.drive = make_drive(name, vehicle=name, channels=CHANNELS)
        self.street_m = number // VANS_PER_STREET * 1000
        self.store = Store.create(folder / name / "drive.sqlite", live=True)
        self.store.db.execute("PRAGMA synchronous = OFF")  # real vans do not share one disk
        self.store.add_drive(self.drive)
        self.publisher = Publisher(config=MqttConfig(url=url), vehicle=name, data_dir=folder / name, status=dict)

    def drive_on(self, second):
        batch = Batch(readings=make_readings(self.drive, READINGS_PER_S, after=second * READINGS_PER_S))
        batch.fixes = [batch.readings[0].fix]
        if second % 2:
            batch.stretches = [replace(make_stretch(self.drive, 10 * second), channel=one) for one in CHANNELS]
        leak, passing_s = divmod(second, LEAK_EVERY_S)
        if passing_s < 3:  # revised as the van passes
            north_m = 10 * leak * LEAK_EVERY_S
            where = place(north_m + passing_s, self.street_m)
            batch.sightings = [make_sighting(self.drive, leak, north_m, final=passing_s == 2, **where)]
        self.store.append(self.drive.id, batch)
        self.publisher.poke()


class Collect:
    def __init__(self, folder, url):
        self.path, self._log, self._url = folder / "fleet.sqlite", folder / "collect.log", url
        self.cpu_s = self.peak_mb = 0.0

    def start(self):
        with self._log.open("w") as log:
            command = [*LEAKDRIVE, "collect", "--store", self.path, "--broker", self._url]
            self._process = subprocess.Popen(command, stderr=log)
        wait_until(lambda: "collecting into" in self._log.read_text(), "the collector")

    def stop(self, number):
        if self._process.returncode is None:
            status = Path(f"/proc/{self._process.pid}/status").read_text()
            self.peak_mb = max(self.peak_mb, int(status.split("VmHWM:")[1].split()[0]) / 1024)
            os.kill(self._process.pid, number)
            _, self._process.returncode, usage = os.wait4(self._process.pid, 0)
            self.cpu_s += usage.ru_utime + usage.ru_stime

    def finished_drives(self):
        with Store.open(self.path) as store:
            return store.db.execute("SELECT count(*) FROM drives WHERE finished").fetchone()[0]


def upset(broker, collect, seconds):
    time.sleep(seconds / 3)
    broker.stop()
    time.sleep(3)
    broker.start()
    time.sleep(max(seconds / 3 - 3, 0))
    collect.stop(signal.SIGKILL)
    time.sleep(5)
    collect.start()


async def drive(vans, broker, collect, seconds):
    """Returns how long it took until the collector had everything."""
    tasks = [asyncio.create_task(van.publisher.run()) for van in vans]
    upsets = asyncio.create_task(asyncio.to_thread(upset, broker, collect, seconds))
    started_s = time.monotonic()
    for second in range(seconds):
        await asyncio.sleep(started_s + second + 1 - time.monotonic())
        await asyncio.to_thread(lambda second=second: [van.drive_on(second) for van in vans])
    for van in vans:
        van.store.finish_drive(van.drive.id)
    await upsets
    await asyncio.to_thread(wait_until, lambda: collect.finished_drives() == len(vans), "the last drive", 180)
    took_s = time.monotonic() - started_s
    await asyncio.gather(*(van.publisher.close() for van in vans), *tasks)
    return took_s


def compare(vans, fleet):
    """Readings lost and doubled, told apart by time and channel and not by the store's own key."""
    lost = doubled = 0
    for van in vans:
        sent, kept = (
            [(round(one.time_s, 2), one.channel) for one in store.readings(van.drive.id)]
            for store in (van.store, fleet)
        )
        lost += len(set(sent) - set(kept))
        doubled += len(kept) - len(set(sent) & set(kept))
    return lost, doubled


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--vans", type=int, default=100)
    parser.add_argument("--seconds", type=int, default=60)
    arguments = parser.parse_args()
    count, seconds = arguments.vans, arguments.seconds
    logging.disable(logging.WARNING)  # every van reports the restart

    with tempfile.TemporaryDirectory() as name, Broker(Path(name), settings=BROKER_SETTINGS) as broker:
        collect = Collect(Path(name), broker.url)
        collect.start()
        try:
            vans = [Van(number, Path(name), broker.url) for number in range(count)]
            before_s = time.process_time()
            took_s = asyncio.run(drive(vans, broker, collect, seconds))
            van_cpu_s = (time.process_time() - before_s) / count
        finally:
            collect.stop(signal.SIGTERM)
        with Store.open(collect.path) as fleet:
            lost, doubled = compare(vans, fleet)
            leaks, sightings = len(fleet.leaks()), len(fleet.sightings())
        store_bytes = collect.path.stat().st_size

    readings, passed = count * seconds * READINGS_PER_S, -(-seconds // LEAK_EVERY_S)
    true_leaks = -(-count // VANS_PER_STREET) * passed
    print(f"{count} vans of {len(CHANNELS)} channels for {seconds} s: {readings} readings")
    print(f"lost {lost}, doubled {doubled}; all stored {took_s:.0f} s after the start, vans sharing the cores")
    print(f"leaks {leaks} of {true_leaks}, from {sightings} sightings of {count * passed}")
    print(f"collector: {collect.cpu_s / seconds:.0%} of one core at real-time pace, {collect.peak_mb:.0f} MB at most")
    print(f"store: {store_bytes / readings:.0f} bytes a reading")
    print(f"one van, storing and publishing: {van_cpu_s / seconds:.1%} of one core")
    sys.exit(bool(lost or doubled or leaks != true_leaks or sightings != count * passed))


if __name__ == "__main__":
    main()
