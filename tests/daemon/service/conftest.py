import json

import pytest

from tests.support.drivers import driver_folder, stand_in
from tests.support.gpsd import Gpsd
from tests.support.plain_drive import Source, write_plain_drive
from tests.support.rtl_tcp import RtlTcpServer, tones

__all__ = ["driver_folder", "stand_in"]


@pytest.fixture
def radio():
    """rtl_tcp with noise alone, 16 dB under the limit as quasi-peak."""
    with RtlTcpServer(tones({}, noise_dbfs=-50)) as server:
        yield server


@pytest.fixture
def gpsd():
    with Gpsd() as server:
        yield server


@pytest.fixture(scope="session")
def short_street(tmp_path_factory):
    """9 s at 20 m/s, with a fix each second. The van passes a leak after 3 s."""
    leak = Source(north_m=60, east_m=10, field_3m_dbuv_m=45)
    drive = write_plain_drive(tmp_path_factory.mktemp("short"), [leak], seconds=9, speed_m_s=20)
    meta = json.loads(drive.iq.read_text())
    meta["global"]["leakdrive:track"] = drive.track.name
    drive.iq.write_text(json.dumps(meta))
    drive.leak, drive.device = leak, f"file:{drive.iq}"
    return drive
