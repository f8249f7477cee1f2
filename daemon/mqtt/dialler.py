"""Connecting, and connecting again for as long as it takes."""

import asyncio
import logging
import random
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager

import aiomqtt

from daemon.config.model import MqttConfig
from daemon.mqtt.endpoint import load_endpoint
from daemon.mqtt.link import UNSUPPORTED_PROTOCOL, Link
from dsp.errors import InputError

log = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.25
_LONGEST_RETRY_S = 5.0  # a van may be within reach of the depot's Wi-Fi for only a minute
_STEADY_S = 10.0


class Dialler:
    def __init__(
        self,
        *,
        config: MqttConfig,
        client_id: str,
        will: aiomqtt.Will | None = None,
        persistent: bool = False,
        timeout_s: float = 30.0,
    ) -> None:
        self._config = config
        self._client_id = client_id
        self._will = will
        self._persistent = persistent
        self._timeout_s = timeout_s

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[Link]:
        """MQTT 5 where the broker has it: under 3.1.1 a broker acknowledges even what its ACL throws away."""
        # Read at each attempt, so that a renewed password or certificate needs no restart.
        endpoint = await asyncio.to_thread(load_endpoint, self._config)

        def make(*, version_5: bool) -> Link:
            return Link(
                endpoint=endpoint,
                client_id=self._client_id,
                version_5=version_5,
                timeout_s=self._timeout_s,
                will=self._will,
                persistent=self._persistent,
            )

        async with AsyncExitStack() as stack:
            try:
                link = await stack.enter_async_context(make(version_5=True))
            except aiomqtt.MqttCodeError as error:
                if error.rc != UNSUPPORTED_PROTOCOL:
                    raise
                link = await stack.enter_async_context(make(version_5=False))
            yield link

    async def stay_connected(self, session: Callable[[Link], Awaitable[None]]) -> None:
        """Runs `session` on one connection after another, until it returns. Each kind of trouble is logged once."""
        delay_s, last_trouble, flapping = _FIRST_RETRY_S, None, False
        while True:
            connected_s = None
            try:
                async with self.connect() as link:
                    if not flapping:
                        log.info("MQTT: connected to %s", link.endpoint)
                    connected_s = time.monotonic()
                    return await session(link)
            except (aiomqtt.MqttError, InputError) as error:
                flapping = connected_s is not None and time.monotonic() - connected_s < _STEADY_S
                if connected_s is not None and not flapping:
                    delay_s, last_trouble = _FIRST_RETRY_S, None
                if str(error) != last_trouble:
                    log.warning("MQTT: %s; will keep trying", error)
                    last_trouble, flapping = str(error), False
            await asyncio.sleep(delay_s * random.uniform(0.5, 1.0))  # a fleet must not come back all at once
            delay_s = min(2 * delay_s, _LONGEST_RETRY_S)
