import pytest

from tests.support.plain_drive import METRES_PER_DEG_NORTH
from tests.support.roadside import Source, drive, everywhere


@pytest.mark.parametrize(
    ("sources", "how", "state"),
    [
        ([], {"noise_dbuv_m": 15}, "covered"),  # a leak at the limit gives 27 − 5.7 − 4.4 = 16.9 from 5 m
        ([], {"noise_dbuv_m": 19}, "deaf"),
        ([], {"calibrated": False}, "deaf"),
        ([], {"every": 15}, "fast"),
        ([Source(kind="cw", level=63, shape=everywhere)], {"cu8": True}, "overloaded"),
    ],
)
def test_stretches_cover_the_road_with_their_side_and_state(sources, how, state):
    stretches = drive(*sources, side="left", speed_m_s=20, **how).stretches
    assert {(one.side, one.state) for one in stretches} == {("left", state)}
    assert sum(one.stop_lat - one.start_lat for one in stretches) * METRES_PER_DEG_NORTH == pytest.approx(190, abs=12)


@pytest.mark.parametrize("how", [{"fix": False, "speed_m_s": 40}, {"to_m": -100, "stop": (-100, 8), "gps_error_m": 2}])
def test_no_road_is_claimed_with_no_fix_or_when_parked(how):
    assert drive(**how).stretches == []
