"""The check values come from the sample vectors in armaank/IEEE802.11ad."""

import zlib
from fractions import Fraction as Ratio
from math import floor

import numpy as np
import pytest

from sixtyhop.phy.link.sequences import GA64, GA128, GB64, GB128
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE, find_mcs
from sixtyhop.phy.waveforms.header import Header, HeaderError, read_header
from sixtyhop.phy.waveforms.header_coding import encode_sc_header
from sixtyhop.phy.waveforms.transmitter import coded_bits, ppdu_chips

# The seeds' bits are 0100001 and 0100, and the first is the lowest.
SC_SEED, CONTROL_SEED = 66, 2


def counting(count):
    return bytes(number % 256 for number in range(count))


def crc(bits):
    return zlib.crc32(np.packbits(bits).tobytes())


def samples_crc(chips, scale=1):
    """Of I and Q in turn, rounded to signed octets."""
    return zlib.crc32(np.rint(chips.view(np.float32) * scale).astype(np.int8).tobytes())


def field(bits, first, width):
    return sum(int(bit) << place for place, bit in enumerate(bits[first : first + width]))


def test_the_single_carrier_preamble_and_header_match_the_vectors():
    header = Header(find_mcs(2), 1000, SC_SEED)
    assert np.packbits(header.bits()).tobytes().hex() == "42817c0000009579"
    assert crc(encode_sc_header(header.bits())) == 0x04764EC5
    assert samples_crc(ppdu_chips(header, counting(1000))[:4352]) == 0xBDC8D89E


@pytest.mark.parametrize(
    ("mcs", "of_bits", "of_samples"),
    [
        (1, 0x2FA904A1, 0x0C930EFA),
        (5, 0xFFE89CD1, 0x6B3465B0),
        (7, 0x1058C98E, 0x42392607),
        (12, 0xE85E74F5, 0x00972CA5),
    ],
)
def test_single_carrier_data_match_the_vectors(mcs, of_bits, of_samples):
    header = Header(find_mcs(mcs), 1000, SC_SEED)
    assert crc(coded_bits(header, counting(1000))) == of_bits
    assert samples_crc(ppdu_chips(header, counting(1000))[4352:], scale=10) == of_samples


def test_a_control_ppdu_matches_the_vectors():
    header = Header(CONTROL, 120, CONTROL_SEED)
    assert np.packbits(header.bits()).tobytes().hex() == "20f000a664"
    bits = coded_bits(header, counting(120))
    assert (len(bits), crc(bits)) == (2176, 0x024B5932)
    assert samples_crc(ppdu_chips(header, counting(120))) == 0xFA2F7856


@pytest.mark.parametrize("mcs", MCS_TABLE, ids=lambda mcs: mcs.name)
def test_a_ppdu_lasts_its_txtime(mcs):
    for psdu_bytes, units in ((14, 0), (15, 2), (546, 0), (1023, 1)):
        chips = ppdu_chips(Header(mcs, psdu_bytes, 5, units), counting(psdu_bytes))
        assert len(chips) == mcs.txtime(psdu_bytes, units)


def test_the_golay_sequences_are_complementary():
    for one, other in ((GA64, GB64), (GA128, GB128)):
        total = np.correlate(one, one, "full") + np.correlate(other, other, "full")
        assert np.flatnonzero(total).tolist() == [len(one) - 1]


def test_training_fields_are_all_agc_subfields_and_then_units_that_open_with_a_ce_field():
    chips = ppdu_chips(Header(find_mcs(4), 100, 5, training_units=2), counting(100))
    signs = (chips * np.resize([1, -1j, -1, 1j], len(chips))).real
    agc, units = np.split(signs[-2 * 4992 :], [8 * 320])
    assert np.array_equal(agc, np.tile(GA64, 40))
    subfield = np.r_[GA128, -GB128, GA128, GB128, GA128]
    assert np.array_equal(units, np.tile(np.r_[signs[2176:3328], np.tile(subfield, 4)], 2))


@pytest.mark.parametrize(
    ("mcs", "base", "base_length1", "base_length2"),
    [
        ("9.1", 6, (Ratio(4, 3), 42), (Ratio(56, 39), 68.25)),
        ("12.1", 7, (Ratio(4, 3), 52.5), (Ratio(8, 3), 68.25)),
        ("12.2", 8, (Ratio(4, 3), 63), (Ratio(112, 39), 68.25)),
        ("12.3", 9, (Ratio(4, 3), 68.25), (1, 210)),
        ("12.4", 10, (Ratio(8, 3), 42), (1, 252)),
        ("12.5", 11, (Ratio(8, 3), 52.5), (1, 273)),
        ("12.6", 12, (Ratio(8, 3), 63), (Ratio(56, 13), 68.25)),
    ],
)
def test_an_extended_mcs_gives_older_receivers_its_duration_and_newer_ones_its_length(
    mcs, base, base_length1, base_length2
):
    for psdu_bytes in [*range(1, 900, 7), 262143]:
        for units in (0, 1):
            header = Header(find_mcs(mcs), psdu_bytes, 5, units)
            bits, blocks = header.bits(), (header.txtime - 4992 * units - 4416) // 512
            one, two = (floor(floor(blocks * share) * size) for share, size in (base_length1, base_length2))
            assert (field(bits, 7, 5), bits[44]) == (base, 1)
            assert (field(bits, 12, 18), field(bits, 5, 2)) == (
                one - (two - psdu_bytes) // 4,
                (two - psdu_bytes) % 4,
            )
            assert find_mcs(base).txtime(field(bits, 12, 18), units) == header.txtime
            read = read_header(bits, is_control=False)
            assert (read.mcs.name, read.psdu_bytes) == (mcs, psdu_bytes)


def test_any_wrong_bit_fails_a_header():
    bits = Header(find_mcs(2), 1000, SC_SEED).bits()
    for wrong in np.eye(64, dtype=np.uint8):
        with pytest.raises(HeaderError, match="fails its check"):
            read_header(bits ^ wrong, is_control=False)
