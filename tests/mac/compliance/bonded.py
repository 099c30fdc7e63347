"""Builds a BSS of 802.11ay, and lists the ways to break its rules."""

import math
import re

from sixtyhop.mac.frames import action, control, data, edmg, elements, management
from sixtyhop.mac.frames.data import Addressing
from sixtyhop.phy.edmg import edmg_mcs
from sixtyhop.phy.mcs import CONTROL, duplicated, find_mcs
from sixtyhop.phy.spectrum import MEMBERS, width_of
from tests.mac.compliance.air import AP, STA, Air, write_own
from tests.mac.compliance.turns import Turn

WIDE, HALF = edmg_mcs(21, 4), edmg_mcs(21, 2)


def changed(element, offset, *octets):
    return element[:offset] + bytes(octets) + element[offset + len(octets) :]


def capabilities(width=4, long_codewords=True):
    channels = [each for each in MEMBERS if width_of(each) <= width]
    return edmg.edmg_capabilities(
        max_rate_mbps=8085 * width, long_codewords=long_codewords, channels=channels
    )


def operation(channel=25, primary=2):
    return edmg.edmg_operation(channel=channel, primary=primary, aid=9)


def resized(element, content):
    """With other content after its extension octet."""
    return elements.element(255, element[2:3] + content)


ABLE, OPERATION = capabilities(), operation()
CORE = ABLE[3:9]


class BondedAir(Air):
    """On channel 25, whose primary is 2."""

    def bti(self, *arguments, stated=OPERATION, elements=b"", **settings):
        return super().bti(*arguments, elements=elements + stated, **settings)

    def join(self, stated=ABLE, of_ap=ABLE):
        own = elements.dmg_capabilities(STA) + stated
        self.manage(management.association_request, self.ap, STA, ssid=b"x", capabilities=own)
        answer = {"capabilities": elements.dmg_capabilities(self.ap) + of_ap}
        answer["operation"] = elements.dmg_operation() + OPERATION
        return self.manage(management.association_response, STA, self.ap, aid=1, **answer)

    def burst(
        self, count=0, mcs=WIDE, *, numbers=(), octets=1500, down=False, sifs=3, block_ack_bytes=153, reply=None
    ):  # fmt: skip
        numbers, (ra, ta) = numbers or range(count), (STA, self.ap) if down else (self.ap, STA)
        reply = reply or duplicated(mcs.response, mcs.width)
        answer = control.block_ack(ta, ra, start=numbers[0], bitmap=1, frame_bytes=block_ack_bytes)
        answer = answer if len(numbers) > 1 else control.ack(ta)
        fields = {"addressing": Addressing.FROM_AP if down else Addressing.TO_AP, "bssid": self.ap}
        fields["duration_us"] = math.ceil(3 + reply.txtime(len(answer)) / 1760)
        msdus = [data.blank_msdu(octets)]
        self.send(*(data.qos_data(ra, ta, msdus, sequence=each, **fields) for each in numbers), mcs=mcs)
        return self.send(answer, gap=sifs, mcs=reply)

    def short_sweep(self, cdowns=(4, 3, 1, 0), gaps=(20, 1, 1 + 15744 / 1760 + 1, 1), best_cdown=None):
        """By default it changes antenna midway."""
        aids = {"source_aid": 1, "destination_aid": 9}
        if best_cdown is not None:
            aids = {"source_aid": 9, "destination_aid": 1}
        for cdown, gap in zip(cdowns, gaps, strict=True):
            self.send(edmg.short_ssw(cdown=cdown, bssid=self.ap, best_cdown=best_cdown, **aids), gap=gap)
        return self

    def short_sls(self, station=STA, gaps=(9, 9)):
        self.short_sweep().short_sweep((2, 1, 0), (gaps[0], 1, 1), best_cdown=3)
        heard = {"best_sector": 1, "snr_db": 9}
        self.send(control.ssw_feedback(self.ap, station, duration_us=28, **heard), gap=gaps[1])
        return self.send(control.ssw_feedback(station, self.ap, is_ack=True, **heard), gap=9)

    def cleared(self, rts_width, cts_width, length_us=500):
        turn = Turn(self, length_us).send(
            control.rts(self.ap, STA, duration_us=0), mcs=duplicated(CONTROL, rts_width)
        )
        return turn.send(control.dmg_cts(STA, self.ap, duration_us=0), mcs=duplicated(CONTROL, cts_width))


def lawful_bss(air):
    air.bti().join().short_sls()
    air.cleared(4, 2).data(mcs=HALF, grant=True).reply(mcs=HALF).ack().data(mcs=edmg_mcs(9)).ack().close()
    air.burst(1024, octets=300).burst(40, HALF, octets=7900, down=True)
    return air.burst(1, edmg_mcs(2, 3)).burst(20, edmg_mcs(12, 1, "long"), block_ack_bytes=33)


def write_stated(path, sent):
    """With our comments, as another tool might write them. It does not number its records."""
    octets = write_own(path, sent).read_bytes()
    path.write_bytes(re.sub(rb"\x05(\x00\x08\x00.{3}\x00{9})", b"\x63\\1", octets, flags=re.DOTALL))
    return path


