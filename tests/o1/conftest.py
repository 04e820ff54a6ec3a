import json
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import paramiko
import polars as pl
import pytest

from cellease.o1 import apply
from cellease.tables.times import parser
from tests.networks import times
from tests.o1.server import CLIENT_KEY, NETCONFD, PASSWORD, USER, Server, node_xml

DU = "ManagedElement={},GNBDUFunction=1,NRCellDU={}".format
CU = "ManagedElement={},GNBCUCPFunction=1,NRCellCU={},CESManagementFunction=1".format
CELLS = [  # Two macros. `b` is put to sleep by energy-saving control, the others by a lock.
    ("m", "macro", None, DU("one", "m"), None),
    ("a", "micro", "m", "SubNetwork=x," + DU("one", "a"), None),
    ("b", "micro", "m", DU("one", "b"), CU("one", "b")),
    ("n", "macro", None, None, None),
    ("c", "micro", "n", DU("two", "c"), None),
]
OPEN = "<administrativeState>UNLOCKED</administrativeState>"
SHUT = "<administrativeState>LOCKED</administrativeState>"
AWAKE = {"m": "UNLOCKED", "a": "UNLOCKED", "b": "toBeNotEnergySaving"}


def set_clock(monkeypatch, now):
    """Give `next` and `apply` another clock, and leave that of the libraries as it is."""
    for module in (apply, parser):
        monkeypatch.setattr(module, "time", SimpleNamespace(time=now))


class Site:
    """A scenario with hourly counters, the commands that work on it, and a clock that follows."""

    def __init__(self, folder, run):
        self.folder, self.run = folder, run
        self.state, self.out, self.targets = (
            folder / n for n in ("state.json", "out", "targets.toml")
        )
        self.start, self.loads = int(time.time()) // 3600 * 3600 - 47 * 3600, np.full((48, 5), 0.05)
        self.now = time.time()
        self.list_cells(CELLS)
        (folder / "scenario.toml").write_text(
            'cells = "cells.csv"\ntraffic = "traffic.csv"\n[electricity]\nprice = 0.2\n'
        )

    def list_cells(self, rows, **more):
        columns = dict.fromkeys(["cell", "type", "macro", "dn", "energy_saving_dn"], pl.String)
        cells = pl.DataFrame(rows, columns, orient="row").hstack(pl.DataFrame(more))
        cells.write_csv(self.folder / "cells.csv")

    def write_traffic(self):
        stamps = times(len(self.loads), start=datetime.fromtimestamp(self.start, UTC))
        pl.DataFrame({"time": stamps, **dict(zip("mabnc", self.loads.T, strict=True))}).write_csv(
            self.folder / "traffic.csv"
        )

    def check(self):
        self.write_traffic()
        return self.run("check", self.folder / "scenario.toml")

    def next(self, awake=""):
        """Decide one more hour. Traffic is so low that all cells sleep but those kept `awake`."""
        self.write_traffic()
        self.now = self.start + 3600 * len(self.loads)
        flags = ["--now", self.now, "--warmup-days", 1]
        flags += ["--set", f"policy.keep_awake=[{{cells={list(awake)}}}]"]
        self.run(
            "next", self.folder / "scenario.toml", "--state", self.state, "--out", self.out, *flags
        )
        self.loads = np.vstack([self.loads, self.loads[-1]])
        return pl.read_csv(self.out / "schedule.csv")

    @property
    def command(self):
        return ["apply", self.out, "--state", self.state, "--targets", self.targets, "--commit"]

    def apply(self, *flags, code=0):
        return self.run(*self.command, *flags, code=code)

    def edit_targets(self, old, new):
        assert old in self.targets.read_text()
        self.targets.write_text(self.targets.read_text().replace(old, new))

    def remembered(self):
        """Each cell's latest condition, and the cells that are ours to wake."""
        state = json.loads(self.state.read_text())
        latest = {cell: changes[-1][1] for cell, changes in state["history"].items() if changes}
        return latest, {own["cell"] for own in state["owned"].values()}


@pytest.fixture
def site(tmp_path, run, monkeypatch):
    site = Site(tmp_path, run)
    set_clock(monkeypatch, lambda: site.now)
    return site


@pytest.fixture
def serve(site, monkeypatch):
    """Start both nodes. The first takes a password, and the second a key."""

    def serve(control="toBeNotEnergySaving", **options):
        saver = {"b": control and f"<energySavingControl>{control}</energySavingControl>"}
        one = Server(node_xml("one", dict.fromkeys("mab", OPEN), saver), **options)
        stack.callback(one.stop)
        two = Server(node_xml("two", {"c": OPEN}))
        stack.callback(two.stop)
        keys = paramiko.HostKeys()
        for server in (one, two):
            (key,) = server.host_keys
            keys.add(f"[127.0.0.1]:{server.port}", key.get_name(), key)
        keys.save(site.folder / "known_hosts")
        CLIENT_KEY.write_private_key_file(site.folder / "key")
        site.targets.write_text(
            f'[login]\nusername = "{USER}"\nknown_hosts = "known_hosts"\n'
            f'[nodes.one]\nhost = "127.0.0.1"\nport = {one.port}\npassword_env = "O1_PASSWORD"\n'
            f'[nodes.two]\nhost = "127.0.0.1"\nkey_file = "key"\nport = {two.port}\n'
        )
        return one, two

    if not NETCONFD.exists():
        pytest.skip("netconfd is not installed")
    monkeypatch.setenv("O1_PASSWORD", PASSWORD)
    with ExitStack() as stack:
        yield serve


def edits(server):
    return [request for request in server.requests if b"<nc:edit-config" in request]
