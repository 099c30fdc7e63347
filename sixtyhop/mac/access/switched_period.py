"""An SP of a client that has a relay link: which link each part of it uses."""

from typing import Final

from sixtyhop.core.events import Event
from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac import airtime
from sixtyhop.mac.access.end import End
from sixtyhop.mac.access.plan import HopId
from sixtyhop.mac.access.relay_link import RelayLink
from sixtyhop.mac.access.service_period import ServicePeriod
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Exchange
from sixtyhop.mac.airtime import AirtimeLedger
from sixtyhop.mac.timing import SIFS
from sixtyhop.mac.transfer.short_frames import Null

#: After this many changes of link without an answer, the source mends its link in the ordinary way.
_MOST_FRUITLESS_CHANGES: Final = 2


class SwitchedPeriod:
    """An SP whose source changes link at the next multiple of the link change interval after a missed response.

    HD-DF then alternates First and Second Periods, and tries the direct link at the start of each later SP.
    FD-AF keeps a link until it fails, or with alternation swaps at every interval.
    """

    def __init__(
        self,
        bss: Bss,
        ends: list[End],
        hop: HopId,
        relay_link: RelayLink,
        ledger: AirtimeLedger,
        start: int,
        end: int,
    ) -> None:
        self._events = bss.events
        self._station = ends[hop.station]
        self._source, self._relay, self._destination = (
            ends[hop.sender],
            ends[relay_link.relay],
            ends[hop.receiver],
        )
        self._relay_link = relay_link
        self._settings = settings = relay_link.settings
        self._ledger = ledger
        self._start = start
        self._end = end
        self._direct = relay_link.direct.link_from(self._source.radio)
        self._load = self._direct.load_of(hop.station)
        self._interval = settings.link_change_interval_us * CHIPS_PER_US
        self._timer: Event | None = None
        self._parts = self._changes = 0
        self._alternates = settings.alternation
        self._is_on_relay = False
        self._sent_bytes = self._load.sent_bytes
        null = Null(self._direct)
        null.tests_link = False
        if self._takes_detour() and start + null.duration <= end:
            Exchange(bss, ledger).start(null, start, self._tried_direct)
        else:
            self._run_part(start)

    def _takes_detour(self) -> bool:
        return self._relay_link.is_switched and not self._relay_link.amplifies

    def _tried_direct(self, answered: bool) -> None:
        link, relay_link = self._direct, self._relay_link
        is_faster = link.goodput_mbps() > relay_link.rate_mbps
        if answered and is_faster and relay_link.is_switched and self._station.relay_link is relay_link:
            link.on_learned()
            relay_link.switch(False)
        self._run_part(self._events.now + SIFS)

    def _run_part(self, start: int) -> None:
        relay_link, settings, station = self._relay_link, self._settings, self._station.radio.index
        source, destination = self._source, self._destination
        direct = source.hops.get((station, destination.radio.index))
        if direct is not None:
            direct.use(self._direct)
        detour = source.hops.get((station, relay_link.relay)) if self._takes_detour() else None
        if detour is not None:
            self._load.take_over(detour.load)
        if start >= self._end or self._station.relay_link is not relay_link:
            return
        self._ledger.charge(airtime.IDLE, self._events.now)
        hop, end, is_odd = direct, self._end, self._parts % 2 == 1
        self._is_on_relay = relay_link.is_switched
        if detour is not None:
            source, destination = (self._relay, destination) if is_odd else (source, self._relay)
            hop = source.hops.get((station, destination.radio.index))
            period_us = settings.second_period_us if is_odd else settings.first_period_us
            end = min(end, start + period_us * CHIPS_PER_US - SIFS)
        elif self._alternates and not relay_link.is_switched and relay_link.can_switch:
            self._is_on_relay = is_odd
            end = min(end, self._next_boundary(start + 1) - SIFS)
        if hop is None:
            return
        if self._is_on_relay and relay_link.amplifies:
            hop.use(relay_link.amplified(source is self._station))
        self._timer = self._events.at(end + SIFS, self._run_part, end + SIFS)
        self._parts += 1
        on_miss = self._on_miss if detour is None else None
        ServicePeriod(
            hop, source, destination, self._ledger, start, end, on_miss=on_miss, is_checked=self._parts > 2
        )

    def _next_boundary(self, time: int) -> int:
        return time + (self._start - time) % self._interval

    def _on_miss(self) -> bool:
        """True if the link changes, so that the part under way is over."""
        relay_link, events = self._relay_link, self._events
        if self._load.sent_bytes != self._sent_bytes:
            self._sent_bytes, self._changes = self._load.sent_bytes, 0
        is_set_up = self._station.relay_link is relay_link and self._source.radio.alive
        if not (is_set_up and relay_link.can_switch) or self._changes >= _MOST_FRUITLESS_CHANGES:
            return False
        self._changes += 1
        self._alternates = False
        if relay_link.is_switched == self._is_on_relay:
            relay_link.switch(not self._is_on_relay)
        start = self._next_boundary(events.now + SIFS)
        if relay_link.amplifies:
            start += self._settings.data_sensing_us * CHIPS_PER_US
        if self._timer is not None:
            events.cancel(self._timer)
        self._parts = 0
        events.at(min(start, self._end + SIFS), self._run_part, start)
        return True
