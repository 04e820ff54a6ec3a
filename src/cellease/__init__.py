"""Decide which small cells sleep in each time slot, and lease their idle spectrum.

The names listed in `__all__` are public, and the modules behind them are private. Each is
imported on first use, so that `cellease --help` need not wait for Numba or Polars.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cellease.api import registration as _registration
from cellease.errors import AuditError, InputError, InputWarning
from cellease.runner.forks import watch_forks as _watch_forks
from cellease.version import __version__

if TYPE_CHECKING:
    from cellease.api.backtest import backtest
    from cellease.api.compare import compare
    from cellease.api.decide import decide
    from cellease.api.environment import Environment
    from cellease.api.fit import Fit, fit
    from cellease.api.import_milan import import_milan
    from cellease.api.init import Draft, init
    from cellease.api.offer import offer
    from cellease.api.plan import plan
    from cellease.api.result import Result
    from cellease.api.scenario import Scenario, load
    from cellease.api.solve import solve
    from cellease.api.sweep import sweep
    from cellease.api.trials import Trial, pilot, verify
    from cellease.api.tune import tune

__all__ = [
    "AuditError",
    "Draft",
    "Environment",
    "Fit",
    "InputError",
    "InputWarning",
    "Result",
    "Scenario",
    "Trial",
    "__version__",
    "backtest",
    "compare",
    "decide",
    "fit",
    "import_milan",
    "init",
    "load",
    "offer",
    "pilot",
    "plan",
    "solve",
    "sweep",
    "tune",
    "verify",
]

# The modules of `api` that hold these names. Each other name has a module that is named for it.
_HOMES = {
    "Draft": "init",
    "load": "scenario",
    **dict.fromkeys(("Trial", "pilot", "verify"), "trials"),
}

_watch_forks()
_registration.register_environment()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'cellease' has no attribute {name!r}")
        try:
            return getattr(import_module(f"cellease.api.{_HOMES.get(name, name.lower())}"), name)
        except ModuleNotFoundError as error:
            if error.name != "gymnasium":
                raise
            return _registration.refuse_environment

    def __dir__() -> list[str]:
        return __all__
