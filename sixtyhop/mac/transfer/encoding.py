"""The octets of data frames, for captures."""

from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.frames import data
from sixtyhop.mac.frames.fields import node_address
from sixtyhop.mac.packets.aggregation import MpduRun
from sixtyhop.mac.timing import NOBODY
from sixtyhop.mac.transfer.originator import Originator


def addressing(link: Link, bss: Bss) -> data.Addressing:
    if link.receiver.index == bss.index:
        return data.Addressing.TO_AP
    return data.Addressing.FROM_AP if link.sender.index == bss.index else data.Addressing.DIRECT


def encode_data(link: Link, bss: Bss, originator: Originator, duration_us: int, grants: bool) -> list[bytes]:
    """The MPDUs of the originator's burst. `grants`: they grant the reverse direction."""
    return [
        _encode(link, bss, originator, run, place, duration_us, grants)
        for run in originator.burst
        for place in range(run.mpdus)
    ]


def _encode(
    link: Link, bss: Bss, originator: Originator, run: MpduRun, place: int, duration_us: int, grants: bool
) -> bytes:
    msdus, ends, has_content = [], [], False
    for part in (run, *run.more):
        leg, first, blank = (
            part.queue.leg,
            part.first + place * part.packets,
            data.blank_msdu(part.msdu_bytes),
        )
        contents = [leg.source.content(packet) for packet in range(first, first + part.packets)]
        has_content = has_content or any(contents)
        msdus += [blank if content is None else data.ip_msdu(content) for content in contents]
        ends += [(_address(leg.ends[0], bss), _address(leg.ends[1], bss))] * part.packets
    mpdu = data.qos_data(
        link.receiver.address,
        link.sender.address,
        msdus,
        addressing=data.Addressing.FOUR_ADDRESS if originator.is_relayed else addressing(link, bss),
        bssid=bss.address,
        sequence=run.sequence + place,
        duration_us=duration_us,
        amsdu=len(msdus) > 1,
        source=ends[0][0],
        destination=ends[0][1],
        subframe_ends=ends,
        tid=originator.tid,
        retry=run.sent,
        reverse_grant=grants,
        ac_constraint=grants and _constrains(bss),
    )
    return data.WithContent(mpdu) if has_content else mpdu


def encode_null(link: Link, bss: Bss, duration_us: int, tid: int = 0, grants: bool = False) -> bytes:
    receiver, sender = link.receiver.address, link.sender.address
    return data.qos_null(
        receiver, sender, addressing=addressing(link, bss), bssid=bss.address, duration_us=duration_us, tid=tid,
        reverse_grant=grants, ac_constraint=grants and _constrains(bss),
    )  # fmt: skip


def _constrains(bss: Bss) -> bool:
    """A TXOP is won for one category, so a grant in it is for that one alone."""
    return not bss.uses_sps


def _address(end: int, bss: Bss) -> bytes:
    """The AP's address stands for the server."""
    return bss.address if end == NOBODY else node_address(end)
