"""How a PSDU divides into LDPC codewords, which fail one by one and so set how errors grow with length."""

from typing import Final

from sixtyhop.core.errors import InputError
from sixtyhop.phy.errors.modes import mode_name
from sixtyhop.phy.mcs import CONTROL, Mcs

CONTROL_HEADER_BITS: Final = 40
MIN_CONTROL_PSDU_BYTES: Final = 14
_CONTROL_FIRST_BYTES: Final = 6


def codeword_count(mcs: Mcs, psdu_bytes: int) -> int:
    if mcs is CONTROL:
        return 1 - (-_later_control_bits(psdu_bytes) // mcs.data_bits_per_codeword)
    return -(-8 * psdu_bytes // mcs.data_bits_per_codeword) or 1


def data_bits_per_codeword(mcs: Mcs, psdu_bytes: int) -> int:
    """The control PHY shares its bits out evenly, so the strength of its code varies with length."""
    if mcs is CONTROL:
        return -(-_later_control_bits(psdu_bytes) // (codeword_count(mcs, psdu_bytes) - 1))
    return mcs.data_bits_per_codeword


def data_bits_by_codeword(mcs: Mcs, psdu_bytes: int) -> list[int]:
    """With the control header, and with the padding of the last single-carrier codeword."""
    bits = [data_bits_per_codeword(mcs, psdu_bytes)] * codeword_count(mcs, psdu_bytes)
    if mcs is CONTROL:
        bits[0] = CONTROL_HEADER_BITS + 8 * _CONTROL_FIRST_BYTES
        bits[-1] = CONTROL_HEADER_BITS + 8 * psdu_bytes - sum(bits[:-1])
    return bits


def check_psdu_bytes(mcs: Mcs, psdu_bytes: int) -> None:
    shortest = MIN_CONTROL_PSDU_BYTES if mcs is CONTROL else 1
    if not shortest <= psdu_bytes <= mcs.max_psdu_bytes:
        raise InputError(
            f"{mode_name(mcs)} cannot carry {psdu_bytes} octets", f"Use {shortest} to {mcs.max_psdu_bytes}"
        )


def _later_control_bits(psdu_bytes: int) -> int:
    return 8 * max(psdu_bytes - _CONTROL_FIRST_BYTES, 1)
