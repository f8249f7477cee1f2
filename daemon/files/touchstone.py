"""Transmission over frequency from a network analyser's two-port Touchstone file, version 1 or 2."""

import math
import re
from collections.abc import Iterator

from daemon.files.table import FREQUENCY_UNITS_HZ
from dsp.errors import InputError


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.lower().split("\n"), 1):
        if line := line.partition("!")[0].strip():
            yield number, line


def _options(line: str, name: str) -> tuple[float, str]:
    """Hz per unit, and the number format. What the line leaves out is GHz and MA, as the format lays down."""
    unit_hz, form = 1e9, "ma"
    for word in re.sub(r"\br\b.*?(?=\s[a-z]|$)", "", line[1:]).split():
        if word in FREQUENCY_UNITS_HZ:
            unit_hz = FREQUENCY_UNITS_HZ[word]
        elif word in ("db", "ma", "ri"):
            form = word
        elif word != "s":
            raise InputError(
                f"{name}: {word!r} in the option line; only S parameters are read, as in '# MHz S DB R 50'"
            )
    return unit_hz, form


def _numbers(line: str, where: str) -> list[float]:
    try:
        # Some analysers' PC programs write decimal commas, and -inf dB for what they did not measure.
        return [float(word.replace(",", ".")) for word in line.split()]
    except ValueError:
        raise InputError(f"{where}: {line[:60]!r} is not a row of numbers") from None


def _decibels(first: float, second: float, form: str) -> float:
    if form == "db":
        return first
    magnitude = first if form == "ma" else math.hypot(first, second)
    return 20 * math.log10(magnitude) if magnitude > 0 else math.nan


def parse_s21_db(text: str, name: str) -> list[tuple[float, float]]:
    """Pairs of frequency in Hz and S21 in dB."""
    options: tuple[float, str] | None = None
    width, s21_at, in_data = 9, 3, True
    row: list[float] = []
    points: list[tuple[float, float]] = []
    for number, line in _lines(text):
        where = f"{name}, line {number}"
        if line.startswith("#"):
            options = options or _options(line, name)
        elif line.startswith("["):
            keyword, _, value = (part.strip() for part in line[1:].partition("]"))
            in_data = keyword == "network data"
            if keyword == "number of ports" and value != "2":
                raise InputError(f"{where}: only two-port files are read")
            if keyword == "matrix format" and value != "full":
                width, s21_at = 7, 3
            if keyword == "two-port data order" and value == "12_21" and width == 9:
                s21_at = 5
        elif in_data:
            if options is None:
                raise InputError(f"{where}: no option line gives the units; begin with one such as '# MHz S DB R 50'")
            unit_hz, form = options
            numbers = _numbers(line, where)
            if not row and len(numbers) == 5 and points and numbers[0] * unit_hz <= points[-1][0]:
                break  # an amplifier's noise figures follow its S parameters
            if len(numbers) % 2 == bool(row) or len(row) + len(numbers) > width:
                raise InputError(f"{where}: a two-port row has a frequency and {width - 1} numbers")
            row += numbers
            if len(row) == width:
                points.append((round(row[0] * unit_hz, 3), _decibels(row[s21_at], row[s21_at + 1], form)))
                if not all(map(math.isfinite, points[-1])) or row[0] < 0:
                    raise InputError(f"{where}: no usable frequency and S21; was transmission measured?")
                row = []
    if row or not points:
        raise InputError(f"{name} is cut short, or holds no two-port data")
    return points
