"""Short names that are the same on every run, and safe in topics, URLs and file names."""

import hashlib

_ALPHABET = "0123456789abcdefghjkmnpqrstvwxyz"  # Crockford's: nothing to misread over the phone


def short_id(*parts: object, length: int) -> str:
    digest = hashlib.sha256(repr(parts).encode()).digest()
    return "".join(_ALPHABET[byte % 32] for byte in digest[:length])


def leak_id(sighting_id: str) -> str:
    """The name of a leak that was first met in this sighting. A spreadsheet cannot take it for a number."""
    return "L" + short_id(sighting_id, length=8)
