"""Run every command on tiny generated data in the given folder, and print their names.

It is a script because Numba reads NUMBA_DISABLE_JIT once, when it is imported.
"""

import os
import sys
from pathlib import Path

import polars as pl
from typer.testing import CliRunner

from cellease.cli import app
from cellease.inputs.demo import demo_files
from cellease.paper import experiments, published, reproduction
from cellease.planning import heuristics
from tests.inputs.milan.test_milan import generated, text
from tests.networks import SCENARIO, random_network, write_scenario
from tests.trials.generated import generate

RULES = {"policy.min_sleep_minutes": 120}, {"policy.switch_cost": 0.001}, {}
# Each kind of macro has its own solvers. The figures are its small cells and its slots.
SIZES = {"small": (3, 36), "middle": (10, 4), "large": (70, 3), "sector": (4, 4), "bids": (2, 2)}
BIDS = """\
tenant,cell,resource_blocks,price,divisible,start,end
a,m0-0,50,0.2,no,2025-01-06T00:00Z,2025-01-07T00:00Z
b,m0-0,40,0.3,no,2025-01-06T00:00Z,2025-01-07T00:00Z
"""
PLANS = [(f"{size}-{n}", size, keys) for size in SIZES for n, keys in enumerate(RULES)]
SMALL, TRIAL = "small/scenario.toml", "trial/scenario.toml"
DN = "ManagedElement=1,GNBDUFunction=1,NRCellDU={}"
PAST = f"{SMALL} --warmup-days 1"


def commands():
    yield "init small/traffic.csv --cells small/cells.csv --out init"
    yield f"check {SMALL}"
    for name, size, keys in PLANS:
        flags = " ".join(f"--set {key}={value}" for key, value in keys.items())
        yield f"plan {size}/scenario.toml --out {name} --no-report {flags}"
        if size == "small":
            yield f"backtest {PAST} --out backtest --no-report {flags}"
    yield f"compare {SMALL} --out compare --no-report"
    yield f"sweep {SMALL} --vary spectrum.price=0,1 --out sweep --no-report"
    yield f"tune {PAST} --out tune --no-report"
    yield f"offer {PAST} --out offer --no-report"
    yield f"next {PAST} --now 2025-01-07T12:00Z --state state.json --out next"
    yield "apply next"
    yield f"fit {TRIAL} --out fit --no-report"
    yield f"pilot {TRIAL} --thresholds trial/sheet.csv --days 2 --out pilot"
    yield f"verify {TRIAL} --pilot trial/groups.csv --from 2025-03-10 --out verify --no-report"
    yield "import milan milan.txt --small-cells 2 --out import"
    yield "demo --out demo --no-report"
    yield "reproduce --out reproduce"


def main():
    os.chdir(sys.argv[1])
    for name in (*SIZES, "trial"):
        Path(name).mkdir()
    for name, (cells, slots) in SIZES.items():
        frames = random_network(0, cells=cells, slots=slots)
        listed = frames["cells"].with_columns(dn=pl.format(DN, "cell"))
        if name == "sector":
            listed = listed.with_columns(takes_offload=pl.lit(True))
        keys = SCENARIO.replace("share = 0.7", 'bids = "bids.csv"') if name == "bids" else SCENARIO
        write_scenario(Path(name), listed.write_csv(), frames["traffic"].write_csv(), keys)
    Path("bids/bids.csv").write_text(BIDS)
    generate(sites=6, after=2, sectors=1).save(Path("trial"))
    Path("milan.txt").write_text(text(generated(range(1, 6), range(6))))

    # The example, the paper's study and annealing are cut down, since Python is slow at them.
    cells, traffic = demo_files._NETWORKS["hetnet"]()
    demo_files._NETWORKS["hetnet"] = lambda: (cells, traffic.head(2))
    times = published.run_times().filter(pl.col("small_cells") <= 8)
    published.run_times = lambda: times
    experiments.MAX_CELLS, reproduction.SMALL_CELLS = 8, 4
    cooling = heuristics.Cooling
    heuristics.Cooling = lambda *given, **named: shortened(cooling(*given, **named))

    for command in commands():
        outcome = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        assert outcome.exit_code == 0, (command, outcome.output)
        print(command.split()[0], flush=True)


def shortened(cooling):
    return cooling._replace(temperatures=cooling.temperatures[:2], rounds_a_cell=1)


if __name__ == "__main__":
    main()
