import pytest

from daemon.config.model import Config
from daemon.pipeline.channels import describe_drive, plan_channels
from dsp.errors import InputError


def plan(*channels, **more):
    return plan_channels(Config.model_validate({"channel": channels, **more}))


@pytest.mark.parametrize(
    ("standard", "frequency", "expected"),
    [
        ("en50083-8", "306M", (120e3, "quasi_peak", 27)),
        ("en50083-8", "5M", (9e3, "quasi_peak", 34)),
        ("en50083-8", "1.2G", (1e6, "peak", 50)),
        ("k60-peak", "100k", (200, "peak", 72)),
    ],
)
def test_a_channel_takes_its_bandwidth_and_detector_from_the_limit(standard, frequency, expected):
    (channel,) = plan({"frequency": frequency}, standard=standard)
    assert (channel.rbw_hz, channel.detector, channel.limit_dbuv_m) == expected


def test_a_carrier_is_measured_in_200_hz_against_the_same_limit():
    (channel,) = plan({"frequency": "612M", "signal": "carrier", "offset_db": -6})
    assert (channel.rbw_hz, channel.limit_dbuv_m, channel.offset_db) == (200, 27, -6)


def test_safety_bands_are_marked():
    channels = plan(*({"frequency": one} for one in ("121.5M", "156.5M", "306M")))
    assert [channel.safety_band for channel in channels] == [True, True, False]


def test_a_range_is_stepped_by_the_rbw_to_its_end():
    channels = plan({"frequency": "300M", "until": "300.36M"})
    assert [channel.frequency_hz for channel in channels] == [300e6, 300.12e6, 300.24e6, 300.36e6]


def test_an_endless_range_is_refused():
    with pytest.raises(InputError, match="larger `step`"):
        plan({"frequency": "30M", "until": "900M", "step": 200})


def test_two_receivers_split_vhf_from_uhf_unless_told_otherwise():
    channels = plan(
        *({"frequency": one} for one in ("139M", "612M", "141M", "620M")),
        {"frequency": "140M", "receiver": 2},
        receiver=[{"full_scale_dbuv": 70, "antenna_factor_db": 11}, {"full_scale_dbuv": 60, "antenna_factor_db": 24}],
    )
    assert [(one.receiver, one.calibration_db) for one in channels] == [(0, 81), (1, 84), (0, 81), (1, 84), (1, 84)]


def test_prohibited_and_unlimited_channels_are_pointed_out(caplog):
    plan({"frequency": "110M"}, {"frequency": "1.2G"}, standard="mpt1510")
    assert "allows no carrier on the network at 110 MHz" in caplog.text
    assert "no verdict at 1200 MHz" in caplog.text


def test_a_drive_keeps_no_password():
    config = Config.model_validate({"mqtt": {"url": "mqtt://van:hunter2@broker.invalid"}})
    assert "hunter2" not in repr(describe_drive(config, [], started_s=0, source="test", simulated=True))
