"""The standard node types, as far as placement tells them apart."""

from enum import Enum, auto


class Kind(Enum):
    SERVICE = auto()
    FUNCTION = auto()
    PHYSICAL_FUNCTION = auto()
    LINK = auto()
    FORWARDER = auto()
    VDU = auto()
    CONTAINER = auto()
    STORAGE = auto()
    PORT = auto()
    OTHER = auto()
    UNKNOWN = auto()


_NAMES = {
    Kind.SERVICE: "ns",
    Kind.FUNCTION: "vnf",
    Kind.PHYSICAL_FUNCTION: "pnf",
    Kind.LINK: "nsvirtuallink vl vl.elan vl.eline vl.etree",
    Kind.FORWARDER: "forwarding",
    Kind.VDU: "vdu.compute vdu.tacker vdu",
    Kind.CONTAINER: "vdu.oscontainerdeployableunit vdu.oscontainergroup mciop",
    Kind.STORAGE: "vdu.virtualblockstorage vdu.virtualobjectstorage vdu.virtualfilestorage vdu.virtualstorage "
    "blockstorage blockstorage.tacker",
    Kind.PORT: "cp cp.tacker vducp vducpd vdusubcp vnfextcp vipcp virtualcp sap",
    Kind.OTHER: "vnfvirtuallink vnfvirtuallinkdesc vdu.oscontainer nfp nfpposition nfppositionelement fp fp.tacker "
    "fp.tackerv2 vnfc.tacker blockstorageattachment",
}
_KINDS = {name: kind for kind, names in _NAMES.items() for name in names.split()}


def standard_kind(type_name: str) -> Kind:
    """By a type's full name or its shorthand, under any namespace."""
    short = type_name.rpartition(":")[2].lower().removeprefix("tosca.nodes.").removeprefix("nfv.")
    return _KINDS.get(short, Kind.UNKNOWN)
