"""The report of an 8-hour drive on four channels: time and memory to build it, its size, and time to open it.

The drive is made up (288 km, 1 152 000 readings, a leak every 600 m), and making it is not timed. The report is open
once a running Chromium has loaded it and painted the frame after its maps.

    python -m benchmarks.report [--hours 8]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.browser import Visit, chromium
from tests.support.town import FOUR_CHANNELS, SPEED_M_S, scatter, write_drive

MOST_BUILD_S, MOST_MB, MOST_OPEN_S = 30.0, 15.0, 3.0
LEAK_EVERY_M = 600
PAINTED = """() => new Promise((done) =>
  requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() / 1000))))"""
# A child's peak memory starts from its parent's, so a small process stands between.
MEASURED = """
import resource, subprocess, sys, time
started_s = time.perf_counter()
subprocess.run([sys.executable, "-m", "daemon", *sys.argv[1:]], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started_s, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


def open_s(browser, report):
    # A new window costs Chromium a second or two of its own, whatever the page.
    blank = report.with_name("blank.html")
    blank.write_text("")
    visit = Visit(browser, blank.as_uri())
    visit.context.unroute_all()
    visit.page.wait_for_timeout(5000)
    visit.page.goto(report.as_uri())
    seconds = visit.page.evaluate(PAINTED)
    if visit.errors or not visit.page.locator("#map .marker").count():
        sys.exit(f"the report did not open cleanly: {visit.errors}")
    visit.context.close()
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=8.0)
    seconds = parser.parse_args().hours * 3600
    leaks = scatter(round(seconds * SPEED_M_S / LEAK_EVERY_M), seconds=seconds, channels=FOUR_CHANNELS)
    with tempfile.TemporaryDirectory() as folder:
        drive, report = Path(folder, "drive.sqlite"), Path(folder, "report.html")
        write_drive(drive, seconds=seconds, leaks=leaks, channels=FOUR_CHANNELS)
        measured = subprocess.check_output([sys.executable, "-c", MEASURED, "report", drive, "--out", report])
        build_s, cpu_s, memory_mb = map(float, measured.split())
        size_mb, listed = report.stat().st_size / 1e6, report.read_text().count('<article class="leak"')
        with chromium() as browser:
            opened_s = statistics.median(open_s(browser, report) for _ in range(3))
    print(f"{seconds / 3600:g} h, four channels, {listed} leaks")
    print(f"build  {build_s:5.1f} s   (at most {MOST_BUILD_S:g}); {cpu_s:.1f} s of CPU, {memory_mb:.0f} MB of memory")
    print(f"size   {size_mb:5.1f} MB  (at most {MOST_MB:g})")
    print(f"open   {opened_s:5.1f} s   (at most {MOST_OPEN_S:g}); median of three")
    sys.exit(build_s > MOST_BUILD_S or size_mb > MOST_MB or opened_s > MOST_OPEN_S)


if __name__ == "__main__":
    main()
