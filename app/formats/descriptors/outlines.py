"""What bears on placement in a descriptor, in any dialect. Two that say the same are equal, wherever they are."""

from dataclasses import dataclass, field
from typing import NamedTuple

from app.formats.descriptors.caveats import Caveat
from app.formats.descriptors.places import Place


class Size(NamedTuple):
    """Memory and storage are in GB."""

    cpu: float = 0.0
    ram: float = 0.0
    storage: float = 0.0


def vdu_size(vdu: Place, cpu: float | None, ram: float | None, disks: list[float | None]) -> Size:
    """A VDU may do without a disk, but not without the rest."""
    if cpu is None or ram is None:
        lacking = "" if cpu is None and ram is None else f" ({'cpu' if cpu is None else 'memory'})"
        vdu.source.caveats.add(Caveat.NO_SIZE, f"{vdu}{lacking}")
    return Size(cpu or 0.0, ram or 0.0, sum(disk or 0.0 for disk in disks))


@dataclass
class Flavour:
    sizes: dict[str, Size]
    """Of one instance, by VDU."""
    counts: dict[str, int] = field(default_factory=dict)
    """By VDU, where the level names none. A VDU that neither names runs once."""
    levels: dict[str, dict[str, int]] = field(default_factory=dict)
    """The counts at each instantiation level."""
    default_level: str | None = None


@dataclass
class Vnfd:
    id: str
    place: Place = field(compare=False)
    flavours: dict[str, Flavour]
    """At least one. The first is the default."""


@dataclass
class Member:
    id: str
    place: Place = field(compare=False)
    vnfd: str
    flavour: str | None = None
    level: str | None = None


class Bitrate(NamedTuple):
    """In Mbps: of a whole link, and of each member's connection to it."""

    root: float | None = None
    leaf: float | None = None


@dataclass
class Network:
    """A virtual link as descriptors have it, with any number of members."""

    id: str
    place: Place = field(compare=False)
    members: list[str] = field(default_factory=list)
    bitrate: Bitrate = field(default_factory=Bitrate)
    max_delay_ms: float | None = None
    max_jitter_ms: float | None = None


@dataclass
class Nsd:
    id: str
    place: Place = field(compare=False)
    members: list[Member]
    networks: list[Network]
    """Without those for management."""


Outline = Nsd | Vnfd
