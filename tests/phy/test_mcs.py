import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sixtyhop.core.errors import InputError
from sixtyhop.phy.mcs import CONTROL, MAX_PPDU_CHIPS, MCS_TABLE, find_mcs

TXTIMES = [
    (14, 0, 23168), (20, 0, 24704), (26, 0, 26240), (27, 0, 26496), (28, 0, 32128), (32, 0, 33152),
    (34, 0, 33664), (45, 0, 36480), (1023, 0, 539520), (14, 1, 5440), (32, 1, 5952), (32, 4, 5440),
    (1500, 1, 59712), (1500, 9.1, 12608), (1500, 12, 9024), (262143, 1, 9591616), (262143, 4, 3200320),
    (262143, 12, 803648),
]  # fmt: skip


@pytest.mark.parametrize(("psdu_bytes", "mcs", "chips"), TXTIMES)
def test_txtime_matches_the_worked_examples(psdu_bytes, mcs, chips):
    assert find_mcs(mcs).txtime(psdu_bytes) == chips


def test_rates_match_the_standard():
    assert [mcs.rate_mbps for mcs in MCS_TABLE] == [
        27.5, 385, 770, 962.5, 1155, 1251.25, 1540, 1925, 2310, 2502.5, 2695, 3080, 3850, 4620, 5005, 5390,
        5775, 6930, 7507.5, 8085,
    ]  # fmt: skip


def test_training_adds_its_units_and_pads_a_short_ppdu():
    assert CONTROL.txtime(14, training_units=3) == 23168 + 3 * 4992
    assert find_mcs(1).txtime(14, training_units=1) == 4416 + 18 * 512 + 4992


@pytest.mark.parametrize(
    ("mcs", "psdu_bytes"), [(0, 1023), (1, 96117), (2, 192234), (3, 240292), (4, 262143)]
)
def test_longest_psdu(mcs, psdu_bytes):
    assert find_mcs(mcs).bytes_within(10 * MAX_PPDU_CHIPS) == psdu_bytes


@settings(max_examples=500)
@given(st.sampled_from(MCS_TABLE), st.integers(0, 40_000) | st.integers(0, MAX_PPDU_CHIPS))
def test_bytes_within_inverts_txtime(mcs, chips):
    shortest, longest = (7, 1023) if mcs is CONTROL else (1, 262143)
    psdu_bytes = mcs.bytes_within(chips)
    assert psdu_bytes == 0 or mcs.txtime(psdu_bytes) <= chips
    assert psdu_bytes == longest or mcs.txtime(max(psdu_bytes + 1, shortest)) > chips


def test_an_unknown_mcs_is_refused():
    with pytest.raises(InputError, match="no MCS 13"):
        find_mcs(13)
