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


def encode_data(link: Link, bss: Bss, originator: Originator, duration_us: int) -> list[bytes]:
    """The MPDUs of the originator's burst."""
    mpdus = []
    for run in originator.burst:
        parts = (run, *run.more)
        ends = [each for part in parts for each in [_addresses(part, bss)] * part.packets]
        for place in range(run.mpdus):
            mpdus.append(
                data.qos_data(
                    link.receiver.address,
                    link.sender.address,
                    [msdu for part in parts for msdu in _msdus(part, place)],
                    addressing=data.Addressing.FOUR_ADDRESS
                    if originator.is_relayed
                    else addressing(link, bss),
                    bssid=bss.address,
                    sequence=run.sequence + place,
                    duration_us=duration_us,
                    amsdu=len(ends) > 1,
                    source=ends[0][0],
                    destination=ends[0][1],
                    subframe_ends=ends,
                    tid=originator.tid,
                    retry=run.sent,
                )
            )
    return mpdus


def encode_null(link: Link, bss: Bss, duration_us: int) -> bytes:
    receiver, sender = link.receiver.address, link.sender.address
    return data.qos_null(
        receiver, sender, addressing=addressing(link, bss), bssid=bss.address, duration_us=duration_us
    )


def _addresses(run: MpduRun, bss: Bss) -> tuple[bytes, bytes]:
    """The AP's address stands for the server."""
    source, destination = (bss.address if end == NOBODY else node_address(end) for end in run.queue.leg.ends)
    return source, destination


def _msdus(run: MpduRun, place: int) -> list[bytes]:
    first, blank = run.first + place * run.packets, data.blank_msdu(run.msdu_bytes)
    contents = map(run.queue.leg.source.content, range(first, first + run.packets))
    return [blank if content is None else data.ip_msdu(content) for content in contents]
