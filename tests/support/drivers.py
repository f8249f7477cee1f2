"""Stand-in C drivers under the real pyrtlsdr, rtl_tcp and SoapySDR. Each hears one tone, of -12.04 dBFS at 306 MHz."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.programs import free_port, require, wait_until

SOURCES = Path(__file__).parent / "standins"
TONE_HZ, TONE_DBFS = 306e6, -12.04


def _compile(compiler, source, out, *libraries):
    command = [require(compiler), "-O1", "-shared", "-fPIC", "-o", out, SOURCES / source, *libraries]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if "SoapySDR/Device.hpp" in result.stderr:
        require("libsoapysdr-dev")
    assert result.returncode == 0, result.stderr


@pytest.fixture(scope="session")
def driver_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drivers")
    (folder / "soapy").mkdir()
    _compile("cc", "librtlsdr.c", folder / "librtlsdr.so", "-lm")
    _compile("c++", "soapy_driver.cpp", folder / "soapy" / "standin.so", "-lSoapySDR")
    (folder / "librtlsdr.so.0").symlink_to("librtlsdr.so")
    return folder


class StandIn:
    def __init__(self, folder):
        self.folder = folder

    def set(self, fault):
        (self.folder / fault).touch()

    def clear(self, fault):
        (self.folder / fault).unlink()

    def calls(self, name):
        lines = (self.folder / "log").read_text().splitlines()
        return [float(value) for call, value in map(str.split, lines) if call == name]


@pytest.fixture
def stand_in(driver_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("STANDIN_DIR", str(tmp_path))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(driver_folder))
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(driver_folder))  # so that no real driver is loaded
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(driver_folder / "soapy"))
    monkeypatch.setitem(sys.modules, "pyrtlsdrlib", None)
    _forget_pyrtlsdr()
    yield StandIn(tmp_path)
    _forget_pyrtlsdr()


def _forget_pyrtlsdr():
    for name in [name for name in sys.modules if name.partition(".")[0] == "rtlsdr"]:
        del sys.modules[name]


@contextmanager
def real_rtl_tcp():
    """Yields its device string. Needs the `stand_in` fixture."""
    port, log = free_port(), Path(os.environ["STANDIN_DIR"]) / "rtl_tcp.log"
    command = [require("stdbuf"), "-oL", require("rtl_tcp"), "-a", "127.0.0.1", "-p", str(port)]
    with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as server:
        try:
            wait_until(lambda: "listening" in log.read_text(), "rtl_tcp")
            yield f"rtl_tcp://127.0.0.1:{port}"
        finally:
            server.kill()
