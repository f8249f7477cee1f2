"""A van as the dispatcher sees it. Its status came from the broker, so nothing here relies on its shape."""

from typing import Any

from daemon.units import parse_time_s
from daemon.web.wording import WARNINGS, number

_SILENT_S = 60.0  # a van that is online reports every few seconds
_FIGURES: dict[str, tuple[str, float]] = {
    "backlog": ("{} readings to send", 1),
    "dropped_samples": ("{} samples lost", 1),
    "dsp_load": ("DSP load {}%", 100),
    "free_disk_mb": ("{} GB free", 0.001),
}


def _is_old(time: str | None, now_s: float) -> bool:
    return time is None or now_s - parse_time_s(time) > _SILENT_S


def _is_place(lat: Any, lon: Any) -> bool:
    return all(type(each) in (int, float) for each in (lat, lon)) and abs(lat) <= 90 and abs(lon) <= 180


def _state(van: dict[str, Any], now_s: float) -> str:
    if van["last_heard"] is None:
        return "recorded"
    if van["availability"] == "offline":
        return "offline"
    return "silent" if _is_old(van["last_heard"], now_s) else "online"


def van_row(van: dict[str, Any], now_s: float) -> dict[str, object]:
    state = _state(van, now_s)
    status = van["status"] if isinstance(van["status"], dict) and state == "online" else {}
    raised = status["warnings"] if isinstance(status.get("warnings"), list) else []
    notes = [
        text.format(number(status[key] * scale, int(scale < 1)))
        for key, (text, scale) in _FIGURES.items()
        if type(status.get(key)) in (int, float) and 0 < status[key] < 1e18
    ]
    if skipped := sum(van["skipped"].values()):
        notes.append(f"unreadable messages: {skipped}")
    if _is_place(status.get("lat"), status.get("lon")) and _is_old(van["time"], now_s):
        # Its readings are still on their way, and the latest that has come may be hours old.
        van = van | {"time": van["last_heard"], "lat": status["lat"], "lon": status["lon"], "heading_deg": None}
    return {
        "label": van["vehicle"],
        "state": state,
        "heard_s": van["last_heard"] and parse_time_s(van["last_heard"]),
        "placed_s": van["time"] and parse_time_s(van["time"]),
        "stale": _is_old(van["time"], now_s),
        "warnings": [title for name, (title, _) in WARNINGS.items() if name in raised],
        "notes": notes,
        **{key: van[key] for key in ("lat", "lon", "heading_deg")},
    }
