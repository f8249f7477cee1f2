"""A thread that the service can watch."""

import asyncio
import threading
import time


class Worker:
    """Subclasses do their `work`, call `beat` as they go, and return once `stopping` is set."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.stopping = threading.Event()
        self.failure: Exception | None = None
        self.beat_s = time.monotonic()
        # A driver or a compiler that hangs must not keep the process from ending.
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def work(self) -> None:
        raise NotImplementedError

    def beat(self) -> None:
        self.beat_s = time.monotonic()

    def start(self) -> None:
        self.beat()
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    async def finish(self, timeout_s: float) -> None:
        self.stopping.set()
        deadline_s = time.monotonic() + timeout_s
        while self.running and time.monotonic() < deadline_s:  # noqa: ASYNC110 (a join would hold up the loop)
            await asyncio.sleep(0.02)

    def _run(self) -> None:
        try:
            self.work()
        except Exception as error:
            self.failure = error
