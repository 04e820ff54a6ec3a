"""Register the environment with Gymnasium, without importing Gymnasium for that.

Importing it would slow every command, and it has no entry points for plugins. So if it is not
imported yet, a finder waits until it is.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, NoReturn

_VERSIONS = {"cellease/Sleep-v0": {}, "cellease/Sleep-v1": {"truncate_at_end": True}}


def register_environment() -> None:
    """Register now if Gymnasium has been imported, and else as soon as it is."""
    if gymnasium := sys.modules.get("gymnasium"):
        _register(gymnasium)
    else:
        sys.meta_path.insert(0, _Finder())


def refuse_environment(*_: object, **__: object) -> NoReturn:
    """Stand in for `Environment` where Gymnasium is not installed."""
    raise ImportError("Environment needs Gymnasium; install cellease with its gym extra")


def _register(gymnasium: ModuleType) -> None:
    for name, arguments in _VERSIONS.items():
        if name not in gymnasium.registry:
            gymnasium.register(name, "cellease.api.environment:Environment", kwargs=arguments)


class _Finder:
    """Finds Gymnasium as the later finders would, and gives it a `_Loader`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "gymnasium":
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec: Any = finder.find_spec(name, path, target)
            if spec and spec.loader:
                spec.loader = _Loader(spec.loader)
                return spec  # type: ignore[no-any-return]
        return None


class _Loader:
    """Loads as another loader does, and then registers."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def create_module(self, spec: ModuleSpec) -> Any:
        return self._loader.create_module(spec)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)
