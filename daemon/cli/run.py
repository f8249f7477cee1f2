"""`leakdrive run`."""

from pathlib import Path
from typing import Annotated

import typer


def run(
    config: Annotated[Path, typer.Option(metavar="FILE", help="TOML config file.")],
    record: Annotated[
        bool, typer.Option("--record", help="Also write every sample as SigMF, with its track, in data_dir.")
    ] = False,
) -> None:
    """Measure in the van until stopped: radios and GPS in; a drive file, MQTT and the cab page out.

    Example: leakdrive run --config van.toml
    """
    import gc

    gc.disable()  # imports make no garbage, and looking for it takes a sixth of their time
    try:
        from daemon.config.load import load_config
        from daemon.service.van import run_van
    finally:
        gc.freeze()
        gc.enable()
    run_van(load_config(config), record=record)
