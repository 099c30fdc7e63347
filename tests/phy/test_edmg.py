import pytest

from sixtyhop.phy.edmg import MODE_COUNT, edmg_mcs, edmg_modes
from sixtyhop.phy.mcs import MCS_TABLE

RATES_MBPS = [
    385, 770, 962.5, 1155, 1251.25, 1347.5, 1540, 1925, 2310, 2502.5, 2695, 3080, 3850, 4620, 5005, 5390,
    4620, 5775, 6930, 7507.5, 8085,
]  # fmt: skip


def test_rates_scale_with_the_width_and_the_guard():
    assert [edmg_mcs(number).rate_mbps for number in range(1, 22)] == RATES_MBPS
    assert edmg_mcs(21, 4, "short").rate_mbps == 8085 * 4 * 480 / 448
    assert edmg_mcs(2, 3, "long", long_codewords=True).rate_mbps == 770 * 3 * 384 / 448


def test_a_wider_mode_needs_more_power_and_the_same_snr():
    assert edmg_mcs(7, 4).sensitivity_dbm == pytest.approx(-63 + 6.02, abs=0.01)
    assert edmg_mcs(7, 4).sensitivity_snr_db == pytest.approx(edmg_mcs(7).sensitivity_snr_db)


def test_each_mode_has_an_index_of_its_own_and_a_response_that_is_no_faster():
    modes = [*MCS_TABLE, *edmg_modes()]
    assert len({mode.index for mode in modes}) == len(modes) == 20 + 21 * 4 * 3 * 2
    assert max(mode.index for mode in modes) == MODE_COUNT - 1
    for mode in edmg_modes():
        assert mode.response is max(
            (each for each in MCS_TABLE[:5] if each.rate_mbps <= RATES_MBPS[mode.number - 1]),
            key=lambda each: each.rate_mbps,
        )
        assert (mode.curve.rate_mbps, mode.curve.codeword_bits) == (
            RATES_MBPS[mode.number - 1],
            mode.codeword_bits,
        )
