"""The XML that reads and sets a cell's control."""

import re
from collections.abc import Iterable

from lxml import etree

from cellease.model.controls import Control, Order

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


def read_word(data: etree._Element, control: Control) -> str | None:
    """Return a control's value in a reply: empty if it is not set, None if there is no object."""
    entries = [data]
    for name, id in zip(control.classes, control.ids, strict=True):
        entries = [entry for parent in entries for entry in _entries(parent, name, id)]
    space = _space(control.classes[-1])
    words = (entry.findtext(f"{space}attributes/{space}{_leaf(control)}", "") for entry in entries)
    return max((word.strip() for word in words), default=None)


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


def _entries(parent: etree._Element, name: str, id: str) -> list[etree._Element]:
    space = _space(name)
    return [e for e in parent.iterchildren(space + name) if e.findtext(space + "id") == id]


def _space(name: str) -> str:
    return f"{{urn:3gpp:sa5:_3gpp-{_MODULES[name]}}}"


def _leaf(control: Control) -> str:
    return "administrativeState" if control.is_lock else "energySavingControl"
