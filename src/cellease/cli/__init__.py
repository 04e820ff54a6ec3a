"""The command line. Each command imports what it needs, so that `--help` stays quick."""

import gc
from typing import Annotated

import typer

from cellease.cli import check, fit, init, live, milan, paper, planning, tune
from cellease.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(planning.demo, init.init, planning.plan, check.check, planning.compare),
    *(
        planning.sweep,
        planning.backtest,
        tune.tune,
        fit.fit,
        live.next,
        live.apply,
        paper.reproduce,
    ),
):
    app.command()(command)
app.add_typer(milan.app, name="import")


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
        app(prog_name="cellease")
    finally:
        gc.freeze()
