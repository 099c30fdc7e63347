import pytest

from sixtyhop.phy.spectrum import CENTRE_MHZ, MEMBERS, bonding_order


def test_bonded_channels_are_numbered_from_their_first_member_and_centred_on_them():
    assert [CENTRE_MHZ[each] for each in (1, 8, 9, 17, 25)] == [58320, 73440, 59400, 60480, 61560]
    assert (MEMBERS[10], MEMBERS[22], MEMBERS[29]) == ((2, 3), (6, 7, 8), (5, 6, 7, 8))
    assert set(range(1, 30)) - set(MEMBERS) == {16, 23, 24}


@pytest.mark.parametrize("channel", MEMBERS)
def test_each_width_holds_the_primary_and_has_no_gap(channel):
    for primary in MEMBERS[channel]:
        order = bonding_order(channel, primary)
        assert order[0] == primary
        assert sorted(order) == list(MEMBERS[channel])
        for width in range(1, len(order) + 1):
            assert max(order[:width]) - min(order[:width]) == width - 1
