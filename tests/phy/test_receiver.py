"""Overlaps on the medium, and the fate of frames under them."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.core.random import Streams
from sixtyhop.phy.edmg import edmg_mcs
from sixtyhop.phy.errors.registry import make_error_model
from sixtyhop.phy.mcs import CONTROL, SC_OVERHEAD_CHIPS, find_mcs
from sixtyhop.phy.medium import SILENT, Levels, Medium, Ppdu, Sweep, peak_power
from sixtyhop.phy.receiver import ALL_LOST, Decoder, Receiver
from sixtyhop.phy.settings import PhySettings

MCS_12 = find_mcs(12)
#: MCS 12 needs 13.5 dB, so one interferer at 4 leaves it just enough and two do not.
SNR = 120.0


LINK_LEVEL = Decoder(make_error_model(PhySettings(), 5.0))


class BeamIsPower:
    gain = 1

    def snr(self, sender, beam, receiver, receive_beam):
        return float(beam * self.gain)


def receiver(error_model="sensitivity"):
    decoder = Decoder(make_error_model(PhySettings(error_model=error_model), 5.0))
    return Receiver(0, decoder, -66.5, Streams(1, 1).draws("receiver", "errors"))


def on_the_air(wanted, others, band=None):
    """`others` are (start, end, power, sender)."""
    medium = Medium(band or BeamIsPower(), [])
    ppdus = [wanted, *(Ppdu(sender, 9, power, start, end, MCS_12, 0) for start, end, power, sender in others)]
    for ppdu in sorted(ppdus, key=lambda each: each.start):
        medium.send(ppdu, ppdu.start)
    return medium


@pytest.mark.parametrize("own_width", [1, 2, 3, 4])
@pytest.mark.parametrize(("first", "other_width"), [(0, 1), (1, 1), (3, 1), (0, 2), (1, 3), (0, 4), (2, 2)])
def test_overlapping_channels_interfere_in_proportion(own_width, first, other_width):
    """The other's power is spread evenly over its channels, and ours meets the noise of each of its own."""
    mode, power = edmg_mcs(14, own_width), 12
    model = make_error_model(PhySettings(error_model="sensitivity"), 5.0)
    listener = Receiver(0, Decoder(model, [mode]), -66.5, Streams(1, 1).draws("receiver", "errors"))
    media = [Medium(BeamIsPower(), []) for _ in range(4)]
    parts = [Ppdu(1, 0, 0, 0, 50_000, mode, 0) for _ in range(own_width)]
    others = [Ppdu(2, 9, power, 0, 50_000, MCS_12, 0) for _ in range(other_width)]
    for place, group in ((0, parts), (first, others)):
        for medium, ppdu in zip(media[place:], group, strict=False):
            ppdu.width = len(group)
            medium.send(ppdu, 0)
    parts[0].copies = tuple(zip(media[1:], parts[1:], strict=False))
    shared = len(set(range(own_width)) & set(range(first, first + other_width)))
    needed = 10**1.35 * (own_width + power * shared / other_width) / own_width
    for snr, is_lost in ((1.001 * needed, False), (0.999 * needed, True)):
        assert listener.decodes(media[0], parts[0], 0, snr, 1000) != is_lost
        assert listener.lost_mpdus(media[0], parts[0], 0, snr, [(3, 1000)]) == 0b111 * is_lost


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 20), st.integers(1, 9))), st.integers(0, 40))
def test_the_peak_is_the_most_that_is_on_at_one_instant(bursts, start):
    found = [(begins, begins + length, float(power)) for begins, length, power in bursts]
    levels = [sum(power for a, b, power in found if a <= time < b) for time in range(start, start + 10)]
    assert peak_power(found, start, start + 10) == max(levels)


