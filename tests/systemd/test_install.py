"""The install script under a staging root. pip is a stand-in here, since it needs the network and a minute."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.programs import require

CHECKOUT = Path(__file__).parents[2]
PYTHON = f"""
case "$2" in
    venv) mkdir -p "$3/bin" && cp "$0" "$3/bin/python" ;;
    pip) echo "$@" > "$0.asked" ;;
    *) exec "{sys.executable}" "$@" ;;
esac
"""


@pytest.fixture
def root(tmp_path):
    return tmp_path / "staging root"


@pytest.fixture
def install(tmp_path, root):
    def run(**programs):
        tools = tmp_path / "tools"
        tools.mkdir(exist_ok=True)
        for name, body in {"python3": PYTHON, **programs}.items():
            (tools / name).write_text(f"#!/bin/sh\n{body}")
            (tools / name).chmod(0o755)
        environment = {**os.environ, "PATH": f"{tools}:{os.environ['PATH']}"}
        command = [CHECKOUT / "systemd/install.sh", "--root", root]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    return run


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file() and not path.is_symlink()}


def test_puts_each_file_where_the_system_looks(install, root):
    assert install().returncode == 0
    assert (root / "opt/leakdrive/bin/python.asked").read_text() == f"-m pip install {CHECKOUT}[rtlsdr]\n"
    assert "Type=notify" in (root / "etc/systemd/system/leakdrive.service").read_text()
    assert "blacklist dvb_usb_rtl28xxu" in (root / "etc/modprobe.d/leakdrive-blacklist.conf").read_text()
    assert 'GROUP="plugdev"' in (root / "etc/udev/rules.d/60-leakdrive.rules").read_text()
    assert (root / "etc/leakdrive/leakdrive.toml").stat().st_mode & 0o777 == 0o640


def test_the_user_is_in_the_group_that_owns_the_radio(install, root):
    if os.geteuid():
        pytest.skip("systemd-sysusers needs root, even for a staging root")
    install()
    subprocess.run([require("systemd-sysusers"), "--root", root], check=True, capture_output=True)
    groups = [line.split(":") for line in (root / "etc/group").read_text().splitlines()]
    assert [members for name, _, _, members in groups if name == "plugdev"] == ["leakdrive"]


def test_a_second_run_changes_nothing_and_keeps_the_config(install, root):
    install()
    (root / "etc/leakdrive/leakdrive.toml").write_text('vehicle = "van-7"\n')
    before = contents(root)
    assert install().returncode == 0
    assert contents(root) == before


@pytest.mark.parametrize(("programs", "cause"), [({"getconf": "echo 32"}, "32-bit"), ({"python3": "exit 1"}, "3.11")])
def test_refuses_an_unfit_system_before_writing(install, root, programs, cause):
    refused = install(**programs)
    assert refused.returncode == 2
    assert cause in refused.stderr
    assert not root.exists()
