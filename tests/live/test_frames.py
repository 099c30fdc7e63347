import random

from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.live.frames import MAX_HEAD_BYTES, Frame, is_whole
from tests.live import packets
from tests.live.packets import ACK, CWR, FIN, PSH, TCP, UDP


@st.composite
def super_packets(draw):
    segment_bytes = draw(st.sampled_from([1, 37, 536, 1448, 7860]))
    length = draw(st.integers(1, min(65_000, 64 * segment_bytes)))
    fields = {
        "number": draw(st.sampled_from([0, 65_530])),
        "sequence": draw(st.sampled_from([0, 2**32 - 700])),
        "flags": draw(st.sampled_from([ACK, ACK | PSH, ACK | FIN | PSH | CWR])),
        "options": bytes([1] * draw(st.sampled_from([0, 12, 40]))),
    }
    return (draw(st.sampled_from([TCP, UDP])), random.Random(length).randbytes(length), segment_bytes), fields


@given(super_packets())
def test_its_packets_are_those_that_a_network_card_sends(drawn):
    arguments, fields = drawn
    octets, expected = packets.frame(*arguments, **fields), packets.segments(*arguments, **fields)
    assert Frame(octets).ip_packets() == expected
    head = Frame(octets[:MAX_HEAD_BYTES])
    assert [head.packet_bytes] * (head.count - 1) + [head.last_bytes] == list(map(len, expected))


@given(super_packets(), st.data())
def test_any_piece_is_a_frame_of_just_those_packets(drawn, data):
    arguments, fields = drawn
    frame, expected = Frame(packets.frame(*arguments, **fields)), packets.segments(*arguments, **fields)
    first = data.draw(st.integers(0, frame.count - 1))
    count = data.draw(st.integers(1, frame.count - first))
    piece = b"".join(frame.piece(first, count))
    assert is_whole(piece)
    assert Frame(piece).ip_packets() == expected[first : first + count]


def test_a_payload_is_never_copied():
    octets = packets.frame(TCP, bytes(10_000), 1000)
    assert Frame(octets).piece(0, 10)[0] is octets
    assert Frame(octets).piece(2, 3)[1].obj is octets


def test_what_cannot_be_carried_is_known():
    assert not is_whole(packets.frame(UDP, bytes(100), 1000)[:-1])
    assert not is_whole(bytes(30))
    assert Frame(packets.frame(UDP, bytes(7884), 9000)).fits_msdus
    assert not Frame(packets.frame(UDP, bytes(7885), 9000)).fits_msdus
