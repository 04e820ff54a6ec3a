"""The command line. Each command imports what it needs, so that `--help` stays quick."""

import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from cellease.cli import operating, planning, replaying, research, starting
from cellease.cli.terminal import without_panic_messages
from cellease.version import __version__

_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "For everyone": (planning.demo, starting.check, planning.plan),
    "For an engineer, offline": (starting.init, planning.fit, replaying.tune),
    "For an engineer, live": (replaying.pilot, replaying.verify, operating.next, operating.apply),
    "For an analyst": (replaying.offer, replaying.backtest, planning.sweep),
    "For a researcher": (planning.compare, research.reproduce),
}


class _CommandsByUser(TyperGroup):
    """Lists the commands under their users, each with its whole summary."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        width = max(map(len, self.commands))
        for name, command in self.commands.items():
            user = getattr(command, "rich_help_panel", "")
            summary = command.get_short_help_str(sys.maxsize)
            sections.setdefault(user, []).append((name.ljust(width), summary))
        for user, rows in sections.items():
            with formatter.section(user):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_CommandsByUser,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for user, commands in _COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=user)(command)
app.add_typer(research.import_app, name="import", rich_help_panel="For a researcher")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cellease {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Decide which small cells sleep in each time slot, and lease their idle spectrum.

    Start with: cellease demo --out demo
    """


def main() -> None:
    """Run the command that the arguments name."""
    # The libraries import very many lasting objects. Searching those for garbage, over and over
    # and once more on leaving, would be a sixth of a short run.
    gc.set_threshold(100_000)
    # On Windows, Typer would expand globs too, which `init` must keep in the scenario.
    arguments = list(map(os.path.expanduser, sys.argv[1:])) if sys.platform == "win32" else None
    try:
        with without_panic_messages():
            app(arguments, prog_name="cellease")
    finally:
        gc.freeze()
