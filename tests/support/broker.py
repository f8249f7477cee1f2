"""A real Mosquitto on loopback, and a subscriber that shares no code with the product."""

import asyncio
import getpass
import json
import math
import signal
import subprocess
import threading
from contextlib import asynccontextmanager
from dataclasses import dataclass
from unittest.mock import patch

import paho.mqtt.client as paho

from daemon.config.model import MqttConfig
from daemon.mqtt.publisher import Publisher
from tests.support.programs import free_port, require, wait_for_port, wait_until


async def eventually(condition, what):
    """`wait_until` for a test whose event loop must keep turning."""
    return await asyncio.to_thread(wait_until, condition, what)


class Broker:
    """`with Broker(folder) as broker`. It keeps its port over `stop` and `start`, and has it before the first start."""

    def __init__(self, folder, *, settings="", users=None, acl=None):
        self.folder = folder / "broker"
        self.folder.mkdir(exist_ok=True)
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        lines = [
            f"user {getpass.getuser()}",  # as root it would change to a user who cannot read the test's files
            f"persistence_location {self.folder}/",
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {'false' if users else 'true'}",
            settings,
        ]
        if users:
            passwords = self.folder / "passwords"
            passwords.write_text("")
            for name, password in users.items():
                subprocess.run([require("mosquitto_passwd"), "-b", passwords, name, password], check=True)
            lines.append(f"password_file {passwords}")
        if acl is not None:
            (self.folder / "acl").write_text(acl)
            lines.append(f"acl_file {self.folder / 'acl'}")
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")

    def start(self):
        with (self.folder / "log").open("a") as log:
            command = [require("mosquitto"), "-c", self.folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for_port(self.port)

    def stop(self):
        if self.process:
            self.thaw()
            self.process.terminate()
            self.process.wait()
            self.process = None

    def freeze(self):
        """Connections stay open and new ones are accepted, but nothing is answered."""
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


@dataclass
class Heard:
    topic: str
    payload: bytes
    qos: int
    retained: bool

    @property
    def json(self):
        return json.loads(self.payload)


class Subscriber:
    """`with Subscriber(broker) as heard`: subscribed on entry, and listening on a thread."""

    def __init__(self, broker, topic="leakdrive/#", *, login=None):
        self.messages = []
        self._port = broker.port
        self._subscribed = threading.Event()
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._client.reconnect_delay_set(0.1, 0.1)
        if login:
            self._client.username_pw_set(*login)
        self._client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self._client.on_subscribe = lambda *_: self._subscribed.set()
        self._client.on_message = lambda _client, _data, message: self.messages.append(
            Heard(message.topic, message.payload, message.qos, bool(message.retain))
        )

    def under(self, kind):
        """The messages on `leakdrive/<vehicle>/<kind>` and below it."""
        return [message for message in list(self.messages) if message.topic.split("/")[2] == kind]

    def readings(self):
        return [record for message in self.under("readings") for record in message.json]

    def leaks(self):
        """The last word on each leak, by id."""
        return {message.json["id"]: message.json for message in self.under("leaks")}

    def publish(self, topic, payload, *, retain=False, qos=1):
        payload = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        self._client.publish(topic, payload, qos=qos, retain=retain).wait_for_publish(60)

    def __enter__(self):
        self._client.connect("127.0.0.1", self._port)
        self._client.loop_start()
        wait_until(self._subscribed.is_set, "the subscription")
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()


@asynccontextmanager
async def publishing(broker, data_dir, *, vehicle="van-1", **keys):
    """The product's publisher, hurried, and stopped as the service stops it."""
    config = MqttConfig(url=broker.url, **keys)
    publisher = Publisher(config=config, vehicle=vehicle, data_dir=data_dir, status=lambda: {"fix_age_s": math.nan})
    task = asyncio.create_task(publisher.run())
    with patch("daemon.mqtt.publisher._LOOK_S", 0.1):
        try:
            yield publisher
        finally:
            await publisher.close()
            await task
