"""Messages to systemd, as sd_notify(3) describes them. Outside systemd they go nowhere."""

import os
import socket
from contextlib import suppress

_USUAL_PERIOD_S = 1.0


def notify(*assignments: str) -> None:
    """Never waits and never fails: a message that is lost is followed by the next."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        message = "\n".join(" ".join(one.split()) for one in assignments).encode(errors="replace")
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.sendto(message, socket.MSG_DONTWAIT, "\0" + address[1:] if address.startswith("@") else address)


def watchdog_period_s() -> float:
    """How often to feed it: at least three times within its timeout."""
    timeout_us = os.environ.get("WATCHDOG_USEC", "")
    return min(_USUAL_PERIOD_S, int(timeout_us) / 3e6) if timeout_us.isdecimal() else _USUAL_PERIOD_S
