"""`leakdrive serve`."""

from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.output import DrivesArgument
from daemon.cli.report import TilesOption


def serve(
    drives: DrivesArgument,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Any address but loopback needs a token.")
    ] = "127.0.0.1:8788",
    token_file: Annotated[Path | None, typer.Option(help="A file that holds the token.")] = None,
    tiles: TilesOption = "none",
) -> None:
    """Serve a map of vans and leaks, where repairs can be recorded, and GeoJSON for QGIS.

    Example: leakdrive serve fleet.sqlite --tiles osm
    """
    import asyncio

    from daemon.config.model import WebConfig
    from daemon.web.fleet.server import serve_until_stopped

    asyncio.run(serve_until_stopped(drives, WebConfig(listen=listen, token_file=token_file, tiles=tiles)))
