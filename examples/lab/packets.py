"""Builds the Ethernet frame of an empty TCP or UDP packet."""

import struct
from ipaddress import ip_address

_ETHERNET_ADDRESSES = bytes.fromhex("02000000000b02000000000a")


def packet(
    source: str, destination: str, ports: tuple[int, int] = (40000, 443), protocol: str = "udp"
) -> bytes:
    """The checksums are left at 0, as no switch reads them."""
    ends = ip_address(source), ip_address(destination)
    if protocol == "udp":
        number, payload = 17, struct.pack("!HHHH32x", *ports, 40, 0)
    else:
        number, payload = 6, struct.pack("!HH8xB27x", *ports, 0x50)
    if ends[0].version == 4:
        header = struct.pack("!HBxH4xBB2x", 0x0800, 0x45, 20 + len(payload), 64, number)
    else:
        header = struct.pack("!HB3xHBB", 0x86DD, 0x60, len(payload), number, 64)
    return _ETHERNET_ADDRESSES + header + ends[0].packed + ends[1].packed + payload
