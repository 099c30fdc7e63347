"""Holds the hosts' frames while the MAC carries their packets, and writes what it delivers."""

import os
from bisect import bisect_right
from collections.abc import Mapping

from sixtyhop.live.frames import Frame
from sixtyhop.live.offers import Offers
from sixtyhop.scenarios.running.host_flows import HostFlows, Way


class _Lane:
    """The frames under way in one flow, and the device to which they go."""

    def __init__(self, flows: HostFlows, way: Way, device: int, due: list["_Lane"]) -> None:
        self.port, each = flows.get(way)
        self._device = device
        self._due = due
        self.unwritten = self._offered = 0
        # The frames, and the number of the first packet of each.
        self._frames: list[Frame] = []
        self._firsts: list[int] = []
        # The first packet, the count and whether they were delivered, for each range that waits for `settle`.
        self._news: list[tuple[int, int, bool]] = []
        each.account.delivery_trace.connect(lambda _, first, count: self._note(first, count, True))
        each.account.loss_trace.connect(lambda _, __, count, first: self._note(first, count, False))

    def hold(self, frame: Frame) -> None:
        self._frames.append(frame)
        self._firsts.append(self._offered)
        self._offered += frame.count

    def settle(self) -> int:
        """Returns how many packets have been delivered or dropped."""
        news, self._news = self._news, []
        frames, firsts = self._frames, self._firsts
        for first, count, is_delivered in news:
            place, end = bisect_right(firsts, first) - 1, first + count
            while first < end:
                frame, skipped = frames[place], first - firsts[place]
                taken = min(end - first, frame.count - skipped)
                if is_delivered:
                    self._write(frame.piece(skipped, taken))
                first += taken
                frame.unsettled -= taken
                if frame.unsettled:
                    place += 1
                else:
                    del frames[place], firsts[place]
        return sum(count for _, count, _ in news)

    def _write(self, buffers: list[bytes | memoryview]) -> None:
        try:
            os.writev(self._device, buffers)
        except OSError:
            # A program has taken its host's device down, or lowered its MTU.
            self.unwritten += 1

    def _note(self, first: int, count: int, is_delivered: bool) -> None:
        news = self._news
        if not news:
            self._due.append(self)
        elif news[-1][2] == is_delivered and news[-1][0] + news[-1][1] == first:
            news[-1] = (news[-1][0], news[-1][1] + count, is_delivered)
            return
        news.append((first, count, is_delivered))


class Forwarding:
    """`devices` are by station, with None for the server."""

    def __init__(self, flows: HostFlows, devices: Mapping[str | None, int]) -> None:
        #: Packets that are neither delivered nor dropped.
        self.under_way = 0
        self.offers = Offers()
        self._flows = flows
        self._devices = devices
        self._lanes: dict[Way, _Lane] = {}
        self._due: list[_Lane] = []

    @property
    def unwritten(self) -> int:
        """The delivered frames that their device has refused."""
        return sum(lane.unwritten for lane in self._lanes.values())

    def send(self, way: Way, frame: Frame) -> None:
        lane = self._lanes.get(way)
        if lane is None:
            lane = self._lanes[way] = _Lane(self._flows, way, self._devices[way.destination], self._due)
        self.under_way += frame.count
        lane.hold(frame)
        self.offers.add(lane.port, frame)

    def settle(self) -> bool:
        """Write what has been delivered since the last call. Says whether anything was delivered or dropped."""
        if not self._due:
            return False
        for lane in self._due:
            self.under_way -= lane.settle()
        self._due.clear()
        return True
