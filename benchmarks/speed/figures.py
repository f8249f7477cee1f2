"""What the two halves of the benchmark share. Light to import."""

from statistics import median

RATE_HZ = 2.4e6
RBWS_HZ = {"120k": 120e3, "9k": 9e3, "200": 200.0, "1M": 1e6}


def spread(values, digits=1):
    return f"{median(values):.{digits}f} ({min(values):.{digits}f}–{max(values):.{digits}f})"
