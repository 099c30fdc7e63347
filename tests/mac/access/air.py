"""Reading grants and answers off the air, and a program that waits for feedback."""

import struct

from tests.mac.harness import ACK, BLOCK_ACK, DATA, NULL

GRANT_BIT, AC_CONSTRAINT_BIT = 1 << 9, 1 << 15


def qos_of(mpdu):
    return struct.unpack_from("<H", mpdu, 30 if mpdu[1] & 3 == 3 else 24)[0]


def grants(ppdu):
    return ppdu.kind in (DATA, NULL) and bool(qos_of(ppdu.mpdus[0]) & GRANT_BIT)


def is_answer(ppdu):
    return ppdu.kind in (ACK, BLOCK_ACK) and len(ppdu.mpdus) > 1


def cut(start_us, end_us, between=("c1", "ap1"), loss_db=90):
    return {"between": list(between), "start_s": start_us / 1e6, "end_s": end_us / 1e6, "loss_db": loss_db}


def fade_during(ppdu):
    """Fatal at MCS 12, but not for the response before it, which is judged at the instant at which it is sent."""
    return cut(ppdu.start_us - 4, ppdu.end_us, loss_db=24)


class Loop:
    """Sends `total` packets, at most `window` of them ahead of the far end's echo of 60 octets for each."""

    def __init__(self, window, total, ends=(None, "c1"), start_s=0.005, **keys):
        self.window, self.total, self.ends, self.start_s, self.keys = window, total, ends, start_s, keys
        self.sent = 0
        self.arrived, self.echoed, self.dropped, self.echoed_s = [], [], [], []

    def __call__(self, simulation):
        keys = self.keys | {"on_drop": lambda _, number, reason: self.dropped.append((number, reason))}
        self._data = simulation.open_port(*self.ends, on_delivery=self._echo, **keys)
        self._echoes = simulation.open_port(*self.ends[::-1], on_delivery=self._take_echo, **keys)
        simulation.schedule(self.start_s, self._send, self.window)

    def _send(self, packets):
        for _ in range(min(packets, self.total - self.sent)):
            self._data.send(1500)
            self.sent += 1

    def _echo(self, _, number, __):
        self.arrived.append(number)
        self._echoes.send(60)

    def _take_echo(self, time_s, number, _):
        self.echoed.append(number)
        self.echoed_s.append(time_s)
        self._send(1)
