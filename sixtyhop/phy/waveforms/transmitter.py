"""From a header and a PSDU to the chips of a whole PPDU."""

from typing import Final

import numpy as np

from sixtyhop.core.errors import InputError
from sixtyhop.core.time import CHIPS_PER_MS
from sixtyhop.phy.errors.codewords import check_psdu_bytes
from sixtyhop.phy.link.coding import Coding
from sixtyhop.phy.link.ldpc import Bits
from sixtyhop.phy.link.waveform import SPREADING, Samples, block_chips, map_symbols, spread_chips
from sixtyhop.phy.mcs import CONTROL, MAX_PPDU_CHIPS, SC_BLOCK_SYMBOLS, TRAINING_UNIT_CHIPS, Mcs
from sixtyhop.phy.waveforms.bit_fields import bits_of
from sixtyhop.phy.waveforms.fields import CONTROL_PREAMBLE, SC_PREAMBLE, training_chips
from sixtyhop.phy.waveforms.header import Header
from sixtyhop.phy.waveforms.header_coding import encode_sc_header

MAX_TRAINING_UNITS: Final = 16


def check_ppdu(mcs: Mcs, psdu_bytes: int, training_units: int = 0) -> None:
    check_psdu_bytes(mcs, psdu_bytes)
    chips = mcs.txtime(psdu_bytes, training_units)
    if chips > MAX_PPDU_CHIPS:
        longest = mcs.bytes_within(MAX_PPDU_CHIPS - TRAINING_UNIT_CHIPS * training_units)
        raise InputError(
            f"{psdu_bytes} octets at MCS {mcs.name} take {chips / CHIPS_PER_MS:.4f} ms, "
            f"and a PPDU may last {MAX_PPDU_CHIPS / CHIPS_PER_MS:g} ms",
            f"Use at most {longest} octets, or a faster MCS",
        )


def coded_bits(header: Header, psdu: bytes) -> Bits:
    """What follows the preamble of a control PPDU, or the header of a single-carrier one."""
    mcs = header.mcs
    if mcs is CONTROL:
        payload = np.concatenate([header.bits(), bits_of(psdu)])
    else:
        # Training fields can ask for more blocks than the PSDU needs. Codewords of zeros reach into the last.
        earlier_bits = (header.blocks - 1) * SC_BLOCK_SYMBOLS * mcs.bits_per_symbol
        codewords = earlier_bits // mcs.sent_bits_per_codeword + 1
        psdu = psdu.ljust(codewords * mcs.data_bits_per_codeword // 8, b"\0")
        payload = bits_of(psdu)
    coding, seeds = Coding(mcs, len(psdu)), np.array([header.scrambler_state])
    bits: Bits = coding.sent_bits(coding.codewords_of(payload[None], seeds), seeds)[0]
    return bits


def control_chips(bits: Bits) -> Samples:
    chips: Samples = spread_chips(bits[None])[0, len(SPREADING) :]
    return chips


def ppdu_chips(header: Header, psdu: bytes) -> Samples:
    """One sample for each chip, at unit mean power."""
    bits = coded_bits(header, psdu)
    if header.mcs is CONTROL:
        fields = [CONTROL_PREAMBLE.chips, control_chips(bits)]
    else:
        header_block = map_symbols(encode_sc_header(header.bits())[None], 1)
        data = map_symbols(bits[None], header.mcs.bits_per_symbol)
        fields = [SC_PREAMBLE.chips, block_chips(np.hstack([header_block, -header_block, data]))[0]]
    return np.concatenate([*fields, training_chips(header.training_units, header.mcs is CONTROL)])
