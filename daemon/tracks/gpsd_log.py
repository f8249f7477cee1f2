"""gpsd's reports, as `gpspipe -w` saves them."""

from collections.abc import Iterable, Iterator

from daemon.gps.tpv import parse_report
from daemon.recordings.description import LATEST_TIME_S
from daemon.tracks.events import Event, Lost


def read_gpsd_log(lines: Iterable[str]) -> Iterator[Event]:
    last_s = None
    for line in lines:
        if '"TPV"' not in line:
            continue
        speaks, fix = parse_report(line[line.find("{") : line.rfind("}") + 1])  # gpspipe -t puts a time stamp first
        if fix and 0 <= fix.time_s <= LATEST_TIME_S:
            last_s = fix.time_s
            yield fix
        elif speaks and last_s is not None:
            yield Lost(last_s)
