"""The command line. Each command imports what it needs, so that `--help` stays quick."""

import gc
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from cellease.cli import operating, planning, replaying, research, starting
from cellease.cli.terminal import without_panic_messages
from cellease.version import __version__

_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Get started": (planning.demo, starting.init, starting.check),
    "Plan and score": (
        planning.plan,
        replaying.backtest,
        replaying.tune,
        replaying.offer,
        planning.fit,
    ),
    "Run a live network": (replaying.pilot, replaying.verify, operating.next, operating.apply),
    "Study": (planning.sweep, planning.compare, research.reproduce),
}


class _CommandsByPurpose(TyperGroup):
    """Lists the commands under their purposes, each with its whole summary."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        width = max(map(len, self.commands))
        for name, command in self.commands.items():
            purpose = getattr(command, "rich_help_panel", "")
            summary = command.get_short_help_str(sys.maxsize)
            sections.setdefault(purpose, []).append((name.ljust(width), summary))
        for purpose, rows in sections.items():
            with formatter.section(purpose):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_CommandsByPurpose,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for purpose, commands in _COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=purpose)(command)
app.add_typer(research.import_app, name="import", rich_help_panel="Study")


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
    try:
        with without_panic_messages():
            app(prog_name="cellease")
    finally:
        gc.freeze()
