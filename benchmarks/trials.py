"""`verify` on generated trials with known effects, on real sectors with no change, and at scale."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

import cellease
from benchmarks.measure import Table, process_cost
from cellease.api.trials import _measures
from cellease.trials.differences import Design, difference
from cellease.trials.site_days import SUMS, mean
from tests.trials.generated import KPI, generate

SECTORS = Path(__file__).parents[2] / "shared" / "sectors"
DRAWS, SPLITS = 100, 500
TROUBLES = "trend", "holiday", "gaps", "failure"


def run() -> Iterator[Table]:
    """Measure the error, how often the interval holds, and the cost."""
    with warnings.catch_warnings(action="ignore"):
        yield known_effects()
        if SECTORS.exists():
            yield real_splits()
        yield scale(10_000)


def known_effects() -> Table:
    """Set the estimate beside the pilot sites' own after less before."""
    rows = []
    for seed in range(1000, 1000 + DRAWS):
        made = generate(seed, sites=24, before=14, after=14, troubles=TROUBLES)
        past = _measures(made.scenario(), made.day, [KPI])
        pilot = np.array([int(site[1:]) % 2 == 0 for site in past.sites])
        design = Design(pilot, ~pilot, past.is_off, past.before, ~past.before)
        for name, truth in made.truth.items():
            x, values = difference(name, past.tables[name], design), past.tables[name][pilot]
            plain = mean(values, design.after, 1) - mean(values, design.before, 1)
            plain = plain.sum() if name in SUMS else plain.mean()
            error = x.observed - x.expected - truth
            rows.append((name, error / truth, abs(error) <= x.reach + 1e-9, plain / truth - 1))
    found = pl.DataFrame(rows, ["measure", "error", "holds", "plain"], orient="row")
    table = [
        {
            "Measure": name,
            "Mean error": f"{own['error'].mean():+.1%}",
            "Typical error": f"{own['error'].abs().median():.1%}",
            "Interval holds": f"{own['holds'].mean():.0%}",
            "Mean error of before and after": f"{own['plain'].mean():+.1%}",
        }
        for (name,), own in found.group_by("measure", maintain_order=True)
    ]
    return Table(f"{DRAWS} generated trials of 12 and 12 sites, 14 and 14 days", table)


def real_splits() -> Table:
    """Split the real sectors at random. Nothing changed, so the true effect is 0."""
    traffic = {
        "file": "export-full.csv.gz",
        "blank": "asleep",
        "throughput_column": "DL User throughput (Mbps)",
        "volume_column": "DL Data Total Volume (Gbyte)",
    }
    keys = {"traffic": traffic, "cells": "cells-throughput.csv"}
    scenario = cellease.load(SECTORS / "scenario.toml", keys)
    past, rows = _measures(scenario, "2026-03-16", ["E-RAB Drop Rate(%)"]), []
    for name, values in past.tables.items():
        random, found = np.random.default_rng(0), []
        for _ in range(SPLITS):
            pilot = random.permutation(len(values)) < len(values) // 2
            design = Design(pilot, ~pilot, past.is_off, past.before, ~past.before)
            x = difference(name, values, design)
            lossy = difference(name, values * (1 - 0.2 * np.outer(pilot, design.after)), design)
            holds = abs(x.observed - x.expected) <= x.reach + 1e-9
            is_found = lossy.observed + lossy.reach < lossy.expected
            found.append((holds, x.reach / (x.expected or np.nan), is_found))
        holds, reach, is_found = np.transpose(found)
        rows.append(
            {
                "Measure": name,
                "Holds 0": f"{holds.mean():.0%}",
                "Half-width": f"{np.nanmedian(reach):.1%}",
                "Finds a loss of 20%": f"{is_found.mean():.0%}",
            }
        )
    return Table(f"{SPLITS} random splits of {len(past.sites)} real sectors", rows)


def scale(sectors: int) -> Table:
    """Run both commands on Parquet files. Half of the sites are pilot sites in `verify`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (made := generate(sites=sectors // 2, before=14, after=14)).save(folder, "parquet")
        groups, sheet = ("--pilot", folder / "groups.parquet"), folder / "sheet.parquet"
        commands = {
            "pilot": ("pilot", "--thresholds", sheet),
            "verify": ("verify", *groups, "--from", made.day),
            "verify --thresholds": ("verify", *groups, "--from", made.day, "--thresholds", sheet),
        }
        del made
        rows = []
        for label, command in commands.items():
            cost = process_cost(
                "-m", "cellease", *command, folder / "scenario.toml", "--out", folder / "out"
            )
            rows.append(
                {"Command": label, "Seconds": f"{cost.seconds:.0f}", "MB": f"{cost.megabytes:.0f}"}
            )
    return Table(f"{sectors:,} generated sectors of two cells, hourly for 28 days", rows)
