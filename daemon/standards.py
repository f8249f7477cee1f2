"""Limit lines by name, or from a user's limit file. Both are in one format. Light to import."""

import tomllib
from importlib.resources import files
from pathlib import Path

from daemon.limit_lines.file import parse_standard, read_limit_file
from detectors.limits.standard import Standard
from dsp.errors import InputError

DEFAULT_STANDARD = "en50083-8"
_LINES = files("detectors.limits") / "lines"


def standard_names() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _LINES.iterdir() if entry.name.endswith(".toml"))


def load_standard(name_or_path: str) -> Standard:
    name = name_or_path.strip().lower()
    if name in standard_names():
        return parse_standard(name, tomllib.loads((_LINES / f"{name}.toml").read_text(encoding="utf-8")))
    path = Path(name_or_path)
    if not path.is_file():
        raise InputError(f"{name_or_path!r} is neither a limit file nor a standard: {', '.join(standard_names())}")
    return read_limit_file(path)
