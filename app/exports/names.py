"""Finds the names under which Kubernetes and OSM know instances and servers, whose own ids may be any text."""

import hashlib
import json
import re
import unicodedata
from dataclasses import dataclass

from solvers.chains import Placement, Problem
from solvers.chains.model.situation import Situation
from solvers.validation import pointer_to

_LABEL_VALUE = re.compile(r"[A-Za-z0-9]([\w.-]{0,61}[A-Za-z0-9])?", re.ASCII)
_READABLE_LENGTH = 32  # leaves room, within 63, for the suffixes that Kubernetes gives to pods
_DIGEST_LENGTH = 12


def legal_name(readable: str, *identity: str) -> str:
    """Returns a DNS label that resembles `readable`, and that differs whenever any argument differs."""
    plain = unicodedata.normalize("NFKD", readable).encode("ascii", "ignore").decode().lower()
    stem = "-".join(re.findall("[a-z0-9]+", plain))
    if not stem[:1].isalpha():
        stem = f"x{stem}"
    digest = hashlib.sha256(json.dumps([readable, *identity]).encode()).hexdigest()
    return f"{stem[:_READABLE_LENGTH].rstrip('-')}-{digest[:_DIGEST_LENGTH]}"


def is_label_value(text: str) -> bool:
    return _LABEL_VALUE.fullmatch(text) is not None


def label_value(text: str) -> str:
    return text if is_label_value(text) else legal_name(text)


@dataclass(frozen=True)
class HostLabel:
    """The value of one label on a server, such as its Kubernetes hostname. It is None if the label is missing."""

    server: str
    value: str | None
    pointer: str
    """The JSON pointer to where the server's own label is, or would be, in the problem."""


def host_labels(problem: Problem, placement: Placement, name: str) -> list[HostLabel]:
    """Returns the label `name` of each server that a placement uses."""
    situation = Situation(problem)
    used = {instance.server for instance in placement.instances}
    return [
        HostLabel(
            server.id, situation.label(server, name), pointer_to("topology", "servers", index, "labels", name)
        )
        for index, server in enumerate(problem.topology.servers)
        if server.id in used
    ]
