"""Hands the MAC the packets of frames, without their content."""

from sixtyhop.live.frames import Frame
from sixtyhop.scenarios.running.port import Port


class Offers:
    """Equal packets in a row go as one range. Call `flush` before time passes."""

    def __init__(self) -> None:
        self._port: Port | None = None
        self._packet_bytes = self._count = 0

    def add(self, port: Port, frame: Frame) -> None:
        if frame.count > 1:
            self._add(port, frame.packet_bytes, frame.count - 1)
        self._add(port, frame.last_bytes, 1)

    def flush(self) -> None:
        if self._port is not None:
            self._port.send_alike(self._packet_bytes, self._count)
            self._port = None

    def _add(self, port: Port, packet_bytes: int, count: int) -> None:
        if port is not self._port or packet_bytes != self._packet_bytes:
            self.flush()
            self._port, self._packet_bytes, self._count = port, packet_bytes, 0
        self._count += count
