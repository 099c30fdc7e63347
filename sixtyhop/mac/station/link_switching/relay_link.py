"""A client's relay link in the standard's sense: set up beside its direct link, and switched to when that fails."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Final

from sixtyhop.mac.air.amplifier import amplified_links
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames import relay as relay_frames
from sixtyhop.mac.station.link_switching.setup import SET_UP_INTERVALS, RelaySetUp, relay_link
from sixtyhop.mac.transfer.hop import Hop

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.station.station import Station

_LONGEST_WAIT_INTERVALS: Final = 48


class RelayLink:
    """While it `is_switched`, the station counts as its relay's client, but keeps the SPs of its direct link."""

    _ap: AccessPoint
    direct: Link
    _amplified: Link

    def __init__(self, station: Station) -> None:
        self._station = station
        self.settings = station.network.options.relaying
        self.amplifies = self.settings.link_switching == "fd-af"
        self.relay: Station | None = None
        self.is_switched = False
        #: For HD-DF while it is switched: the first of the two hops that stand in for each direct one.
        self.detours: dict[Hop, Hop] = {}
        self._set_up: RelaySetUp | None = None
        self._wait = SET_UP_INTERVALS
        self._ticks_left = 0

    @property
    def can_switch(self) -> bool:
        relay, station = self.relay, self._station
        return (
            relay is not None
            and relay.ap is station.ap
            and relay.is_served
            and relay.client in (None, station)
        )

    @property
    def rate_mbps(self) -> float:
        """What the way through the relay carries."""
        assert self.relay is not None
        if self.amplifies:
            return self._amplified.ladder.goodput_mbps(self._amplified.steered.known_db)
        first_us, second_us = self.settings.first_period_us, self.settings.second_period_us
        access, onward = self._station.neighbour(self.relay), self.relay.pair
        return min(first_us * access.rate_mbps, second_us * onward.rate_mbps) / (first_us + second_us)

    def amplified_like(self, hop: Hop) -> Link:
        return self._amplified if hop.flow.uplink else self._amplified.back

    def tick(self) -> None:
        station = self._station
        if self.relay is not None:
            if not self.is_switched and not self.can_switch:
                self.tear_down()
            return
        self._ticks_left -= 1
        is_idle = (
            station.is_served and station.relay is None and station.change is None and bool(station.routes)
        )
        if self._ticks_left <= 0 and is_idle and station.ap is not None:
            self._stop_setting_up()
            self._ticks_left, self._wait = self._wait, min(2 * self._wait, _LONGEST_WAIT_INTERVALS)
            self._ap, self.direct = station.ap, station.primary
            self._set_up = RelaySetUp(station, station.ap, self._on_set_up)

    def switch(self, to_relay: bool) -> None:
        station, relay = self._station, self.relay
        assert relay is not None
        self.is_switched = to_relay
        station.use_link(
            station.neighbour(relay).link if to_relay else self.direct, relay if to_relay else None
        )
        self._amplified.monitor = self._amplified.back.monitor = station.watch if to_relay else None
        if to_relay:
            station.neighbour(self._ap).forget()
        if to_relay and not self.amplifies:
            self._open_detours(relay)
        else:
            self._close_detours()
        station.log("link_switched", "to its relay" if to_relay else "to the direct link")
        station.network.upper.on_path(station.index, True, False)

    def tear_down(self) -> None:
        """End the arrangement. A station that has switched stays on as its relay's ordinary client."""
        self._stop_setting_up()
        self._ticks_left, self._wait = 0, SET_UP_INTERVALS
        station, relay = self._station, self.relay
        if relay is None:
            return
        self._close_detours()
        self._amplified.monitor = self._amplified.back.monitor = None
        self.relay = relay.stands_by_for = None
        self.is_switched = False
        build = partial(relay_frames.rls_teardown, link=relay_link(station, relay, self._ap))
        for link in (station.neighbour(relay).link, self.direct):
            station.outbox.post(QueuedFrame(link, self._ap.bss, relay_frames.RLS_TEARDOWN_BYTES, build))
        station.log("relay_link_torn_down", relay.name)

    def _stop_setting_up(self) -> None:
        if self._set_up is not None:
            self._set_up.is_current, self._set_up = False, None

    def _on_set_up(self, relay: Station) -> None:
        self._stop_setting_up()
        station = self._station
        self.relay, relay.stands_by_for = relay, station
        self._amplified = amplified_links(
            station.neighbour(relay).link, relay.primary, station.payload_bytes, self._ap.bss
        )
        station.log("relay_link_set_up", relay.name)

    def _open_detours(self, relay: Station) -> None:
        station = self._station
        for direct in station.routes:
            direct.contends = False
            direct.flow.take_back(
                [
                    [run.first, run.first + run.mpdus * run.packets, run.payload_bytes, run.born]
                    for run in direct.retries
                    if not run.received
                ]
            )
            direct.retries.clear()
            self.detours[direct] = station.make_route(direct.flow, [station.primary, relay.primary])

    def _close_detours(self) -> None:
        for first in self.detours.values():
            self._station.close_route(first)
        self.detours = {}
