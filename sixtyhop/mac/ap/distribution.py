"""The wired backbone: who is under which AP, and the delay of all that passes between APs."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sixtyhop.mac.air.world import World
from sixtyhop.mac.frames.bodies import Unicast
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.mac.packets.queue import PacketQueue
from sixtyhop.mac.packets.wire import Wire


class Portal:
    """An AP as the backbone sees it."""

    def on_joined_elsewhere(self, station: int, joined_at: int) -> None:
        """Another AP took the station as a member at that time."""

    def on_downlink_changed(self, station: int) -> None:
        """The AP has gained or lost the station's downlink queues, or there is a new one."""

    def on_unicast(self, body: Unicast, crossed_air: bool) -> None:
        """From another AP."""


class Distribution:
    """The distribution system. Word that a station has joined an AP reaches all the others after the delay.

    Its old AP then gives up its downlink queues, which take as long again to reach the new one.
    """

    def __init__(self, world: World) -> None:
        self.portals: list[Portal] = []
        #: By station: its AP as all APs have been told, and the queues of the flows that end at it.
        self.under: dict[int, int] = {}
        self.downlinks: dict[int, list[PacketQueue]] = {}
        self._events = world.events
        self._delay = world.backbone_delay
        # By station: the AP that may draw on its queues.
        self._holders: dict[int, int] = {}

    def add_flow(self, flow: Flow) -> None:
        last = flow.queues[-1]
        if last.leg.uplink:
            return
        station = last.leg.station
        self.downlinks.setdefault(station, []).append(last)
        if flow.wire is not None:
            flow.queue.leg.sink = partial(self._carry, flow.wire, flow.source_node, station)
        if station in self._holders:
            self.portals[self._holders[station]].on_downlink_changed(station)

    def queues_at(self, ap: int, station: int) -> list[PacketQueue]:
        return self.downlinks.get(station, []) if self._holders.get(station) == ap else []

    def send(self, take: Callable[..., None], *records: Any) -> None:
        self._events.after(self._delay, take, *records)

    def send_unicast(self, ap: int, body: Unicast, crossed_air: bool) -> None:
        self.send(self.portals[ap].on_unicast, body, crossed_air)

    def announce(self, ap: int, station: int) -> None:
        """The station has just become a member of that AP."""
        self.send(self._learn, ap, station, self._events.now)

    def know(self, ap: int, station: int) -> None:
        """Start warm."""
        self.under[station] = self._holders[station] = ap

    def _learn(self, ap: int, station: int, joined_at: int) -> None:
        self.under[station] = ap
        if self._holders.get(station) != ap:
            former = self._holders.pop(station, None)
            if former is not None:
                self.portals[former].on_downlink_changed(station)
            self.send(self._hand_over, ap, station)
        for index, portal in enumerate(self.portals):
            if index != ap:
                portal.on_joined_elsewhere(station, joined_at)

    def _hand_over(self, ap: int, station: int) -> None:
        if self.under[station] == ap and station not in self._holders:
            self._holders[station] = ap
            self.portals[ap].on_downlink_changed(station)

    def _carry(
        self,
        wire: Wire,
        source: int,
        destination: int,
        now: int,
        first: int,
        end: int,
        msdu_bytes: int,
        born: int,
    ) -> None:
        """Packets between two stations of one AP stay in it."""
        is_local = self.under.get(source) == self._holders.get(destination)
        wire.carry(0 if is_local else self._delay, now, first, end, msdu_bytes, born)
