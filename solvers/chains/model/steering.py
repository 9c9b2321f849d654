"""Defines how routes reach the network: a link's metric, a request's packets, and the labels of segment routing."""

from ipaddress import ip_address, ip_interface, ip_network
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from solvers.validation import Id, Model

MAX_METRIC = 2**32 - 1


def _prefix(text: str) -> str:
    """Returns a prefix in its shortest form. A bare address is a prefix of full length."""
    try:
        interface = ip_interface("" if "%" in text else text.strip())
    except ValueError:
        raise ValueError(
            f"{text!r} is no IPv4 or IPv6 prefix, such as 10.1.0.0/16 or 2001:db8::/32"
        ) from None
    if interface.ip != interface.network.network_address:
        raise ValueError(f"{text!r} has bits set beyond its length; did you mean '{interface.network}'?")
    return str(interface.network)


def _address(text: str) -> str:
    try:
        return str(ip_address("" if "%" in text else text.strip()))
    except ValueError:
        raise ValueError(f"{text!r} is no IPv4 or IPv6 address, such as 192.0.2.1") from None


Prefix = Annotated[Id, AfterValidator(_prefix)]
Address = Annotated[Id, AfterValidator(_address)]
Metric = Annotated[int, Field(ge=1, le=MAX_METRIC)]
Sid = Annotated[int, Field(ge=16, le=1_048_575)]  # an MPLS label that is not reserved


class Match(Model):
    """The packets that belong to a request. A field that is left out matches all."""

    source: Prefix | None = None
    """An IPv4 or IPv6 prefix that holds the packets' source address."""
    destination: Prefix | None = None
    """A prefix of the same IP version that holds their destination address."""
    protocol: Literal["tcp", "udp"] | None = None
    """Their transport protocol."""
    port: Annotated[int, Field(ge=1, le=65_535)] | None = None
    """Their destination port. It needs a `protocol`."""

    @field_validator("destination")
    @classmethod
    def _of_one_version(cls, prefix: str | None, info: ValidationInfo) -> str | None:
        source = info.data.get("source")
        if prefix and source and ip_network(prefix).version != ip_network(source).version:
            raise ValueError(f"must be IPv{ip_network(source).version}, as the 'source' is")
        return prefix

    @field_validator("port")
    @classmethod
    def _with_a_protocol(cls, port: int | None, info: ValidationInfo) -> int | None:
        if port and info.data.get("protocol", "not valid") is None:
            raise ValueError("a port needs a 'protocol', which is 'tcp' or 'udp'")
        return port
