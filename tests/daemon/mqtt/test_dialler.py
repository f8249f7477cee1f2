import asyncio
import socket
from contextlib import suppress

import aiomqtt
import pytest

from daemon.config.model import MqttConfig
from daemon.mqtt.dialler import Dialler
from daemon.mqtt.link import RefusedError
from tests.support.broker import Broker, Subscriber, eventually
from tests.support.certificates import issue


async def send_one(url, *, timeout_s=30, **keys):
    async with Dialler(config=MqttConfig(url=url, **keys), client_id="test", timeout_s=timeout_s).connect() as link:
        await link.send("leakdrive/van-1/status", b"{}")


def tls_broker(folder, authority, *, address="127.0.0.1", settings=""):
    certificate, key = issue(folder, "server", signed_by=authority, address=address)
    broker = Broker(folder, settings=f"cafile {authority[0]}\ncertfile {certificate}\nkeyfile {key}\n{settings}")
    broker.url = broker.url.replace("mqtt:", "mqtts:")
    return broker


async def test_tls_trusts_only_the_given_authority(tmp_path):
    authority, stranger = issue(tmp_path, "ca"), issue(tmp_path, "stranger")
    with tls_broker(tmp_path, authority) as broker:
        await send_one(broker.url, ca_file=authority[0])
        for trusted in (stranger[0], None):
            with pytest.raises(aiomqtt.MqttError, match="CERTIFICATE_VERIFY_FAILED"):
                await send_one(broker.url, ca_file=trusted)


async def test_tls_checks_the_name(tmp_path):
    authority = issue(tmp_path, "ca")
    with (
        tls_broker(tmp_path, authority, address="127.0.0.9") as broker,
        pytest.raises(aiomqtt.MqttError, match="mismatch"),
    ):
        await send_one(broker.url, ca_file=authority[0])


async def test_a_client_certificate_logs_in(tmp_path):
    authority = issue(tmp_path, "ca")
    certificate, key = issue(tmp_path, "van-1", signed_by=authority)
    with tls_broker(tmp_path, authority, settings="require_certificate true\nuse_identity_as_username true") as broker:
        await send_one(broker.url, ca_file=authority[0], cert_file=certificate, key_file=key)
        assert "u'van-1'" in (broker.folder / "log").read_text()
        with pytest.raises(aiomqtt.MqttError, match="closed the connection"):
            await send_one(broker.url, ca_file=authority[0])


async def test_a_password_logs_in(tmp_path):
    with Broker(tmp_path, users={"van-1": "right"}) as broker:
        await send_one(broker.url, username="van-1", password="right")
        with pytest.raises(aiomqtt.MqttError, match="Not authorized"):
            await send_one(broker.url, username="van-1", password="wrong")


async def test_a_message_that_the_acl_drops_does_not_count_as_sent(tmp_path):
    with Broker(tmp_path, acl="topic leakdrive/van-2/#") as broker, pytest.raises(RefusedError, match="Not authorized"):
        await send_one(broker.url)


async def test_a_send_as_the_connection_closes_leaves_nothing_on_the_loop(tmp_path, caplog):
    with Broker(tmp_path) as broker:
        async with Dialler(config=MqttConfig(url=broker.url), client_id="test").connect() as link:
            sending = asyncio.create_task(link.send("leakdrive/van-1/status", b"{}"))
            await asyncio.sleep(0)
            link._client._sock_close()  # as paho does on reading the end of the stream
            await asyncio.sleep(0)
            sending.cancel()
    assert "Exception in callback" not in caplog.text


async def test_a_silent_broker_times_out(tmp_path):
    with Broker(tmp_path) as broker, pytest.raises(aiomqtt.MqttError, match="no answer"):
        broker.freeze()
        await send_one(broker.url, timeout_s=0.2)


async def test_falls_back_for_a_broker_without_mqtt_5(tmp_path):
    """Mosquitto cannot be told to refuse version 5, so a relay in front of it does, as MQTT 3.1.1 §3.1.2.2 says."""

    async def copy(reader, writer):
        with suppress(OSError):
            while data := await reader.read(4096):
                writer.write(data)
        writer.close()

    async def relay(reader, writer):
        hello = await reader.read(4096)
        if b"MQTT\x05" in hello:
            writer.write(b"\x20\x02\x00\x01")
            writer.close()
            return
        inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", broker.port)
        inner_writer.write(hello)
        await asyncio.gather(copy(reader, inner_writer), copy(inner_reader, writer))

    with Broker(tmp_path) as broker, Subscriber(broker) as heard:
        async with await asyncio.start_server(relay, "127.0.0.1", 0, family=socket.AF_INET) as server:
            await send_one(f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}")
            await eventually(lambda: heard.under("status"), "the message")


async def test_a_persistent_session_repeats_what_was_not_acknowledged(tmp_path):
    with Broker(tmp_path) as broker, Subscriber(broker) as other:
        dialler = Dialler(config=MqttConfig(url=broker.url), client_id="test", persistent=True)
        async with dialler.connect() as link:
            await link.listen("leakdrive/#")
            other.publish("leakdrive/van-1/readings", "stored")
            link.acknowledge(*await link.receive(gather_s=0))
            other.publish("leakdrive/van-1/readings", "not stored")
            await link.receive(gather_s=0)
        async with dialler.connect() as link:
            assert [message.payload for message in await link.receive(gather_s=0)] == [b"not stored"]
