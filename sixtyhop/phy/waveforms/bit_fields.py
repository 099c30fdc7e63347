"""Numbers and octets as bits in the order in which they are sent, and the CRCs that cover them."""

from collections.abc import Mapping

import numpy as np

from sixtyhop.phy.link.ldpc import Bits


def bits_of(octets: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(octets, dtype=np.uint8), bitorder="little")


def octets_of(bits: Bits) -> bytes:
    return np.packbits(bits, bitorder="little").tobytes()


def pack_fields(widths: Mapping[str, int], values: Mapping[str, int]) -> Bits:
    """Each field's lowest bit comes first. A field without a value is 0."""
    bits = [values.get(name, 0) >> place & 1 for name, width in widths.items() for place in range(width)]
    return np.array(bits, dtype=np.uint8)


def unpack_fields(widths: Mapping[str, int], bits: Bits) -> dict[str, int]:
    parts = np.split(bits, np.cumsum(list(widths.values())))
    return {
        name: int.from_bytes(octets_of(part), "little") for name, part in zip(widths, parts, strict=False)
    }


def with_crc(bits: Bits, polynomial: int) -> Bits:
    """Appends 802.11's kind of CRC: preset to ones, inverted, and sent from its highest term down."""
    width = polynomial.bit_length() - 1
    register = (1 << width) - 1
    for bit in bits.tolist():
        register = register << 1 ^ bit << width
        if register >> width:
            register ^= polynomial
    check = [~register >> place & 1 for place in reversed(range(width))]
    return np.concatenate([bits, np.array(check, dtype=np.uint8)])
