"""What all IPv4 traffic of a run shares: the nodes' addresses, and the checksum."""

from typing import Final

from sixtyhop.mac.timing import NOBODY

TCP: Final = 6
#: Every address lies in 10.0.0.0/8.
PREFIX_BITS: Final = 8
_SERVER_ADDRESS: Final = 0x0A000001  # 10.0.0.1
_FIRST_NODE_ADDRESS: Final = 0x0A010001  # 10.1.0.1


def address_of(node: int) -> int:
    """NOBODY is the server."""
    return _SERVER_ADDRESS if node == NOBODY else _FIRST_NODE_ADDRESS + node


def checksum(octets: bytes) -> bytes:
    """RFC 1071: the ones' complement sum of 16-bit words is their value modulo 65535."""
    value = int.from_bytes(octets, "big") << 8 * (len(octets) % 2)
    return (-value % 0xFFFF).to_bytes(2, "big")
