"""Builds TXOPs and reverse direction exchanges, whose Durations all run to one end."""

import math
import struct

import attrs

from sixtyhop.mac.frames import control, data, elements
from sixtyhop.mac.frames.data import Addressing
from tests.mac.compliance.air import AP, STA, Air, patched

_REVERSE_BIT, _AC_CONSTRAINT, _NO_RESPONSE = 0x200, 0x8000, 0x60


def edca_parameters(best_effort_us, video_us=0):
    limits_us = (best_effort_us, 0, video_us, 0)
    records = [struct.pack("<BBH", aci << 5 | 3, 0xA4, each // 32) for aci, each in enumerate(limits_us)]
    return elements.element(12, bytes(2) + b"".join(records))


@attrs.define
class Turn:
    """Each method sends one PPDU, SIFS after the last. The first comes after a backoff."""

    air: Air
    length_us: float = 500
    holder: bytes = STA
    peer: bytes = AP
    gap: float = 23
    end_us: float | None = None

    def send(self, *mpdus, gap=None, mcs=0, extra_us=0):
        air = self.air
        gap, self.gap = self.gap if gap is None else gap, 3
        if self.end_us is None:
            self.end_us = air.now + gap + self.length_us
        air.send(*mpdus, gap=gap, mcs=mcs)
        left = struct.pack("<H", max(0, math.ceil(self.end_us - air.now) + extra_us))
        air.sent[-1].mpdus = [patched(each, 2, left) for each in mpdus]
        return self

    def rts(self):
        self.send(control.rts(self.peer, self.holder, duration_us=0))
        return self.send(control.dmg_cts(self.holder, self.peer, duration_us=0))

    def data(self, count=4, *, grant=False, constrained=True, **more):
        return self._data(
            self.holder, self.peer, count, grant * (_REVERSE_BIT | constrained * _AC_CONSTRAINT), **more
        )

    def reply(self, count=2, *, more_ppdu=False, acks=True, to=None, **more):
        return self._data(self.peer, to or self.holder, count, more_ppdu * _REVERSE_BIT, acks=acks, **more)

    def ack(self, mcs=4, **more):
        """By the addressee of the last PPDU."""
        return self.send(self._acknowledgement(), mcs=mcs, **more)

    def cf_end(self, duration_us=0, *, by=None, to=None, gap=3):
        by = by or self.holder
        self.air.cf_end(
            to or (self.peer if by == self.holder else self.holder), by, duration_us=duration_us, gap=gap
        )
        return self

    def close(self):
        return self.cf_end(18).cf_end(by=self.peer)

    def then(self, **fields):
        """The next turn."""
        return Turn(self.air, **fields)

    def _acknowledgement(self):
        asked = self.air.sent[-1].mpdus
        ra, ta = asked[-1][10:16], asked[-1][4:10]
        return control.ack(ra) if len(asked) == 1 else control.block_ack(ra, ta, start=0, bitmap=1)

    def _data(
        self, ta, ra, count, bits, *, acks=False, asks=True, tid=0, octets=1500, retry=False, mcs=12, **more
    ):
        addressing = Addressing.TO_AP if ra == self.air.ap else Addressing.FROM_AP
        fields = {"addressing": addressing, "bssid": self.air.ap, "duration_us": 0, "retry": retry}
        first = sum(each[10:16] == ta and each[0] == 0x88 for sent in self.air.sent for each in sent.mpdus)
        qos = struct.pack("<H", tid | bits | (not asks) * _NO_RESPONSE)
        mpdus = [
            patched(
                data.qos_data(ra, ta, [data.blank_msdu(octets)], sequence=first + each, **fields), 24, qos
            )
            for each in range(count)
        ]
        return self.send(*([self._acknowledgement()] if acks else []), *mpdus, mcs=mcs, **more)


def busy_bss(air, intervals=3):
    """TXOPs of a station and of its AP, with and without RTS, replies of many lengths, and CF-Ends."""
    station = air.ap[:5] + bytes([air.ap[5] + 1])
    for interval in range(intervals):
        air.bti(interval * 102400, elements=edca_parameters(2016))
        if not interval:
            air.request(station).respond(station)
        for count in range(1, 7):
            ends = {"holder": station, "peer": air.ap} if count % 2 else {"holder": air.ap, "peer": station}
            turn = Turn(air, 2000, **ends)
            (turn.rts() if count % 3 else turn).data(4 * count, grant=True).reply(count, octets=60).ack()
            turn.data(count, grant=True).reply(3 * count).data(2, acks=True, grant=True).ack()
            turn.data(grant=True).reply(more_ppdu=True, asks=False).reply(acks=False).ack()
            turn.data(count).ack().close()
    return air
