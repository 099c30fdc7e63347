"""All that the hosts gave the network, and when. A run is repeatable, so that is enough to measure it afterwards."""

import struct
from collections.abc import Callable
from typing import BinaryIO, Final

from sixtyhop.core.time import to_s
from sixtyhop.live.frames import MAX_HEAD_BYTES, Frame
from sixtyhop.live.routing import Routes, offer
from sixtyhop.scenarios.running.hosted import HostedSimulation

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
        diverged_s, fingerprint = None, simulation.network.world.fingerprint
        self._file.seek(0)
        with simulation.stepping() as advance:
            while entry := self._file.read(_ENTRY.size):
                time, host, length = _ENTRY.unpack(entry)
                if time > end:
                    break
                octets = self._file.read(length)
                advance(time)
                if host != _FINGERPRINT:
                    self._offer(simulation, routes, host, octets)
                    continue
                if diverged_s is None and fingerprint.hexdigest() != octets.decode():
                    diverged_s = to_s(time)
                if progress is not None:
                    progress(time / end)
            advance(end)
        return diverged_s

    def _offer(self, simulation: HostedSimulation, routes: Routes, host: int, octets: bytes) -> None:
        way = routes.way_of(host, octets)
        assert way is not None
        port, frame = simulation.host_flows.get(way)[0], Frame(octets)
        if self._has_payloads:
            for packet in frame.ip_packets():
                port.send(packet)
        else:
            offer(port, frame)
