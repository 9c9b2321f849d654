"""The OpenFlow export as the API shows it."""

from typing import Literal

from app.exports.caveats import Caveat
from solvers.chains.model.placement import PartReference
from solvers.validation import Model, absent_if_none


class SwitchPort(Model):
    """A port of a switch, with what is to be plugged into it."""

    number: int
    access: bool | None = absent_if_none()
    """True for the port by which traffic enters and leaves the network."""
    link: str | None = absent_if_none()
    instance: str | None = absent_if_none()
    side: int | None = absent_if_none()
    """Traffic enters an instance at side 0 and leaves it at side 1. Return traffic goes the other way."""


class OpenFlowSwitch(Model):
    """The switch of one node."""

    node: str
    ports: list[SwitchPort]
    groups: list[str]
    """Lines for `ovs-ofctl -O OpenFlow13 add-groups`. The present rules need none."""
    flows: list[str]
    """Lines for `ovs-ofctl -O OpenFlow13 add-flows`."""


class SwitchFlows(Model):
    """Lines to add to one switch."""

    node: str
    flows: list[str]


class Switchover(PartReference):
    """What moves a request, or a part of one, to its backup. Adding the export's own `flows` again moves it back."""

    switches: list[SwitchFlows]


class OpenFlowExport(Model):
    """A placement's routes as OpenFlow rules."""

    format: Literal["openflow"]
    """The format of this export."""
    switches: list[OpenFlowSwitch]
    switchovers: list[Switchover]
    cookie: str
    """The argument of `ovs-ofctl del-flows` that removes all rules of the deployment's lineage."""
    obsolete_cookies: list[str]
    """The arguments of `ovs-ofctl del-flows` that remove the rules which only earlier exports of the lineage had."""
    warnings: list[Caveat]
    """Warnings about what is left out."""
