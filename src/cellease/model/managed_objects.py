"""The 3GPP objects that put cells to sleep (TS 28.541), and their distinguished names."""

from typing import Literal, NamedTuple

from cellease.phrases import quoted

Condition = Literal["awake", "asleep", "locked", "unknown"]
"""`locked` is by someone else. `unknown` is a cell that was not seen to follow its request."""

LOCK = ("ManagedElement", "GNBDUFunction", "NRCellDU")
ENERGY_SAVING = ("ManagedElement", "GNBCUCPFunction", "NRCellCU", "CESManagementFunction")


class NodeName(NamedTuple):
    """A node, named as fully as a distinguished name or a targets file names it."""

    id: str  # of its MeContext, or else of its ManagedElement
    subnetworks: tuple[str, ...] = ()  # outermost first

    def ends_with(self, other: "NodeName") -> bool:
        """Say whether `other` is this name, with none or some of its outer SubNetworks left out."""
        inner = self.subnetworks[len(self.subnetworks) - len(other.subnetworks) :]
        return self.id == other.id and inner == other.subnetworks

    def may_be(self, other: "NodeName") -> bool:
        """Say whether both names can mean one node."""
        return self.ends_with(other) or other.ends_with(self)

    @property
    def prefix(self) -> str:
        """The start of the distinguished names on this node."""
        return "".join(f"SubNetwork={id}," for id in self.subnetworks)

    def __str__(self) -> str:
        return f"{self.prefix}ManagedElement={self.id}" if self.subnetworks else self.id


class Control(NamedTuple):
    """One object on one node."""

    node: NodeName
    classes: tuple[str, ...]
    ids: tuple[str, ...]

    @property
    def is_lock(self) -> bool:
        """Whether the cell is put to sleep by locking it."""
        return self.classes == LOCK

    @property
    def dn(self) -> str:
        """Its distinguished name, in one spelling."""
        parts = [f"{name}={id}" for name, id in zip(self.classes, self.ids, strict=True)]
        context = "" if self.node.id == self.ids[0] else f"MeContext={self.node.id},"
        return self.node.prefix + context + ",".join(parts)

    def without_subnetworks(self) -> "Control":
        """Return what all spellings of this object's name have in common."""
        return self._replace(node=NodeName(self.node.id))


def parse_dn(dn: str, *wanted: tuple[str, ...]) -> Control:
    """Read a distinguished name of one of the `wanted` kinds, or of either."""
    names, ids = _split(dn)
    kinds = wanted or (LOCK, ENERGY_SAVING)
    for classes in kinds:
        own = tuple(ids[-len(classes) :])
        fits = names[-len(classes) :] == [name.lower() for name in classes]
        if fits and all(ids) and "".join(ids).isprintable():
            return Control(_node_name(names, ids, own[0]), classes, own)
    raise ValueError(f"{quoted(dn)} does not end like {','.join(f'{c}=ID' for c in kinds[0])}")


def parse_node_name(text: str) -> NodeName:
    """Read a node's id, or its distinguished name."""
    names, ids = _split(text)
    if names[-1] in ("managedelement", "mecontext") and all(ids):
        return _node_name(names, ids, ids[-1])
    return NodeName(text)


def _split(dn: str) -> tuple[list[str], list[str]]:
    """Return the classes, in lower case, and the ids."""
    parts = [part.partition("=") for part in dn.split(",")]
    return [name.strip().lower() for name, _, _ in parts], [id.strip() for _, _, id in parts]


def _node_name(names: list[str], ids: list[str], element: str) -> NodeName:
    subnetworks = tuple(id for name, id in zip(names, ids, strict=True) if name == "subnetwork")
    return NodeName(ids[names.index("mecontext")] if "mecontext" in names else element, subnetworks)
