"""python -m benchmarks.scoreboard [--seeds tuning] [--leaks N] [--jobs N]

Simulated drives go as 8-bit IQ through the pipeline that `replay` uses. The output is the Markdown of docs/leaks.md.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor

from benchmarks.scoreboard.drives import FIRST_SEEDS, drive, seeds_for
from benchmarks.scoreboard.tables import print_scoreboard


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", choices=FIRST_SEEDS, default="final", help="tune only on the tuning seeds")
    parser.add_argument("--leaks", type=int, default=500, help="of each kind, over the limit and audible")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        runs = {
            signal: [pool.submit(drive, seed, signal) for seed in seeds_for(signal, options.seeds, options.leaks)]
            for signal in ("broadband", "carrier")
        }
        print_scoreboard({signal: [run.result() for run in each] for signal, each in runs.items()})


if __name__ == "__main__":
    main()
