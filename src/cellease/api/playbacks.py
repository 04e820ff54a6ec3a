"""The macros of a scenario that environments play, each prepared once."""

from functools import cache
from itertools import pairwise
from weakref import WeakKeyDictionary

from cellease.api.scenario import Scenario, network_of
from cellease.control.own.playback import Playback
from cellease.errors import InputError
from cellease.inputs.demo.demo_files import demo_keys
from cellease.model.network import Network
from cellease.phrases import quoted, suggestion
from cellease.runner.forks import refuse_broken_fork

_MACROS_AHEAD, _LOADS_AHEAD = 64, 1 << 21


class Playbacks:
    """Prepares a macro when it is first played.

    Gymnasium makes one environment in the parent before it forks workers. The workers then find
    their macros prepared, and need no Polars, which would hang in them.
    """

    def __init__(self, network: Network) -> None:
        refuse_broken_fork()
        names, bounds = network.cells.names, network.cells.bounds.tolist()
        self._network, self._prepared = network, dict[str, Playback]()
        self._rows = {names[row]: range(row, end) for row, end in pairwise(bounds)}

    def __deepcopy__(self, memo: object) -> "Playbacks":
        """Share the macros with a copied environment, since they never change."""
        return self

    def get(self, name: str | None) -> Playback:
        """Return the macro of this name. None is the first that has small cells."""
        if name is None:
            name = min(self._rows, key=lambda macro: len(self._rows[macro]) == 1)
        if not isinstance(name, str) or name not in self._rows:
            raise InputError(f"unknown macro {quoted(name)}; {suggestion(str(name), self._rows)}")
        if len(self._rows[name]) == 1:
            raise InputError(
                f"macro {quoted(name)} has no small cells, so there is nothing to decide"
            )
        if name not in self._prepared:
            refuse_broken_fork()
            self._prepared[name] = Playback.of(self._network, self._rows[name].start)
        return self._prepared[name]

    def as_large_as(self, name: str) -> list[str]:
        """Name the macros that have as many small cells as this one, which is among them."""
        return [other for other, rows in self._rows.items() if len(rows) == len(self._rows[name])]

    def prepare_if_few(self, names: list[str]) -> list[Playback] | None:
        """Prepare and return these macros, unless that would take long."""
        loads = sum(len(self._rows[name]) for name in names) * self._network.timeline.slots
        if len(names) > 1 and (len(names) > _MACROS_AHEAD or loads > _LOADS_AHEAD):
            return None
        return [self.get(name) for name in names]


_OF_SCENARIO: WeakKeyDictionary[Scenario, Playbacks] = WeakKeyDictionary()


def playbacks_of(scenario: Scenario | None) -> Playbacks:
    """Return what all environments of a scenario share. None stands for the demo."""
    if scenario is None:
        scenario = _demo()
    if not (isinstance(scenario, Scenario) and scenario in _OF_SCENARIO):
        _OF_SCENARIO[scenario] = Playbacks(network_of(scenario))
    return _OF_SCENARIO[scenario]


@cache
def _demo() -> Scenario:
    refuse_broken_fork()
    return Scenario(**demo_keys())
