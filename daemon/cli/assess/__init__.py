"""`leakdrive assess`: one command for each procedure of the standards."""

from collections.abc import Callable

import typer

from daemon.cli.assess import chamber, emission, interference, surveys
from daemon.cli.assess.options import ListsCommand

_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Complaints": (interference.distance, interference.complaint, interference.immunity),
    "One leak": (emission.substitution, emission.median, emission.subcarrier),
    "Many sources": (surveys.combine, surveys.leakage_index, surveys.environment),
    "Immunity tests": (chamber.uniformity, chamber.sweep, chamber.protection),
}

assess = typer.Typer(
    no_args_is_help=True,
    help="""Work through a procedure of the standards, from typed values, a CSV file or drives.

    A value may carry its unit, as in 20uV/m or -60dBm.

    Example: leakdrive assess distance --point 1:52 --point 5:38 --point 10:32
    """,
)
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        assess.command(cls=ListsCommand, rich_help_panel=_panel)(_command)
