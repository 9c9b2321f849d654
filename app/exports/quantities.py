"""A VNF type's resources as a Kubernetes container asks for them."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal

# Kubernetes' name, its unit, and how many of those make one of ours.
_NATIVE = {
    "cpu": ("cpu", "m", 1000),
    "ram": ("memory", "Mi", 1024),
    "storage": ("ephemeral-storage", "Mi", 1024),
}
_EXTENDED = re.compile(
    r"([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z]+/[A-Za-z0-9]([\w.-]{0,61}[A-Za-z0-9])?", re.ASCII
)

IN_GIB = ("ram", "storage")


def is_carried(name: str, amount: float) -> bool:
    return name in _NATIVE or _is_extended(name, amount)


def container_resources(resources: Mapping[str, float]) -> dict[str, dict[str, str]]:
    """Rounded up. Kubernetes wants an extended resource, such as `nvidia.com/gpu`, as a limit too."""
    extended = {name: str(int(amount)) for name, amount in resources.items() if _is_extended(name, amount)}
    native = {
        theirs: f"{math.ceil(Decimal(str(resources[ours])) * scale)}{unit}"
        for ours, (theirs, unit, scale) in _NATIVE.items()
        if ours in resources
    }
    return {"requests": native | extended} | ({"limits": extended} if extended else {})


def _is_extended(name: str, amount: float) -> bool:
    return _EXTENDED.fullmatch(name) is not None and "kubernetes.io/" not in name and amount % 1 == 0
