"""All that the hosts gave the network, and when. A run is repeatable, so that is enough to measure it afterwards."""

import struct
from collections.abc import Callable, Iterator
from typing import BinaryIO, Final

from sixtyhop.core.time import to_s
from sixtyhop.live.frames import MAX_HEAD_BYTES, Frame
from sixtyhop.live.offers import Offers
from sixtyhop.live.routing import Routes
from sixtyhop.scenarios.running.hosted import HostedSimulation
from sixtyhop.scenarios.running.port import Port

#: The time in chips, the host, and the length of the octets that follow.
_ENTRY: Final = struct.Struct("=qhI")
#: In place of a host: the octets are the fingerprint at that time.
_FINGERPRINT: Final = -1


class Journal:
    """In an open file. It keeps only the headers of frames, unless it `has_payloads`."""

    def __init__(self, file: BinaryIO, has_payloads: bool) -> None:
        self._file = file
        self._has_payloads = has_payloads

    def add_frame(self, time: int, host: int, frame: bytes) -> None:
        kept = frame if self._has_payloads else frame[:MAX_HEAD_BYTES]
        self._file.write(_ENTRY.pack(time, host, len(kept)) + kept)

    def add_fingerprint(self, time: int, fingerprint: str) -> None:
        self._file.write(_ENTRY.pack(time, _FINGERPRINT, len(fingerprint)) + fingerprint.encode())

    def replay(
        self, simulation: HostedSimulation, routes: Routes, end: int, progress: Callable[[float], None] | None
    ) -> float | None:
        """Run it until `end` on the same packets. Returns the time in s by which it went another way, if it did."""
        diverged_s, network, offers = None, simulation.network, Offers()
        with simulation.stepping() as advance:
            for time, host, octets in self._entries(end):
                if time > network.events.now:
                    offers.flush()
                    advance(time)
                if host != _FINGERPRINT:
                    way = routes.way_of(host, octets)
                    assert way is not None
                    self._offer(offers, simulation.host_flows.get(way)[0], Frame(octets))
                    continue
                if diverged_s is None and network.world.fingerprint.hexdigest() != octets.decode():
                    diverged_s = to_s(time)
                if progress is not None:
                    progress(time / end)
            offers.flush()
            advance(end)
        return diverged_s

    def _entries(self, end: int) -> Iterator[tuple[int, int, bytes]]:
        self._file.seek(0)
        while entry := self._file.read(_ENTRY.size):
            time, host, length = _ENTRY.unpack(entry)
            if time > end:
                return
            yield time, host, self._file.read(length)

    def _offer(self, offers: Offers, port: Port, frame: Frame) -> None:
        if self._has_payloads:
            for packet in frame.ip_packets():
                port.send(packet)
        else:
            offers.add(port, frame)
