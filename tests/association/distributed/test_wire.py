import contextlib
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sixtyhop.association.distributed import I8, I16, I32, U8, U32, Flag, Message, Node, message
from sixtyhop.association.distributed.wire import (
    Codec,
    MalformedElementError,
    list_capacity,
)
from sixtyhop.association.protocols.messages import BUILT_IN, ApPrice, Bid, Crowd, Offer, describe
from sixtyhop.core.errors import PluginError


class Row(NamedTuple):
    peer: Node
    snr: I8


@message(200)
class Report(Message):
    flag: Flag
    count: U32
    change: I32
    rows: tuple[Row, ...]


@message(201)
class Plain(Message):
    values: tuple[U8, ...]


CODEC = Codec((*BUILT_IN, Report, Plain))
nodes = st.integers(0, 2**15 - 1)
rows = st.builds(Row, st.integers(-1, 2**15 - 1), st.integers(-128, 127))
messages = st.one_of(
    st.builds(
        Report,
        st.booleans(),
        st.integers(0, 2**32 - 1),
        st.integers(-(2**31), 2**31 - 1),
        st.lists(rows, max_size=list_capacity(Report)).map(tuple),
    ),
    st.builds(Plain, st.binary(max_size=list_capacity(Plain)).map(tuple)),
    st.builds(Crowd, st.integers(0, 2**16 - 1)),
)

# Format 1, written out from docs/element.md.
BEACON = bytes.fromhex("0101 2008 0000 8002 0100 a000 2109 0700 0000 c121 01 3300")
BID = bytes.fromhex("0201 3c00 0700 12 34120000 c121")


def test_format_1_is_as_documented():
    notices = [(7, Offer(0, 8641, (51,))), (0, Crowd(640)), (1, Crowd(160))]
    assert CODEC.encode_notices(notices) == [BEACON]
    assert CODEC.decode(BEACON) == ((0, -1, Crowd(640)), (1, -1, Crowd(160)), (7, -1, notices[0][1]))
    assert CODEC.encode_unicast(60, 7, Bid(0x1234, 8641)) == BID
    assert describe(BID) == "60 to 7: Bid(premium=4660, level=8641)"


@given(nodes, nodes, messages)
def test_a_unicast_survives(origin, destination, sent):
    content = CODEC.encode_unicast(origin, destination, sent)
    assert len(content) <= 252
    assert CODEC.decode(content) == ((origin, destination, sent),)


@given(st.lists(st.tuples(nodes, messages), max_size=30))
def test_notices_survive_being_split(notices):
    contents = CODEC.encode_notices(notices)
    assert all(len(content) <= 252 for content in contents)
    found = [(origin, heard) for content in contents for origin, _, heard in CODEC.decode(content)]
    assert found == sorted(notices, key=lambda notice: notice[1].code)


def test_the_longest_message_fits_either_carrier():
    longest = Plain((1,) * list_capacity(Plain))
    assert len(CODEC.encode_unicast(1, 2, longest)) == 252
    assert [len(content) for content in CODEC.encode_notices([(1, longest)] * 2)] == [251, 251]


@settings(max_examples=400)
@given(st.sampled_from([BEACON, BID]), st.integers(0, 24), st.integers(0, 24), st.binary(max_size=6))
def test_damaged_bytes_are_refused_or_read_but_never_crash(content, start, cut, noise):
    damaged = content[:start] + noise + content[start + cut :]
    with contextlib.suppress(MalformedElementError):
        CODEC.decode(damaged)
    assert describe(damaged)


@pytest.mark.parametrize(
    "content", [b"", BEACON[:-1], BID[:-1], BID + b"\0", b"\x04\x01", b"\x01\x01" + bytes(252)]
)
def test_malformed_contents(content):
    with pytest.raises(MalformedElementError):
        CODEC.decode(content)


def test_a_newer_version_is_refused_by_name():
    assert describe(b"\x01\x02" + BEACON[2:]) == "malformed (version 2, where this release reads 1)"


def test_unknown_types_are_skipped_and_described():
    (content,) = CODEC.encode_notices([(1, Plain((1, 2))), (2, ApPrice(5, 6))])
    assert Codec([Plain]).decode(content) == ((1, -1, Plain((1, 2))),)
    assert describe(content) == "2: ApPrice(price=5, members=6); Unknown(type_code=201, octets=5)"


@pytest.mark.parametrize("bad", [Crowd(-1), Crowd(2**16), Crowd(1.5), Plain((0,) * 250), Plain(3), "text"])
def test_a_message_that_does_not_fit_is_the_plug_ins_fault(bad):
    with pytest.raises(PluginError):
        CODEC.encode_unicast(0, 1, bad)


def test_mistakes_in_declarations_are_named():
    with pytest.raises(PluginError, match=r"'load' .* no fixed width"):
        message(128)(type("Loose", (Message,), {"__annotations__": {"load": float}}))
    with pytest.raises(PluginError, match="128 to 255"):
        message(256)(type("Large", (Message,), {}))
    with pytest.raises(PluginError, match="both have type code 201"):
        Codec([Plain, message(201)(type("Twin", (Message,), {"__annotations__": {"load": I16}}))])
    with pytest.raises(PluginError, match="@message"):
        Codec([type("Bare", (Message,), {})])
