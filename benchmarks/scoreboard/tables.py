"""The scoreboard and its misses, as Markdown."""

from collections.abc import Mapping, Sequence

from benchmarks.scoreboard.drives import Outcome
from benchmarks.scoreboard.score import Score

_KINDS = {"broadband": "noise-like", "carrier": "carrier"}


def _print_rows(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (headers, ["---"] * len(headers), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()


def print_scoreboard(outcomes: Mapping[str, Sequence[Outcome]]) -> None:
    columns: dict[str, Score] = {}
    for signal, drives in outcomes.items():
        finder = columns[_KINDS[signal]] = Score()
        threshold = columns[f"{_KINDS[signal]}, bare threshold"] = Score()
        for each in drives:
            finder.add(each.seed, each.length_m, each.planted, each.found)
            threshold.add(each.seed, each.length_m, each.planted, each.over_threshold)
        planted = sum(len(each.planted) for each in drives)
        print(f"Simulated, {_KINDS[signal]}: {len(drives)} drives, {finder.length_m / 1e3:.0f} km, {planted} leaks.")
    print()
    figures = [score.figures() for score in columns.values()]
    _print_rows(["", *columns], [[name, *(column[name] for column in figures)] for name in figures[0]])
    misses = [
        [
            *(kind, seed, f"{leak.frequency_hz / 1e6:.0f}"),
            *(f"{value:.0f}" for value in (leak.field_3m_dbuv_m, leak.distance_m, leak.over_noise_db)),
            round(leak.over_ambient_db),
        ]
        for kind in _KINDS.values()
        for seed, leak in columns[kind].missed
    ]
    headers = ["missed", "seed", "MHz", "dBµV/m at 3 m", "m off the road", "dB over noise", "dB over noise and ambient"]
    _print_rows(headers, misses)
