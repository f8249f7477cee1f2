"""Drive files in, one HTML file out."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from daemon.output_files import new_result
from daemon.report.coverage import sum_coverage
from daemon.report.equipment import ambient_entries, group_setups
from daemon.report.summary import summarise
from daemon.report.tiles import embed_tiles
from daemon.store.archive import Archive
from daemon.web.charts import leak_charts
from daemon.web.layers import Layers
from daemon.web.markers import by_severity, leak_marker
from daemon.web.pages import render_page
from daemon.web.tiles import Tiles, open_tiles

_TRACK_POINTS = 160_000  # at most 4.5 MB


def _render(archive: Archive, tiles: Tiles | None) -> str:
    holdings = archive.holdings()
    drives = [drive for drive, _ in holdings]
    leaks = by_severity(archive.leaks())
    sightings = {sighting.id: sighting for sighting in archive.sightings()}
    layers = Layers(holdings, budget=_TRACK_POINTS)
    unfinished = sum(not store.progress(drive.id).finished for drive, store in holdings)
    coverage = sum_coverage(archive.stretches())

    simulated_drives = {drive.id for drive in drives if drive.simulated}
    simulated_sightings = {name for name, each in sightings.items() if each.drive_id in simulated_drives}
    rejected = [sighting for sighting in sightings.values() if sighting.rejected is not None]
    rejected.sort(key=lambda each: each.field_dbfs + (each.channel.calibration_db or 0.0), reverse=True)
    markers = [
        {**leak_marker(leak), "label": str(rank), "href": f"#leak-{rank}"} for rank, leak in enumerate(leaks, start=1)
    ]
    page_layers = layers.for_page()
    page_tiles = tiles.for_page() if tiles else {}
    if tiles and tiles.file:
        page_tiles |= embed_tiles(tiles.file, layers.places())
    return render_page(
        "report",
        tiles=tiles,
        data={"tiles": page_tiles or None, "layers": page_layers, "leaks": markers},
        mapped=bool(page_layers) or any(leak.lat is not None for leak in leaks),
        summary=summarise(drives, leaks, layers.tallies, coverage, unfinished=unfinished),
        leaks=leaks,
        simulated_leaks={leak.id for leak in leaks if simulated_sightings.intersection(leak.sighting_ids)},
        charts_of=lambda leak: leak_charts(sightings.get(leak.sighting_ids[0])),
        coverage=coverage.channels,
        ambient=ambient_entries(drives),
        rejected=rejected,
        setups=group_setups(drives, layers.tallies),
        software=f"leakdrive {version('leakdrive')}",
    )


def write_report(paths: Sequence[Path], out: Path, *, tiles: str = "none") -> None:
    source = open_tiles(tiles)
    with Archive(paths) as archive, new_result(out) as draft:
        draft.write_text(_render(archive, source), encoding="utf-8", errors="replace")