@given(st.lists(st.tuples(st.integers(0, 158), st.integers(1, 60)), max_size=6))
def test_each_mpdu_meets_the_interference_of_its_own_stretch(bursts):
    # Sixteen MPDUs of 1000 chips follow the header. No burst begins or ends just where an MPDU does.
    others = [
        (SC_OVERHEAD_CHIPS + 100 * at + 50, SC_OVERHEAD_CHIPS + 100 * (at + n) + 30, 4, sender)
        for sender, (at, n) in enumerate(bursts, 2)
    ]
    ppdu = Ppdu(1, 0, 0, 0, SC_OVERHEAD_CHIPS + 16_000, MCS_12, 0)
    expected = 0
    for time in range(SC_OVERHEAD_CHIPS, ppdu.end, 10):
        if sum(start <= time < end for start, end, _, _ in others) > 1:
            expected |= 1 << (time - SC_OVERHEAD_CHIPS) // 1000
    assert receiver().lost_mpdus(on_the_air(ppdu, others), ppdu, 0, SNR, [(6, 500), (10, 500)]) == expected


@pytest.mark.parametrize(("power", "sender"), [(200, 2), (0, 0)])
def test_a_header_is_lost_to_a_strong_interferer_or_to_the_receivers_own_sending(power, sender):
    ppdu = Ppdu(1, 0, 0, 100, 20_000, MCS_12, 0)
    medium = on_the_air(ppdu, [(0, 200, power, sender)])
    assert receiver().lost_mpdus(medium, ppdu, 0, SNR, [(4, 500)]) == ALL_LOST
    assert not receiver().decodes(medium, ppdu, 0, SNR, 500)


def test_losses_are_drawn_at_the_models_rate():
    radio, ppdu = receiver("link-level"), Ppdu(1, 0, 0, 0, 800_000, MCS_12, 0)
    snr = 10 ** (radio.decoder.model.threshold_db(MCS_12, 0.3, 4000) / 10)
    bitmaps = [radio.lost_mpdus(on_the_air(ppdu, []), ppdu, 0, snr, [(64, 4000)]) for _ in range(400)]
    spread = math.sqrt(0.3 * 0.7 / 400)
    for place in (0, 1, 63):
        assert sum(each >> place & 1 for each in bitmaps) / 400 == pytest.approx(0.3, abs=3 * spread)
    assert sum(each.bit_count() for each in bitmaps) / 400 / 64 == pytest.approx(0.3, abs=3 * spread / 8)


@given(
    st.integers(0, 10**6),
    st.floats(11, 16),
    st.lists(st.tuples(st.integers(0, 60), st.integers(0, 1)), max_size=5),
)
def test_the_short_cuts_lose_the_same_mpdus_as_the_plain_walk(seed, snr_db, bursts):
    others = [(1000 * at, 1000 * at + 9000, power, 2 + n) for n, (at, power) in enumerate(bursts)]
    ppdu, groups, snr = Ppdu(1, 0, 0, 0, 60_000, MCS_12, 0), [(30, 7648), (1, 1538)], 10 ** (snr_db / 10)
    medium = on_the_air(ppdu, others)
    fast, plain = (Receiver(0, LINK_LEVEL, -66.5, Streams(seed).draws("", "")) for _ in range(2))
    levels = Levels([(start, end, power) for start, end, power, _ in others if start < ppdu.end])
    expected = plain.walk_mpdus(ppdu, snr, levels, groups, -math.log1p(-plain.draws.uniform()))
    assert fast.lost_mpdus(medium, ppdu, 0, snr, groups) == expected


def test_remembered_powers_follow_a_change_of_the_channel():
    band, ppdu = BeamIsPower(), Ppdu(1, 0, 0, 0, 1000, MCS_12, 0)
    medium = on_the_air(ppdu, [(0, 500, 3, 2), (600, 900, 4, 3)], band)
    assert medium.hearing(0, 0).most_power(ppdu) == 7
    band.gain = 2
    medium.forget_powers()
    assert medium.hearing(0, 0).most_power(ppdu) == 14


def test_a_sweep_gives_the_strongest_frame_that_was_decoded():
    def best(levels, others=()):
        sweep = Sweep(1, 0, (0, 1, SILENT, 2), 0, CONTROL, 1000, 100)
        return receiver().best_of_sweep(on_the_air(sweep, others), sweep, levels, 26)

    assert best([1.0, 5.0, 0.0, 3.0]) == (1, 5.0)
    assert best([1.0, 5.0, 0.0, 3.0], [(1500, 3200, 200, 2)]) == (2, 3.0)
    assert best([0.01, 0.01, 0.0, 0.01]) is None
