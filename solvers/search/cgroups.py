"""Reads the CPU quota that Linux's control groups give this process, as a container or a service sets it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_OCTAL_ESCAPE = re.compile(r"\\([0-7]{3})")


def cpu_quota(process: Path = Path("/proc/self")) -> float | None:
    """Returns the tightest CPU quota, in cores, of the process's control group and its ancestors, or None."""
    try:
        groups = list(cpu_groups(process))
    except (OSError, ValueError):  # another system, or a sandbox that hides these files
        return None
    return min((quota for group in groups if (quota := _quota_of(group))), default=None)


def cpu_groups(process: Path = Path("/proc/self")) -> Iterator[Path]:
    """Yields the mounted folders of the control groups that may limit the process, each before its parent."""
    memberships = _memberships(process)
    for line in _lines(process / "mountinfo"):
        mount, _, filesystem = line.partition(" - ")
        kind, *_, options = filesystem.split(" ")
        if kind not in memberships or (kind == "cgroup" and "cpu" not in options.split(",")):
            continue
        root, mount_point = map(_unescaped, mount.split(" ")[3:5])
        group = memberships[kind]
        if group.is_relative_to(root) and ".." not in (inner := group.relative_to(root)).parts:
            yield from (Path(mount_point, each) for each in (inner, *inner.parents))


def _memberships(process: Path) -> dict[str, PurePosixPath]:
    """Returns the process's control group for each file system type: `cgroup2`, and `cgroup` for version 1's CPU."""
    groups = {}
    for line in _lines(process / "cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(group)
        elif "cpu" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(group)
    return groups


def _quota_of(group: Path) -> float | None:
    """Returns a control group's CPU quota in cores, or None if unlimited (`max` in version 2, -1 in version 1)."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (group / name).read_text().split())
            return quota / period if quota > 0 and period > 0 else None
    return None


def _lines(path: Path) -> list[str]:
    return path.read_text(errors="surrogateescape").splitlines()


def _unescaped(path: str) -> str:
    return _OCTAL_ESCAPE.sub(lambda escape: chr(int(escape[1], 8)), path)
