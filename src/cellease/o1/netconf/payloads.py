"""The XML that reads and sets a cell's control."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from lxml import etree

from cellease.model.managed_objects import Control
from cellease.o1.orders import Order

_NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"
_MODULES = {
    "ManagedElement": "common-managed-element",
    "GNBDUFunction": "nr-nrm-gnbdufunction",
    "NRCellDU": "nr-nrm-nrcelldu",
    "GNBCUCPFunction": "nr-nrm-gnbcucpfunction",
    "NRCellCU": "nr-nrm-nrcellcu",
    "CESManagementFunction": "nr-nrm-cesmanagementfunction",
}
_LOCK_WORDS = [("UNLOCKED", "LOCKED")]
_SAVING_WORDS = [  # In Release 17, and later.
    ("toBeNotEnergySaving", "toBeEnergySaving"),
    ("TO_BE_NOT_ENERGY_SAVING", "TO_BE_ENERGY_SAVING"),
]
_NOT_SERVING = {  # The values of state leaves with which a cell carries no traffic.
    "operationalState": ("DISABLED",),
    "cellState": ("IDLE", "INACTIVE"),
    "energySavingState": ("isEnergySaving", "IS_ENERGY_SAVING"),
}
_NOT_SAVING = ("isNotEnergySaving", "IS_NOT_ENERGY_SAVING")


class Reading(NamedTuple):
    """What a node says of one object."""

    request: str  # the control's value; empty if an energy-saving control is not set
    states: dict[str, str]  # the state leaves that the node gives

    @property
    def requests_awake(self) -> bool:
        """Whether the control asks for the cell to be awake."""
        return not self.request or self.request in dict(_LOCK_WORDS + _SAVING_WORDS)

    @property
    def not_serving(self) -> str:
        """The state that shows that the cell carries no traffic, in words; empty if none does."""
        shown = (f"{leaf} is {v}" for leaf, v in self.states.items() if v in _NOT_SERVING[leaf])
        return next(shown, "")

    @property
    def is_not_saving(self) -> bool:
        """Whether the node says that the cell saves no energy."""
        return self.states.get("energySavingState") in _NOT_SAVING


def spellings(control: Control) -> list[tuple[str, str]]:
    """Return each pair of words for awake and asleep."""
    return _LOCK_WORDS if control.is_lock else _SAVING_WORDS


def config(control: Control, word: str) -> etree._Element:
    """Replace the one leaf. With the default operation `none`, that can create no object."""
    root = etree.Element(f"{{{_NETCONF}}}config", nsmap={"nc": _NETCONF})
    entry, space = _descend(root, control), _space(control.classes[-1])
    attributes = etree.SubElement(entry, space + "attributes")
    leaf = etree.SubElement(attributes, space + _leaf(control))
    leaf.set(f"{{{_NETCONF}}}operation", "replace")
    leaf.text = word
    return root


def subtree_filter(controls: Iterable[Control]) -> etree._Element:
    """Select these objects."""
    root = etree.Element(f"{{{_NETCONF}}}filter", type="subtree")
    for control in controls:
        _descend(root, control)
    return root


def read_request(data: etree._Element, control: Control) -> str | None:
    """Return a control's value in a reply, or None if there is no such object.

    A node may leave out a leaf that has its default value (RFC 6243), which for a lock is LOCKED.
    """
    if not (entries := _find(data, control)):
        return None
    return _value(entries, control, _leaf(control)) or ("LOCKED" if control.is_lock else "")


def read_states(data: etree._Element, control: Control) -> dict[str, str]:
    """Return the object's state leaves that are in a reply."""
    entries = _find(data, control)
    return {leaf: value for leaf in _NOT_SERVING if (value := _value(entries, control, leaf))}


def payload_files(orders: list[Order]) -> dict[str, bytes]:
    """Return each order's `edit-config` under a file name, wake-ups first."""
    files = {}
    for number, order in enumerate(sorted(orders, key=lambda order: order.asleep), 1):
        if order.control:
            edit = etree.Element(f"{{{_NETCONF}}}edit-config", nsmap={"nc": _NETCONF})
            target = etree.SubElement(edit, f"{{{_NETCONF}}}target")
            etree.SubElement(target, f"{{{_NETCONF}}}running")
            etree.SubElement(edit, f"{{{_NETCONF}}}default-operation").text = "none"
            edit.append(config(order.control, spellings(order.control)[0][order.asleep]))
            plain = re.sub(r"[^A-Za-z0-9_-]", "_", order.cell)[:80]
            name = f"{number:0{len(str(len(orders)))}}-{plain}.xml"
            files[name] = etree.tostring(
                edit, xml_declaration=True, encoding="UTF-8", pretty_print=True
            )
    return files


def _descend(parent: etree._Element, control: Control) -> etree._Element:
    """Return the control's list entry, adding those on the way that are not there."""
    for name, id in zip(control.classes, control.ids, strict=True):
        if found := _entries(parent, name, id):
            parent = found[0]
        else:
            space = _space(name)
            parent = etree.SubElement(parent, space + name, nsmap={None: space[1:-1]})  # type: ignore[dict-item]
            etree.SubElement(parent, space + "id").text = id
    return parent


def _find(data: etree._Element, control: Control) -> list[etree._Element]:
    """Return the object's entries. A reply may hold one object in several pieces."""
    entries = [data]
    for name, id in zip(control.classes, control.ids, strict=True):
        entries = [entry for parent in entries for entry in _entries(parent, name, id)]
    return entries


def _value(entries: list[etree._Element], control: Control, leaf: str) -> str:
    space = _space(control.classes[-1])
    values = (entry.findtext(f"{space}attributes/{space}{leaf}", "") for entry in entries)
    return max((value.strip() for value in values), default="")


def _entries(parent: etree._Element, name: str, id: str) -> list[etree._Element]:
    space = _space(name)
    return [e for e in parent.iterchildren(space + name) if e.findtext(space + "id") == id]


def _space(name: str) -> str:
    return f"{{urn:3gpp:sa5:_3gpp-{_MODULES[name]}}}"


def _leaf(control: Control) -> str:
    return "administrativeState" if control.is_lock else "energySavingControl"
