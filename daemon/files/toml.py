"""TOML as any editor saves it. A message names the line but never quotes it, since it may hold a password."""

import re
import tomllib
from pathlib import Path
from typing import Any

from daemon.files.text import read_text
from dsp.errors import InputError

MAX_TOML_BYTES = 1 << 20
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?|"(?:[^"\\\n]|\\.)*+"?|#[^\n]*+'
    r"|'{3}(?:[^']|'(?!''))*+(?:'{3,5})?|'[^'\n]*+'?",
    re.DOTALL,
)
_DEEP_KEY = re.compile(r"(?:\.[ \t]*+[\w-]++[ \t]*+){32}")  # the parser takes quadratic time and memory over these
_HINTS = (
    (r"[“”„‘’]", 'use plain quotes ("), not typographic ones'),
    (r'"[^"]*\\', "in a path, write / in place of \\"),
    (r"=\s*-?\d+,\d", "write a decimal point, not a comma"),
    (r"[\u00a0\u200b\u2212]", "the line holds a no-break space, an invisible one or a typographic minus"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"^\s*\[\w+\]", "a section that repeats has double brackets, as in [[channel]]"),
    (
        r"=\s*[^\s\"'\[{#]*[^\d\s.\"'\[{#]|=\s*[\d.]+ +[^\s#]",
        'text and numbers with units go in quotes, as in "306 MHz"',
    ),
)


def _hint(text: str, message: str) -> str:
    if message.startswith("Cannot overwrite"):
        return "; the key is given twice"
    at = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(at[1]) - 1 if at else -1][:500]
    return next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, max_bytes=MAX_TOML_BYTES)
    if _DEEP_KEY.search(_TEXT_OR_COMMENT.sub("text", text)):
        raise InputError(f"{path} nests its keys past the limit of 32 levels")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests its lists too deeply") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from None
