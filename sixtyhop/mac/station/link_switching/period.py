"""An SP of a client that has a relay link: which link each part of it uses."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from sixtyhop.core.events import Event
from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac import airtime
from sixtyhop.mac.access.service_period import ServicePeriod
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Exchange
from sixtyhop.mac.airtime import AirtimeLedger
from sixtyhop.mac.station.link_switching.relay_link import RelayLink
from sixtyhop.mac.timing import SIFS
from sixtyhop.mac.transfer.hop import Hop
from sixtyhop.mac.transfer.short_frames import Null

if TYPE_CHECKING:
    from sixtyhop.mac.ap.access_point import AccessPoint

#: After this many changes of link without an answer, the station climbs its ordinary ladder.
_MOST_FRUITLESS_CHANGES: Final = 2


def begin_service_period(bss: AccessPoint, hop: Hop, ledger: AirtimeLedger, start: int, end: int) -> None:
    """Run an announced SP, if its stations know of it."""
    station = hop.pair.owner
    if (
        hop.closed
        or station.plan is not bss.plan
        or (station.relay is not None and station.relay.plan is not bss.plan)
    ):
        return
    relay_link = hop.station.relay_link
    if relay_link is not None and relay_link.relay is not None:
        SwitchedPeriod(bss.bss, hop, relay_link, ledger, start, end)
    else:
        ServicePeriod(bss.bss, hop, ledger, start, end)


class SwitchedPeriod:
    """A source that misses a response changes link at the next multiple of the link change interval.

    HD-DF then alternates First and Second Periods, and tries the direct link at the start of each later SP.
    FD-AF keeps a link until it fails, or with alternation swaps at every interval.
    """

    def __init__(
        self, bss: Bss, hop: Hop, relay_link: RelayLink, ledger: AirtimeLedger, start: int, end: int
    ) -> None:
        self._bss = bss
        self._hop = hop
        self._relay_link = relay_link
        self._settings = settings = relay_link.settings
        self._ledger = ledger
        self._start = start
        self._end = end
        self._direct = hop.link
        self._interval = settings.link_change_interval_us * CHIPS_PER_US
        self._timer: Event | None = None
        self._parts = self._changes = 0
        self._alternates = settings.alternation
        self._is_on_relay = False
        self._sent_bytes = hop.sent_bytes
        null = Null(self._direct)
        if relay_link.is_switched and not relay_link.amplifies and start + null.duration <= end:
            Exchange(bss, ledger).start(null, start, self._tried_direct)
        else:
            self._run_part(start)

    def _tried_direct(self, answered: bool) -> None:
        link, relay_link = self._direct, self._relay_link
        if (
            answered
            and relay_link.is_switched
            and link.ladder.goodput_mbps(link.steered.known_db) > relay_link.rate_mbps
        ):
            link.on_learned()
            relay_link.switch(False)
        self._run_part(self._bss.events.now + SIFS)

    def _run_part(self, start: int) -> None:
        hop, relay_link, settings = self._hop, self._relay_link, self._settings
        hop.link = self._direct
        detour = relay_link.detours.get(hop)
        if detour is not None:
            hop.sent_bytes += detour.sent_bytes
            hop.reported_backlog, detour.sent_bytes = detour.reported_backlog, 0
        if start >= self._end or hop.closed:
            return
        self._ledger.charge(airtime.IDLE, self._bss.events.now)
        sender, end, is_odd = hop, self._end, self._parts % 2 == 1
        self._is_on_relay = relay_link.is_switched
        if detour is not None and detour.onward is not None:
            sender = detour.onward if is_odd else detour
            end = min(
                end,
                start
                + (settings.second_period_us if is_odd else settings.first_period_us) * CHIPS_PER_US
                - SIFS,
            )
        elif self._alternates and not relay_link.is_switched and relay_link.can_switch:
            self._is_on_relay = is_odd
            end = min(end, self._next_boundary(start + 1) - SIFS)
        if self._is_on_relay and relay_link.amplifies:
            hop.link = relay_link.amplified_like(hop)
        self._timer = self._bss.events.at(end + SIFS, self._run_part, end + SIFS)
        self._parts += 1
        on_miss = self._on_miss if detour is None else None
        ServicePeriod(
            self._bss, sender, self._ledger, start, end, on_miss=on_miss, is_checked=self._parts > 2
        )

    def _next_boundary(self, time: int) -> int:
        return time + (self._start - time) % self._interval

    def _on_miss(self) -> bool:
        """True if the link changes, so that the part under way is over."""
        relay_link, events = self._relay_link, self._bss.events
        if self._hop.sent_bytes != self._sent_bytes:
            self._sent_bytes, self._changes = self._hop.sent_bytes, 0
        if self._hop.closed or not relay_link.can_switch or self._changes >= _MOST_FRUITLESS_CHANGES:
            return False
        self._changes += 1
        self._hop.link = self._direct
        self._alternates = False
        if relay_link.is_switched == self._is_on_relay:
            relay_link.switch(not self._is_on_relay)
        start = self._next_boundary(events.now + SIFS)
        if relay_link.amplifies:
            start += self._settings.data_sensing_us * CHIPS_PER_US
        if self._timer is not None:
            events.cancel(self._timer)
        self._parts = 0
        if start < self._end:
            events.at(start, self._run_part, start)
        return True
