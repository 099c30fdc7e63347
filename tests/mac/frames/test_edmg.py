import pytest

from sixtyhop.mac.frames import control, edmg

RA, TA = bytes.fromhex("020000000001"), bytes.fromhex("020000000002")


def test_the_operation_element_of_channel_10_with_primary_2():
    assert edmg.edmg_operation(channel=10, primary=2, aid=1).hex() == "ff063e0201000605"
    assert edmg.edmg_operation(channel=26, primary=4, aid=9).hex() == "ff063e0409001e07"


def test_the_capabilities_element_states_the_limits_and_the_channels():
    element = edmg.edmg_capabilities(max_rate_mbps=17_325, long_codewords=True, channels=[1, 2, 9])
    assert (element[0], element[1], element[2]) == (255, len(element) - 2, 61)
    core = int.from_bytes(element[3:9], "little")
    assert (2 ** (13 + (core & 15)) - 1, core >> 19 & 31, core >> 29 & 4095) == (4194303, 21, 174)
    assert element[9:].hex() == "0203000040" + "03050301020900"


@pytest.mark.parametrize(("mpdus", "octets"), [(0, 33), (64, 33), (65, 41), (129, 57), (512, 89), (513, 153)])
def test_an_edmg_block_ack_has_the_shortest_bitmap_that_will_do(mpdus, octets):
    assert control.block_ack_bytes(64, min(mpdus, 64)) == 32
    assert control.block_ack_bytes(1024, mpdus) == octets
    assert len(control.block_ack(RA, TA, start=0, bitmap=(1 << mpdus) - 1, frame_bytes=octets)) == octets
