import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.config import model
from daemon.config.load import load_config, load_toml
from dsp.errors import InputError
from tests.support.iq_files import damaged

CLEAN = """\
# Wagen Köln
vehicle = "Köln 1"
data_dir = "drives"
ambient = "ambient.csv"

[[receiver]]
device = "file:iq/street.sigmf-meta"
sample_rate = "2.4M"
gain_db = 30
full_scale_dbuv = "70 dB"
antenna_factor_db = 'tables\\antenna.csv'
cable_loss_db = "10m.s2p"

[[channel]]
frequency = "306 MHz"

[mqtt]
url = "mqtts://broker"
ca_file = "/etc/ca.pem"
password_file = "../password"

[web]
tiles = "town.mbtiles"
"""
SECTIONS = [one for one in vars(model).values() if isinstance(one, type) and model.Section in one.__bases__]
KEYS = sorted({key for section in SECTIONS for key in section.model_fields})


@pytest.fixture
def read(tmp_path):
    def config(text, encoding="utf-8"):
        (tmp_path / "van.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "van.toml")

    return config


def test_paths_are_relative_to_the_config(read, tmp_path):
    (tmp_path / "town.toml").touch()
    config = read('standard = "town.toml"\n' + CLEAN)
    (receiver,) = config.receiver
    assert (config.data_dir, config.ambient) == (tmp_path / "drives", tmp_path / "ambient.csv")
    assert (config.standard, config.web.tiles) == (f"{tmp_path}/town.toml", f"{tmp_path}/town.mbtiles")
    assert (config.mqtt.ca_file, config.mqtt.password_file) == (Path("/etc/ca.pem"), tmp_path / "../password")
    assert receiver.device == f"file:{tmp_path}/iq/street.sigmf-meta"
    assert (receiver.antenna_factor_db, receiver.cable_loss_db) == (
        tmp_path / "tables/antenna.csv",
        tmp_path / "10m.s2p",
    )
    assert (receiver.full_scale_dbuv, receiver.sample_rate, config.channel[0].frequency) == (70, 2.4e6, 306e6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_from_windows_reads_like_a_clean_one(read, encoding):
    assert read(CLEAN.replace("\n", "\r\n"), encoding) == read(CLEAN)


RECEIVER, CHANNEL = "[[receiver]]\n", '[[channel]]\nfrequency = "306M"\n'
MISTAKES = {
    'vehicel = "a"': "unknown key 'vehicel'; did you mean `vehicle`",
    RECEIVER * 2 + "gain = 3": r"'gain' in receiver\[2\]; did you mean `gain_db`",
    CHANNEL + 'standard = "k60"': "belongs at the top",
    "gain_db = 3": r"belongs under \[\[receiver\]\]",
    '[[channels]]\nfrequency = "306M"': "did you mean `channel`",
    '[[channel]]\nfrequncy = "306M"': "did you mean `frequency`",
    "[receiver]\ngain_db = 3": "double brackets",
    'gps = "localhost"': r"write \[gps\]",
    "receiver = []": "receiver",
    RECEIVER + 'antenna_side = "rigth"': r"receiver\[1\].antenna_side = 'rigth' .* `right`",
    RECEIVER + 'gain_db = "auto"': "gain_db = 'auto' must be a number",
    RECEIVER + "gain_db = true": "`gain_db` cannot be true or false",
    RECEIVER + "full_scale_dbuv = nan": r"full_scale_dbuv = nan must be a finite number$",
    RECEIVER + "antenna_factor_db = 1e9": r"antenna_factor_db = .* 200$",
    RECEIVER + 'full_scale_dbuv = "-37 dBm"': "plain number",
    RECEIVER + 'cable_loss_db = "1,5"': "decimal point",
    RECEIVER + "cable_loss_db = 1,5": "line 2.*decimal point",
    RECEIVER + "cable_loss_db = -1.5": "cable_loss_db: -1.5 would be a gain",
    RECEIVER + 'cable_loss_db = "-2"': "would be a gain",
    RECEIVER + "sample_rate = 2.4": "sample_rate: .* like 2.4M",
    "[[channel]]\nfrequency = 306": 'as in "306 MHz"',
    "[[channel]]\nfrequency = 306 MHz": "in quotes",
    CHANNEL + "receiver = 2": r"channel\[1\].receiver is 2",
    CHANNEL + 'until = "300M"': r"channel\[1\]: `until` must be above",
    'standard = "en50083"': "did you mean `en50083-8`",
    "vehicle = “van”": "plain quotes",
    'data_dir = "C:\\Users"': "write / in place",
    'data_dir = "drives\\new"': "write / in place",
    'vehicle = "a"\nvehicle = "b"': "given twice",
    "a = " + "[" * 5000: "too deeply",
    "a." * 5000 + "b = 1": "limit",
    '1."#".' * 5000 + "b = 1": "limit",
    "#" * 2_000_000: "limit",
}


@pytest.mark.parametrize("text", MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_names_the_key_and_the_cure(read, text):
    with pytest.raises(InputError, match=MISTAKES[text]):
        read(text + "\n")


@pytest.mark.parametrize("name", ["", "a/b", "a+", "#", "..", "$SYS", "a\\\\b", " a", "a\\n", "a:b", "x" * 65])
def test_a_vehicle_name_must_suit_topics_and_files(read, name):
    with pytest.raises(InputError, match="vehicle"):
        read(f'vehicle = "{name}"')


@pytest.mark.parametrize(
    "line", ["password = 4711", "password = x4711", 'pasword = "4711"', 'password = ["4711"]', 'password = "4711']
)
def test_a_mistake_never_shows_a_secret(read, tmp_path, line):
    with pytest.raises(InputError) as failure:
        read(f'[mqtt]\nurl = "mqtt://van:4711@broker"\n{line}\n')
    assert "4711" not in str(failure.value).replace(str(tmp_path), "")


def test_a_config_prints_without_its_secrets(read):
    assert "hush" not in repr(read('[mqtt]\nurl = "mqtt://van:hush@broker"\npassword = "hush"\n[web]\ntoken = "hush"'))


@given(
    place=st.sampled_from([(section, key) for section in SECTIONS for key in section.model_fields]),
    value=st.sampled_from(
        ["1", "-1e308", "9" * 400, "inf", "true", '""', '"~x/a"', '"\\u0000"', "[1]", "{}", "12:00:00"]
    ),
)
@settings(max_examples=300)
def test_any_value_of_any_key_is_taken_or_refused(tmp_path_factory, place, value):
    section, key = place
    keys = {name: '"306M"' for name, field in section.model_fields.items() if field.is_required()} | {key: value}
    (path := tmp_path_factory.getbasetemp() / "any.toml").write_text(
        "".join(map("{} = {}\n".format, keys, keys.values()))
    )
    try:
        load_toml(path, section)
    except InputError as error:
        assert key in str(error)


@given(data=damaged(CLEAN.encode(), [b'"', b"\n", b"[", b"="]))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, data):
    (path := tmp_path_factory.getbasetemp() / "damaged.toml").write_bytes(data)
    with suppress(InputError):
        assert load_config(path).receiver


def test_the_manual_names_every_key():
    manual = (Path(__file__).parents[3] / "docs" / "config.md").read_text()
    assert not set(KEYS) - set(re.findall(r"`\[*(\w+)\]*`", manual))


def test_an_accent_saved_as_two_characters_names_the_same_van(tmp_path):
    (tmp_path / "van.toml").write_text('vehicle = "Su\u0308d"', encoding="utf-8")
    assert load_config(tmp_path / "van.toml").vehicle == "Süd"
