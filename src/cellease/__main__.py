"""Let `python -m cellease` stand for the `cellease` command."""

from cellease.cli import main

main()
