"""The safety-of-life bands of EN 50083-8:2002, Annex B."""

SAFETY_BANDS_HZ = (
    (74.8e6, 75.2e6, "ILS marker beacons"),
    (108e6, 117.975e6, "VOR and ILS"),
    (121.45e6, 121.55e6, "distress beacons"),
    (156.525e6, 156.525e6, "maritime DSC"),
    (156.7625e6, 156.8375e6, "maritime distress"),
    (242.95e6, 243.05e6, "distress beacons"),
    (406.0e6, 406.1e6, "distress beacons"),
)


def safety_band(frequency_hz: float, rbw_hz: float = 0) -> str | None:
    """The service whose band a channel touches, if any."""
    low_hz, high_hz = frequency_hz - rbw_hz / 2, frequency_hz + rbw_hz / 2
    return next(
        (name for start_hz, stop_hz, name in SAFETY_BANDS_HZ if start_hz <= high_hz and low_hz <= stop_hz), None
    )
