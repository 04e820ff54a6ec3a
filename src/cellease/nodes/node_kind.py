"""What a module must declare to add a kind of node."""

from typing import NamedTuple

from cellease.model.thresholds import RuleForm

Values = dict[tuple[str, str], str]
"""What a node shows, by cell and parameter."""


class Parameter(NamedTuple):
    """One setting of a node."""

    name: str
    allowed: range | tuple[str, ...]  # whole numbers or words; none for a time of day in UTC
    column: str = ""  # of the sheet; with none, a change request sets the last allowed value
    units: int = 1  # of the node, in one unit of the column
    stands_on: str = "cell"  # or "macro"


class Node(NamedTuple):
    """A kind of node, with the managed object that holds its sleep rule."""

    managed_object: str
    form: RuleForm
    parameters: tuple[Parameter, ...]  # the first is the switch, whose words mean off and on
    all_day: str  # both of its times of day, where a cell may sleep at any time
    advice: str