# The rule, words of its message, and how to break it.
BREAKS = [
    ("size-limit", "at most 4194303 in an EDMG PPDU", lambda air: air.burst(540, octets=7900)),
    (
        "size-limit",
        "262143 by its receiver's DMG",
        lambda air: air.join().burst(2).data(octets=7000, numbers=range(40)),
    ),
    (
        "size-limit",
        "at most 16383 by its receiver's EDMG",
        lambda air: air.join(changed(ABLE, 3, 1)).burst(11, down=True),
    ),
    ("size-limit", "an MSDU of 7921", lambda air: air.burst(1, octets=7921)),
    ("ppdu-time", "at most 2000 us", lambda air: air.burst(110, edmg_mcs(2, 4), octets=7000)),
    ("block-ack-window", "spans 1025", lambda air: air.burst(1025, octets=60)),
    ("block-ack-window", "spans 65", lambda air: air.join().burst(2).data(numbers=(0, 64))),
    ("frame-length", "is 49 octets; expected one of 33", lambda air: air.burst(2, block_ack_bytes=49)),
    ("txop", "has reserved", lambda air: air.bti().cleared(4, 4, 60).data(60, mcs=HALF, extra_us=99)),
    ("sifs", "starts 1.00 us", lambda air: air.burst(9, edmg_mcs(7, 2, "short", True), sifs=1)),
    (
        "edmg-element",
        "4 octets in its EDMG Op",
        lambda air: air.bti(stated=resized(OPERATION, OPERATION[3:7])),
    ),
    ("edmg-element", "primary channel 2", lambda air: air.bti(stated=operation(11))),
    ("edmg-element", "has 5 channels", lambda air: air.bti(stated=changed(OPERATION, 6, 0x1F))),
    ("edmg-element", "5 octets in its EDMG Cap", lambda air: air.join(resized(ABLE, CORE[:5]))),
    ("edmg-element", "exponent 10", lambda air: air.join(changed(ABLE, 3, 10))),
    ("edmg-element", "has MCS 22", lambda air: air.join(changed(ABLE, 5, 22 << 3))),
    ("edmg-element", "2 octets in subelement 2", lambda air: air.join(resized(ABLE, CORE + b"\2\2\0\0"))),
    ("edmg-element", "3 octets in subelement 3", lambda air: air.join(resized(ABLE, CORE + b"\3\3\2\1\2"))),
    ("edmg-capability", "stated no EDMG", lambda air: air.join(b"").burst(1, edmg_mcs(9), down=True)),
    ("edmg-capability", "is EDMG Compressed", lambda air: air.join(b"").burst(2, find_mcs(12))),
    ("edmg-capability", "at most 16", lambda air: air.join(changed(ABLE, 5, 16 << 3)).burst(1, down=True)),
    (
        "edmg-capability",
        "has long codewords",
        lambda air: air.join(capabilities(4, False)).burst(1, edmg_mcs(9, long_codewords=True), down=True),
    ),
    ("channel-width", "at most 2, in the BSS", lambda air: air.bti(stated=operation(9)).burst(2)),
    ("channel-width", "at most 3, as 02:00:00:00:00:02", lambda air: air.join(capabilities(3)).burst(2)),
]

# These fail only in a capture of our own.
UNCONFIRMED_BREAKS = [
    ("txop-width", "the frame that it answers", lambda air: air.bti().cleared(2, 4)),
    (
        "txop-width",
        "the frame that it answers",
        lambda air: air.burst(2, HALF, reply=duplicated(HALF.response, 3)),
    ),
    ("txop-width", "its DMG CTS", lambda air: air.bti().cleared(4, 2).data(mcs=WIDE).ack()),
    (
        "txop-width",
        "earlier in its TXOP",
        lambda air: air.bti().cleared(4, 4).data(mcs=HALF).ack().data(mcs=WIDE).ack(),
    ),
    (
        "txop-width",
        "earlier in its TXOP",
        lambda air: air.bti().cleared(2, 2).data(mcs=HALF, grant=True).reply(mcs=WIDE).ack(),
    ),
    ("channel-width", "at most 1, in the BSS", lambda air: air.bti(stated=b"").burst(2)),
    ("channel-width", "at most 2, in the BSS", lambda air: air.bti(stated=changed(OPERATION, 7, 5)).burst(2)),
    ("block-ack-window", "a bitmap of 128 bits", lambda air: air.burst(129, block_ack_bytes=41)),
    (
        "block-ack-window",
        "at most 100",
        lambda air: air.manage(action.addba_response, STA, AP, window=100).burst(101),
    ),
    (
        "response-rate",
        "answers EDMG MCS 2 at MCS 4",
        lambda air: air.burst(2, edmg_mcs(2), reply=find_mcs(4)),
    ),
    (
        "edmg-element",
        "6 octets in its EDMG Op",
        lambda air: air.bti(stated=resized(OPERATION, OPERATION[3:] + b"\0")),
    ),
    ("edmg-element", "expected 58320 MHz", lambda air: air.bti(stated=operation(primary=1))),
    ("edmg-element", "width field 7", lambda air: air.bti(stated=changed(OPERATION, 6, 0x0B))),
    ("edmg-element", "bonds 4 channels", lambda air: air.join(of_ap=capabilities(2))),
    ("edmg-element", "runs past", lambda air: air.join(resized(ABLE, CORE + b"\4\3\0\0"))),
    ("edmg-element", "lists channel 16", lambda air: air.join(resized(ABLE, CORE + b"\3\3\1\x10\0"))),
    ("cdown", "CDOWN 1 after 3; expected 2", lambda air: air.short_sweep((3, 1, 0), (20, 1, 1))),
    ("cdown", "CDOWN 2 after 2", lambda air: air.short_sweep((2, 2, 1), (20, 1, 1), best_cdown=0)),
    ("sbifs", "starts 2.00 us", lambda air: air.short_sweep((2, 1, 0), (20, 1, 2))),
    ("mbifs", "Short SSW starts 3.00 us after the sweep", lambda air: air.short_sls(gaps=(3, 9))),
    ("mbifs", "starts 15.00 us after the sweep", lambda air: air.short_sls(gaps=(9, 15))),
]
