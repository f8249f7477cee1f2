import pytest

from detectors.geo import LocalPlane, distance_m


@pytest.mark.parametrize(
    ("lat", "north_m", "east_m"), [(0, 110_574, 111_320), (45, 111_132, 78_847), (-60, 111_412, 55_800)]
)
def test_a_degree_has_its_published_length(lat, north_m, east_m):
    plane = LocalPlane(lat, 0)
    assert (plane.north_m_per_deg, plane.east_m_per_deg) == pytest.approx((north_m, east_m), abs=1)


def test_the_antimeridian_is_no_barrier():
    assert distance_m(0, 179.9995, 0, -179.9995) == pytest.approx(111.32, abs=0.01)
    assert LocalPlane(0, 179.9995).to_degrees(111.32, 0) == pytest.approx((0, -179.9995))
