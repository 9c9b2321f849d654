"""The CPU time that Linux's control groups allow this process, as a container's or a service's limit sets it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_OCTAL_ESCAPE = re.compile(r"\\([0-7]{3})")


def cpu_quota(process: Path = Path("/proc/self")) -> float | None:
    """In cores: the tightest quota of the process's group and those above it. None if there is none."""
    try:
        groups = list(cpu_groups(process))
    except (OSError, ValueError):  # another system, or a sandbox that hides these files
        return None
    return min((quota for group in groups if (quota := _quota_of(group))), default=None)


def cpu_groups(process: Path = Path("/proc/self")) -> Iterator[Path]:
    """The folders of the groups that may limit the process, each before its parent, as far as they are mounted."""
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
    """The process's group by type of file system: `cgroup2`, and `cgroup` for version 1's CPU controller."""
    groups = {}
    for line in _lines(process / "cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(group)
        elif "cpu" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(group)
    return groups


def _quota_of(group: Path) -> float | None:
    """No limit is written as `max` in version 2, and as -1 in version 1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (group / name).read_text().split())
            return quota / period if quota > 0 and period > 0 else None
    return None


def _lines(path: Path) -> list[str]:
    return path.read_text(errors="surrogateescape").splitlines()


def _unescaped(path: str) -> str:
    return _OCTAL_ESCAPE.sub(lambda escape: chr(int(escape[1], 8)), path)
