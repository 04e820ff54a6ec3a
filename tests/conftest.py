import os
import warnings
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from typer.testing import CliRunner

from cellease.cli import app
from cellease.errors import note_of

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
# Hypothesis also draws the constants of whatever modules are imported, so that a test's examples
# would depend on the tests that ran before it.
patch.object(providers, "_get_local_constants", lambda: providers._local_constants).start()

SHARED = Path(__file__).resolve().parents[2] / "shared"
NO_REAL_DATA = "the real data is not in ../shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data that lies beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip(NO_REAL_DATA)
    return SHARED


@pytest.fixture(scope="session")
def network_12(shared):
    return shared / "milan" / "network-12" / "scenario.toml"


@pytest.fixture(scope="session")
def run():
    """Run a command in this process, and check its exit code. Its notes are in `warnings`."""

    def run(*arguments, code=0):
        with patch("warnings.warn", wraps=warnings.warn) as warn:
            outcome = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        notes = (note_of(call.args[0]) for call in warn.call_args_list if call.args)
        outcome.warnings = [note for note in notes if note]
        assert outcome.exit_code == code, outcome.output
        return outcome

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, fail every skipped test, except those on real data in a clone that has none."""
    report = yield
    if report.skipped and os.environ.get("CI") and NO_REAL_DATA not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"this may not skip in CI: {report.longrepr}"
    return report
