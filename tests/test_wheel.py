"""The wheel as a user gets it: in an environment of its own, away from the checkout, and not as root."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import pytest

from tests.support.programs import free_port, wait_for_port, wait_until

CHECKOUT = Path(__file__).resolve().parents[1]
NOBODY = 65534


@pytest.fixture
def home():
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are closed to other users
        Path(folder).chmod(0o777)
        yield Path(folder)


@pytest.fixture
def start(home):
    """Starts the installed command. Run by root, it gives up root, and so cannot write to the installation."""
    root = os.geteuid() == 0
    python = "/usr/bin/python3" if root else sys.executable  # root's own Python may be in root's home
    subprocess.run([sys.executable, "-m", "build", "--outdir", home / "dist", CHECKOUT], check=True)
    subprocess.run([python, "-m", "venv", "--without-pip", home / "env"], check=True, umask=0o022)
    pip = [sys.executable, "-m", "pip", "--python", home / "env/bin/python"]
    subprocess.run([*pip, "install", "--quiet", "--no-compile", *home.glob("dist/*.whl")], check=True, umask=0o022)
    user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if root else {}
    started = []

    def start(*arguments):
        command = [home / "env/bin/leakdrive", *arguments]
        env = {"HOME": str(home), "PYTHONPYCACHEPREFIX": str(home / "bytecode")}
        started.append(subprocess.Popen(command, cwd=home, env=env, stdout=subprocess.PIPE, text=True, **user))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def output(process):
    printed = process.communicate()[0]
    assert process.returncode == 0
    return printed


def test_the_wheel_runs_demo_report_and_run(start, home):
    assert "Found 4 of 4 planted leaks, and no others" in output(start("demo", "--out", "demo"))
    output(start("report", "demo/drive.sqlite", "--out", "report.html"))
    page = (home / "report.html").read_text()
    assert [leak["id"] in page for leak in json.loads(output(start("leaks", "demo/drive.sqlite", "--json")))] == [
        True
    ] * 4

    port = free_port()
    (home / "van.toml").write_text(
        f'data_dir = "van"\n[[receiver]]\ndevice = "simulator"\n[web]\nlisten = "127.0.0.1:{port}"\n'
    )
    van = start("run", "--config", "van.toml")
    wait_for_port(port)
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://127.0.0.1:{port}/") as reply:
        assert b"leaflet" in reply.read()

    def readings():
        drives = list(home.glob("van/*.sqlite"))
        return (
            drives
            and start("export", *drives, "--what", "readings", "--format", "jsonl", "--out", "-").communicate()[0]
        )

    wait_until(readings, "a stored reading", timeout_s=300)
    van.send_signal(signal.SIGTERM)
    output(van)
