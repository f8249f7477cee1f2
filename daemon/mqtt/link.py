"""One connection to the broker.

aiomqtt 2 hides three things that losing nothing depends on: a PUBACK's reason code, manual acknowledgement, and a
connection attempt that can be given up. This is the only module that reaches into its private parts to get them.
"""

import asyncio
import logging
import socket
import threading
from concurrent.futures import Future
from contextlib import suppress
from types import TracebackType
from typing import Any, Self

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from daemon.mqtt.endpoint import Endpoint

UNSUPPORTED_PROTOCOL = 132
_KEEPALIVE_S = 30
_SESSION_EXPIRY_S = 30 * 86_400
_UNACKNOWLEDGED = 500  # how far the broker may run ahead of what the collector has stored
_GOODBYE_S = 0.3

# The libraries' own lines repeat ours at every retry.
_library_log = logging.getLogger(f"{__name__}.aiomqtt")
_library_log.setLevel(logging.CRITICAL)


class RefusedError(aiomqtt.MqttError):
    """The broker answered a message or a subscription with an error."""

    def __init__(self, topic: str, reason: ReasonCode) -> None:
        super().__init__(f"the broker refused {topic}: {reason}")


class Link(aiomqtt.Client):
    """Use once. With `persistent`, the broker keeps the session, and each message until `acknowledge`."""

    def __init__(
        self,
        *,
        endpoint: Endpoint,
        client_id: str,
        version_5: bool,
        timeout_s: float,
        will: aiomqtt.Will | None = None,
        persistent: bool = False,
    ) -> None:
        session: dict[str, Any] = {"clean_session": not persistent}
        if version_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            if persistent:
                properties.SessionExpiryInterval = _SESSION_EXPIRY_S
                properties.ReceiveMaximum = _UNACKNOWLEDGED
            session = {"protocol": aiomqtt.ProtocolVersion.V5, "clean_start": not persistent, "properties": properties}
        self._answers: dict[int, asyncio.Future[ReasonCode]] = {}
        self._answers_heard = 0
        self._abandoned = False
        self._version_5 = version_5
        self.endpoint = endpoint
        super().__init__(
            endpoint.host,
            endpoint.port,
            username=endpoint.username,
            password=endpoint.password,
            tls_context=endpoint.tls,
            identifier=client_id,
            will=will,
            keepalive=_KEEPALIVE_S,
            timeout=timeout_s,
            logger=_library_log,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **session,
        )
        self._client.manual_ack_set(persistent)

    async def send(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Returns only once the broker has taken the message. Calls go out in the order they are made."""
        self._check()
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        answer = self._answers[sent.mid] = self._loop.create_future()
        try:
            heard = None
            while not answer.done() and heard != self._answers_heard:  # a slow line is not a dead one
                heard = self._answers_heard
                await self.wait(answer, self.timeout)
        finally:
            del self._answers[sent.mid]
        if not answer.done():
            raise aiomqtt.MqttError(f"no answer from the broker in {self.timeout:g} s")
        if answer.result().is_failure:
            raise RefusedError(topic, answer.result())

    async def listen(self, topic: str) -> None:
        """Under MQTT 5, retained messages come only if the session did not have this subscription."""
        if self._version_5:
            options = SubscribeOptions(qos=1, retainHandling=SubscribeOptions.RETAIN_SEND_IF_NEW_SUB)
            (answer,) = await self.subscribe(topic, options=options)
        else:
            (answer,) = await self.subscribe(topic, qos=1)
        if isinstance(answer, ReasonCode) and answer.is_failure:
            raise RefusedError(topic, answer)

    async def receive(self, *, gather_s: float) -> list[aiomqtt.Message]:
        """Waits for a message, and returns it with those that follow within `gather_s`."""
        messages = [await anext(self.messages)]
        await asyncio.sleep(gather_s)
        return messages + [self._queue.get_nowait() for _ in range(self._queue.qsize())]

    def acknowledge(self, message: aiomqtt.Message) -> None:
        self._client.ack(message.mid, message.qos)

    async def wait(self, wanted: asyncio.Future[Any], timeout_s: float) -> None:
        """Returns when it is done or the time is up, but raises as soon as the connection is lost."""
        await asyncio.wait((wanted, self._disconnected), timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
        if not wanted.done():
            self._check()

    def _check(self) -> None:
        if self._disconnected.done():
            raise aiomqtt.MqttError(f"the connection was lost: {self._disconnected.exception() or 'closed'}")

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: ReasonCode, properties: Any) -> None:
        self._answers_heard += 1
        if (answer := self._answers.get(mid)) and not answer.done():
            answer.set_result(reason_code)

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        if not self._connected.done():  # aiomqtt would wait out its timeout
            if not self._abandoned:
                self._connected.set_exception(aiomqtt.MqttError("the broker closed the connection without an answer"))
        elif not self._connected.cancelled():
            super()._on_disconnect(client, userdata, flags, reason_code, properties)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt registers the socket's number a moment later, when it may be closed, or be another socket's."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def register() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(register)

    def _client_connect(self) -> None:
        """`_dial` has done this already."""

    async def _dial(self) -> None:
        """Looks up, connects and shakes hands on a daemon thread: the loop's executor would hold up the exit."""
        dialled: Future[None] = Future()
        dialled.set_running_or_notify_cancel()

        def dial() -> None:
            try:
                aiomqtt.Client._client_connect(self)
                dialled.set_result(None)
            except Exception as error:
                dialled.set_exception(aiomqtt.MqttError(error))
            if self._abandoned:
                self._abort()

        threading.Thread(target=dial, name="mqtt-dial", daemon=True).start()
        await asyncio.wrap_future(dialled)

    def _abort(self) -> None:
        """Ends the connection with no goodbye, so the broker sends the will. paho sees that and tidies up."""
        self._abandoned = True
        self._disconnected.add_done_callback(lambda lost: lost.cancelled() or lost.exception())
        if isinstance(connection := self._client.socket(), socket.socket):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    async def __aenter__(self) -> Self:
        try:
            async with asyncio.timeout(self.timeout):
                await self._dial()
                return await super().__aenter__()
        except BaseException as error:
            self._abort()
            if isinstance(error, TimeoutError):
                raise aiomqtt.MqttError(f"no answer from the broker in {self.timeout:g} s") from None
            raise

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None and not self._disconnected.done():
                self._client.disconnect()
                await asyncio.wait((self._disconnected,), timeout=_GOODBYE_S)
        finally:
            self._abort()
