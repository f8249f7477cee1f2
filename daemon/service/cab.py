"""Feeds the cab page, and keeps it served."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

from daemon.gps.position import Position
from daemon.service.drive_file import DriveFile
from daemon.service.receiver import Moment
from daemon.service.sources import Rig
from daemon.web.cab import CabState, serve_cab
from detectors.leaks.model import Event, Leak
from dsp.errors import InputError

log = logging.getLogger(__name__)

_RETRY_S = 5.0
_BACKLOG = 100


class Cab:
    def __init__(self, *, rig: Rig, position: Position, file: DriveFile) -> None:
        self.state = CabState(vehicle=rig.config.vehicle, channels=rig.channels, simulated=rig.simulated)
        self._config, self._position, self._file = rig.config.web, position, file
        self._moments: deque[Moment] = deque(maxlen=_BACKLOG)  # only for show: the drive file gets its own
        self._leaks: list[Leak] | None = None

    def put(self, moment: Moment) -> None:
        """From any thread. It takes copies, since placing changes the readings."""
        time_s = moment.time_s + self._position.clock.base.stepped_s
        self._moments.append(replace(moment, readings=[replace(one, time_s=time_s) for one in moment.readings]))

    def update(self, warnings: Iterable[str]) -> None:
        self.state.set_fix(self._position.fix)
        while self._moments:
            moment = self._moments.popleft()
            self.state.add_readings(moment.readings, moment.spectrum)
        if (leaks := self._file.leaks) is not self._leaks:
            self._leaks = leaks
            self.state.set_leaks(leaks)
        self.state.set_warnings(warnings)

    async def serve(self, on_page: Callable[[str], None]) -> None:
        """For ever. An address that is taken, or is not up yet, is tried again."""
        warned = False
        while True:
            try:
                async with serve_cab(self.state, self._config, save_event=self._save_event) as url:
                    on_page(url)
                    await asyncio.Future()
            except InputError as error:
                if not isinstance(error.__context__, OSError):
                    raise
                if not warned:
                    log.warning("no cab page for now: %s. Measuring goes on", error)
                warned = True
            await asyncio.sleep(_RETRY_S)

    async def _save_event(self, event: Event) -> None:
        await asyncio.to_thread(self._file.add_event, event)
