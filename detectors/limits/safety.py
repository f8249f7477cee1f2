"""The safety-of-life bands of EN 50083-8:2002, Annex B."""

_BANDS_HZ = (
    (74.8e6, 75.2e6, "ILS marker beacons"),
    (108e6, 117.975e6, "VOR and ILS"),
    (121.45e6, 121.55e6, "distress beacons"),
    (156.525e6, 156.525e6, "maritime DSC"),
    (156.7625e6, 156.8375e6, "maritime distress"),
    (242.95e6, 243.05e6, "distress beacons"),
    (406.0e6, 406.1e6, "distress beacons"),
)


def safety_bands(start_hz: float, stop_hz: float) -> list[tuple[float, float, str]]:
    """Start, stop and service of each band that touches the range."""
    return [band for band in _BANDS_HZ if band[0] <= stop_hz and start_hz <= band[1]]


def safety_band(frequency_hz: float, rbw_hz: float = 0) -> str | None:
    """The service whose band a channel touches, if any."""
    touched = safety_bands(frequency_hz - rbw_hz / 2, frequency_hz + rbw_hz / 2)
    return touched[0][2] if touched else None
