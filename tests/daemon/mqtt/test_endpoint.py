import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.config.model import MqttConfig
from daemon.mqtt.endpoint import load_endpoint
from dsp.errors import InputError
from tests.support.certificates import issue


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("mqtt://broker.example", "mqtt://broker.example:1883"),
        ("MQTTS://broker.example/", "mqtts://broker.example:8883"),
        ("mqtt://van:hunter2@[::1]:99", "mqtt://[::1]:99"),
    ],
)
def test_reads_the_url(url, shown):
    endpoint = load_endpoint(MqttConfig(url=url))
    assert str(endpoint) == shown
    assert "hunter2" not in repr(endpoint)


def test_the_password_comes_from_any_of_four_places(tmp_path, monkeypatch):
    monkeypatch.setenv("VAN_PASSWORD", "p@ss wörd")
    (tmp_path / "password").write_bytes("p@ss wörd\r\n".encode("utf-8-sig"))
    for keys in (
        {"password": "p@ss wörd"},
        {"password_file": tmp_path / "password"},
        {"password_env": "VAN_PASSWORD"},
        {"url": "mqtt://van:p%40ss%20w%C3%B6rd@broker.example"},
    ):
        endpoint = load_endpoint(MqttConfig(**{"url": "mqtt://van@broker.example", **keys}))
        assert (endpoint.username, endpoint.password) == ("van", "p@ss wörd")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"url": "http://van:hunter2@broker.example"}, "mqtt://HOST"),
        ({"url": "mqtt://van:hunter2/x@broker.example"}, "percent-encoded"),
        ({"url": "mqtt://van:12#hunter2@broker.example"}, "percent-encoded"),
        ({"url": "mqtt://van:hunter2@broker.example", "password": "hunter2"}, "once"),
        ({"password": "hunter2"}, "mqtt.username"),
        ({"username": "van", "password_env": "hunter2"}, "password_env"),
        ({"username": "van", "password_file": "absent"}, "password_file"),
        ({"ca_file": "ca.pem"}, "mqtts://"),
        ({"url": "mqtts://broker.example", "ca_file": __file__}, "ca_file"),
        ({"url": "mqtts://broker.example", "cert_file": __file__}, "cert_file"),
        ({"url": "mqtts://broker.example", "key_file": __file__}, "cert_file"),
    ],
)
def test_names_the_fault_and_never_the_password(keys, cause):
    with pytest.raises(InputError, match=cause) as refused:
        load_endpoint(MqttConfig(**{"url": "mqtt://broker.example", **keys}))
    assert "hunter2" not in str(refused.value)


def test_a_locked_key_is_refused_without_a_prompt(tmp_path):
    certificate, key = issue(tmp_path, "van")
    locked = tmp_path / "locked.key"
    subprocess.run(["openssl", "pkey", "-in", key, "-aes128", "-passout", "pass:abcd", "-out", locked], check=True)
    with pytest.raises(InputError, match="passphrase"):
        load_endpoint(MqttConfig(url="mqtts://broker.example", cert_file=certificate, key_file=locked))


@given(st.text(":/@[]#?%.a1 é", max_size=14))
def test_any_url_is_read_or_refused(rest):
    try:
        assert 0 < load_endpoint(MqttConfig(url=f"mqtt://{rest}")).port < 65536
    except InputError as error:
        assert "mqtt." in str(error)


@pytest.mark.parametrize("text", ["", "van-1\nsecret\n"])
def test_a_password_file_holds_one_line(tmp_path, text):
    (tmp_path / "password").write_text(text)
    with pytest.raises(InputError, match="on one line"):
        load_endpoint(MqttConfig(url="mqtt://127.0.0.1:1", username="van-1", password_file=tmp_path / "password"))
