"""Finds the table in a CSV file: its delimiter, its header, and the titles and notes around it."""

import csv
import io
import logging
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from daemon.files.numbers import split_quantity
from dsp.errors import InputError

log = logging.getLogger(__name__)

MAX_ROWS = 500_000
MAX_CELLS = 5_000_000
_TITLE_ROWS = 200  # the header is looked for within these
_COMMENT_MARKS = ("#", "!", "//")
_DATE_OR_TIME = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d|\d\d?:\d\d")
_UNIT = re.compile(r"|-|[(\[].*[)\]]|[kmg]?hz|db\S*|[µμum]?v(/m)?|m|m/s|km/h|deg|°|utc", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]  # trimmed, with no blank ones at the end


class Layout(NamedTuple):
    delimiter: str
    headers: tuple[str, ...]  # none if the file has no header row
    rows: list[Row]
    titles: list[str]  # the lines above the table


def _is_value(cell: str) -> bool:
    return bool(split_quantity(cell) or _DATE_OR_TIME.match(cell))


def _has_values(row: Row) -> bool:
    return any(map(_is_value, row.cells))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _find_delimiter(text: str) -> str:
    if declared := re.match(r'"?sep=([^\n"])', text, re.IGNORECASE):
        return declared[1]
    lines = [re.sub(r'"[^"]*"', "0", line).strip() for line in text[:50_000].split("\n")]
    lines = [line for line in lines if line and not line.startswith(_COMMENT_MARKS)]
    data = [line for line in lines if re.match(r"[-+−.]?\d", line)] or [
        line for line in lines if re.search(r"\d", line)
    ]
    data = data or lines
    for delimiter in ";\t|":
        if sum(delimiter in line for line in data) * 2 > len(data):
            return delimiter
    columns = [[split_quantity(word) for word in line.split()] for line in data]
    spaced = sum(len(row) > 1 and all(cell and cell.digits[-1].isdigit() for cell in row) for row in columns)
    if spaced * 2 > len(data):
        return " "
    # One name above rows such as 27,5 heads one column with decimal commas.
    named = [line for line in lines if line not in data]
    if named and not any("," in line for line in named) and len(named[-1].split("(")[0].split()) == 1:
        return ";" if all(split_quantity(line) for line in data) else ","
    return ","


def _split_spaced(line: str) -> list[str]:
    """A unit stays with the word before it; where some words are set further apart, only those gaps part cells."""
    line = line.strip()
    if not line[:1].isdigit() and re.search(r"\s\s", line):
        return re.split(r"\s\s+", line)
    return re.split(r"\s+(?![(\[\s]|[kKMG]?Hz\b|dB)", line)


def _clean(cell: str) -> str:
    cell = " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split())
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and _is_value(cell[1:]) else cell


def _split_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    if text.count("\n") > MAX_ROWS or text.count(delimiter) > MAX_CELLS:
        raise InputError(f"{name} is past the limit of {MAX_ROWS} rows or {MAX_CELLS} cells")
    lines = io.StringIO(text)
    if delimiter == " ":
        numbered = ((number, _split_spaced(line)) for number, line in enumerate(lines, 1))
    else:
        # A quote in a comment opens no cell.
        plain = (line.replace('"', "") if line.startswith(_COMMENT_MARKS) else line for line in lines)
        reader = csv.reader(plain, delimiter=delimiter, skipinitialspace=True)
        numbered = ((reader.line_num, cells) for cells in reader)
    try:
        for number, raw in numbered:
            if any(cell.count("\n") > 1 and cell.count(delimiter) > 1 for cell in raw if "\n" in cell):
                raise InputError(f"{name}, line {number} or above: a quote is opened and never closed")
            cells = [_clean(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, tuple(cells))
    except csv.Error as error:
        raise InputError(f"{name} is not a table: {error}") from None


def _find_header(rows: list[Row]) -> int | None:
    """The row of words with the longest run of like rows of values under it."""
    shapes = [tuple(map(_is_value, row.cells)) for row in rows[: 2 * _TITLE_ROWS]]
    best, best_run = None, 0
    for index, row in enumerate(rows[: min(_TITLE_ROWS, len(rows) - 1)]):
        below = shapes[index + 1]
        if any(shapes[index]) or not any(below) or _filled(row) < min(2, _filled(rows[index + 1])):
            continue
        column = below.index(True)
        like = [shape[column : column + 1] == (True,) for shape in shapes[index + 1 :]]
        run = [*like, False].index(False)
        if run >= best_run:
            best, best_run = index, run
        if shapes[index + 1][0] and sum(below) > 1:  # plainly data, whatever follows
            return index
    return best


def _with_units(rows: list[Row], index: int) -> tuple[str, ...]:
    """The header, joined with the row above it if it holds nothing but units."""
    cells = rows[index].cells
    if index and all(map(_UNIT.fullmatch, cells)):
        above = rows[index - 1]
        if len(above.cells) >= len(cells) and not _has_values(above):
            units = [*cells, *[""] * len(above.cells)]
            return tuple(f"{word} {unit}".strip() for word, unit in zip(above.cells, units, strict=False))
    return cells


def find_layout(text: str, name: str) -> Layout:
    if "\x00" in text:
        raise InputError(f"{name} is not a text file")
    delimiter = _find_delimiter(text)
    every = list(_split_rows(text, delimiter, name))
    rows = [row for row in every if not row.cells[0].startswith(_COMMENT_MARKS) or row.cells[0] == "#"]
    index = _find_header(rows)
    if index is None and not any(map(_has_values, rows)):  # a header, and nothing under it
        index = max(reversed(range(len(rows))), key=lambda at: _filled(rows[at]), default=None)
    first = next((at for at, row in enumerate(rows) if _is_value(next(filter(None, row.cells)))), 0)
    if index is not None and first < index and sum(map(_is_value, rows[first].cells)) > 1:
        index = None  # words among the data are a bad row, and no header
    if not rows:
        raise InputError(f"{name} is empty")
    start = first if index is None else index + 1
    above = [row for row in islice(every, 2 * _TITLE_ROWS) if start == len(rows) or row.line < rows[start].line]
    headers = () if index is None else _with_units(rows, index)
    if index is None and above and len(above[-1].cells) == len(rows[start].cells) and not _has_values(above[-1]):
        headers = (above[-1].cells[0].lstrip("#!/ "), *above[-1].cells[1:])  # a header written as a comment
    body = [row for row in rows[start:] if index is None or row.cells != rows[index].cells]
    while len(body) > 1 and _filled(body[0]) > 1 and _filled(body[-1]) == 1 and not _has_values(body[-1]):
        if body[-1].cells[0][:1].isdigit():
            break
        log.info("%s, line %d: taken as a note under the table", name, body.pop().line)
    return Layout(delimiter, headers, body, [" ".join(row.cells) for row in above])
