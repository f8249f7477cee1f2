"""An rtl_tcp server on loopback that sends whatever a function makes, paced in real time."""

import select
import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np

FREQUENCY, RATE = 1, 2
_CHUNK_S = 0.025


def tones(levels_dbfs, noise_dbfs=-40.0):
    """An `air` of steady tones, {frequency: level}, in white noise. The dictionary may be changed while it plays."""
    noise = np.random.default_rng(1).standard_normal(1 << 20, np.float32) * np.float32(10 ** (noise_dbfs / 20) / 2**0.5)

    def air(center_hz, rate_hz, first, count):
        start = 2 * (first * 7 % (len(noise) // 2 - count))
        samples = noise[start : start + 2 * count].copy()
        for frequency_hz, level_dbfs in list(levels_dbfs.items()):
            if abs(frequency_hz - center_hz) < rate_hz / 2:
                turns = (frequency_hz - center_hz) / rate_hz * np.arange(first, first + count)
                phase = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
                samples[0::2] += 10 ** (level_dbfs / 20) * np.cos(phase)
                samples[1::2] += 10 ** (level_dbfs / 20) * np.sin(phase)
        return np.clip(np.rint(samples * 127.5 + 127.5), 0, 255).astype(np.uint8)

    return air


class RtlTcpServer:
    """`air(center_hz, rate_hz, first_sample, count)` gives cu8 samples. `device` is valid before `start`."""

    def __init__(self, air, header=b"RTL0", slowness=1.0):
        self.commands = []  # (number, value)
        self.stalled = False
        self._air, self._header, self._slowness = air, header, slowness
        self._listener = socket.socket()
        self._listener.bind(("127.0.0.1", 0))
        self.device = f"rtl_tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self._stopped = False
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def start(self):
        self._listener.listen(32)
        self._thread.start()
        return self

    def stop(self):
        self._stopped = True
        if self._thread.is_alive():
            self._thread.join(5)
        self._listener.close()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()

    def _serve(self):
        while not self._stopped:
            if select.select([self._listener], [], [], 0.05)[0]:
                threading.Thread(target=self._stream, args=[self._listener.accept()[0]], daemon=True).start()

    def _stream(self, client):
        with client, suppress(OSError, struct.error):
            client.sendall(self._header + struct.pack(">II", 5, 29))
            settings, first, due_s = {}, 0, time.monotonic()
            while not self._stopped:
                # Commands are obeyed only between chunks, and not at all while this thread is catching up.
                while select.select([client], [], [], 0)[0] and (due_s > time.monotonic() - _CHUNK_S):
                    number, value = struct.unpack(">BI", client.recv(5, socket.MSG_WAITALL))
                    settings[number] = value
                    self.commands.append((number, value))
                due_s += _CHUNK_S * self._slowness
                time.sleep(max(0.0, due_s - time.monotonic()))
                if FREQUENCY in settings and not self.stalled:
                    count = round(settings[RATE] * _CHUNK_S)
                    client.sendall(self._air(settings[FREQUENCY], settings[RATE], first, count))
                    first += count
