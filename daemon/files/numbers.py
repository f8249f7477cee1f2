"""Numbers as spreadsheets write them: decimal commas, grouped thousands, a unit behind."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

_SIGNS = str.maketrans({"−": "-", "–": "-", "‑": "-", "’": "'"})
_QUANTITY = re.compile(
    r"([+-]?) ?([0-9]{1,3}(?:[ '][0-9]{3}){1,5}(?:[.,][0-9]*)?|[.,]?[0-9][0-9.,]{0,40})([eE][+-]?[0-9]{1,3})?"
    r" ?((?:[^\W\d]|[°%])[^\s\d,;]{0,11})?"
)
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in ".,"}
OTHER_MARK = {".": ",", ",": "."}


class Quantity(NamedTuple):
    sign: str
    digits: str  # with its points and commas
    exponent: str
    unit: str

    def value(self, decimal_mark: str) -> float | None:
        """None if it is no finite number with that decimal mark."""
        group_mark = OTHER_MARK[decimal_mark]
        whole, _, fraction = self.digits.partition(decimal_mark)
        if (group_mark in whole and not _GROUPED[group_mark].fullmatch(whole)) or (fraction and not fraction.isdigit()):
            return None
        number = float(f"{self.sign}0{whole.replace(group_mark, '')}.{fraction}{self.exponent}")
        return number if math.isfinite(number) else None


def split_quantity(text: str) -> Quantity | None:
    """None if the text is no number, whichever the decimal mark."""
    match = _QUANTITY.fullmatch(text if text.isascii() else text.translate(_SIGNS))
    if not match:
        return None
    quantity = Quantity(match[1], match[2].replace(" ", "").replace("'", ""), match[3] or "", match[4] or "")
    return None if quantity.value(".") is None and quantity.value(",") is None else quantity


def proven_marks(quantities: Iterable[Quantity | None]) -> set[str]:
    """The decimal marks shown by numbers that can be read only one way: 13,5 shows one, and 1,350 none."""
    marks = set()
    for quantity in quantities:
        if quantity and not quantity.digits.isdigit():
            possible = [mark for mark in ".," if quantity.value(mark) is not None]
            if len(possible) == 1:
                marks.add(possible[0])
            elif quantity.exponent:
                marks.add("." if "." in quantity.digits else ",")
    return marks
