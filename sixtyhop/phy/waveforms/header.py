"""What the control and single-carrier headers say, and their bits before scrambling."""

from typing import Final

import attrs
import numpy as np

from sixtyhop.core.errors import InputError
from sixtyhop.phy.errors.codewords import check_psdu_bytes
from sixtyhop.phy.link.ldpc import Bits
from sixtyhop.phy.link.sequences import ALL_ONES_SEED
from sixtyhop.phy.mcs import (
    CONTROL,
    MCS_TABLE,
    SC_BLOCK_CHIPS,
    SC_OVERHEAD_CHIPS,
    TRAINING_UNIT_CHIPS,
    Mcs,
    bytes_in_blocks,
    find_mcs,
)
from sixtyhop.phy.waveforms.bit_fields import pack_fields, unpack_fields, with_crc

_HCS_POLYNOMIAL: Final = 0x11021
_CONTROL_FIELDS: Final = {
    "reserved": 1, "seed": 4, "length": 10, "packet_type": 1, "training_length": 5, "turnaround": 1, "unused": 2,
}  # fmt: skip
_SC_FIELDS: Final = {
    "seed": 7, "mcs": 5, "length": 18, "additional_ppdu": 1, "packet_type": 1, "training_length": 5,
    "aggregation": 1, "beam_tracking_request": 1, "last_rssi": 4, "turnaround": 1, "extended_mcs": 1, "reserved": 3,
}  # fmt: skip
HIGHEST_CONTROL_SEED: Final = 2 ** _CONTROL_FIELDS["seed"] - 1
#: What the MCS field says of an extended MCS: 6 for 9.1, and 7-12 for 12.1-12.6.
_BASE_MCS: Final = {
    mcs: find_mcs(number) for number, mcs in enumerate((mcs for mcs in MCS_TABLE if mcs.is_extended), 6)
}
_EXTENDED_MCS: Final = {base: mcs for mcs, base in _BASE_MCS.items()}
#: An extended MCS keeps this many bits of the seed, and puts a part of its length in the other two.
_FREE_SEED_BITS: Final = 5


@attrs.frozen
class Header:
    """`seed` is the Scrambler Initialization field, whose first bit is the lowest."""

    mcs: Mcs
    psdu_bytes: int
    seed: int
    training_units: int = 0
    is_trn_t: bool = False
    is_aggregate: bool = False

    @property
    def txtime(self) -> int:
        return self.mcs.txtime(self.psdu_bytes, self.training_units)

    @property
    def data_end_chip(self) -> int:
        """Where the training fields begin, or the PPDU ends."""
        return self.txtime - TRAINING_UNIT_CHIPS * self.training_units

    @property
    def blocks(self) -> int:
        """Of a single-carrier PPDU's data."""
        return (self.data_end_chip - SC_OVERHEAD_CHIPS) // SC_BLOCK_CHIPS

    @property
    def sent_seed(self) -> int:
        if not self.mcs.is_extended:
            return self.seed
        spare_bytes = bytes_in_blocks(self.mcs, self.blocks) - self.psdu_bytes
        return self.seed % 2**_FREE_SEED_BITS | spare_bytes % 4 << _FREE_SEED_BITS

    @property
    def scrambler_state(self) -> int:
        return self.seed | ALL_ONES_SEED ^ HIGHEST_CONTROL_SEED if self.mcs is CONTROL else self.sent_seed

    def bits(self) -> Bits:
        base, length = _BASE_MCS.get(self.mcs, self.mcs), self.psdu_bytes
        if self.mcs.is_extended:
            # A receiver that knows only the base MCS finds the same number of blocks.
            # The two lengths that fill them are the standard's Base_Length1 and Base_Length2.
            length = (
                bytes_in_blocks(base, self.blocks) - (bytes_in_blocks(self.mcs, self.blocks) - length) // 4
            )
        values = {
            "seed": self.sent_seed,
            "mcs": int(base.number),
            "length": length,
            "packet_type": self.is_trn_t,
            "training_length": self.training_units,
            "aggregation": self.is_aggregate,
            "extended_mcs": self.mcs.is_extended,
        }
        fields = _CONTROL_FIELDS if self.mcs is CONTROL else _SC_FIELDS
        return with_crc(pack_fields(fields, values), _HCS_POLYNOMIAL)


class HeaderError(Exception):
    """A header cannot be used. The message continues a sentence whose subject is the PPDU."""


def read_header(bits: Bits, is_control: bool) -> Header:
    fields = _CONTROL_FIELDS if is_control else _SC_FIELDS
    if not np.array_equal(with_crc(bits[: sum(fields.values())], _HCS_POLYNOMIAL), bits):
        raise HeaderError("has a header that fails its check")
    values = unpack_fields(fields, bits)
    number = values.get("mcs", 0)
    try:
        header = Header(
            find_mcs(number),
            values["length"],
            values["seed"],
            values["training_length"],
            bool(values["packet_type"]),
            bool(values.get("aggregation")),
        )
        if (header.mcs is CONTROL) != is_control:
            raise HeaderError("has a single-carrier header that names MCS 0")
        if values.get("extended_mcs"):
            header = _extended(header)
        check_psdu_bytes(header.mcs, header.psdu_bytes)
    except InputError:
        raise HeaderError(
            f"has MCS {number} and length {values['length']}, which cannot be decoded"
        ) from None
    return header


def _extended(base: Header) -> Header:
    if base.mcs not in _EXTENDED_MCS:
        raise HeaderError(f"extends MCS {base.mcs.name}, which has no extension")
    mcs = _EXTENDED_MCS[base.mcs]
    spare_bytes = 4 * (bytes_in_blocks(base.mcs, base.blocks) - base.psdu_bytes) + (
        base.seed >> _FREE_SEED_BITS
    )
    return attrs.evolve(base, mcs=mcs, psdu_bytes=bytes_in_blocks(mcs, base.blocks) - spare_bytes)
