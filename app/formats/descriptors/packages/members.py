"""Which files of a package may hold descriptors, judged by their names."""

import re

ARCHIVE_SUFFIXES = (".tar.gz", ".tgz", ".tar", ".zip", ".csar")

_TEXT_SUFFIXES = (".yaml", ".yml", ".json")
_PAYLOAD_FOLDER = re.compile(
    r"charms|(helm-)?charts|helm-chart-v3s|juju-bundles|cloud[-_]init|icons|images|scripts|__macosx|\.[^.].*"
)
# ETSI's own types come with every CSAR. They are long, and known by name.
_UNREAD_FILE = re.compile(r"\.|etsi_nfv_sol001_(common|vnfd|nsd|pnfd)_[0-9_.v]*types")


def is_payload(folder: str) -> bool:
    """Whether a folder of this name holds what a function runs, and not what describes it."""
    return _PAYLOAD_FOLDER.fullmatch(folder.lower()) is not None


def is_wanted(path: str) -> bool:
    *folders, name = path.lower().split("/")
    is_readable = name.endswith(_TEXT_SUFFIXES + ARCHIVE_SUFFIXES) and not _UNREAD_FILE.match(name)
    return is_readable and not any(map(is_payload, folders))
