"""The standard's relay search, measurement and relay link set-up (RLS), from a client's side."""

from collections.abc import Callable
from typing import Final

from sixtyhop.mac.access.end import End
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames import elements
from sixtyhop.mac.frames.bodies import Body
from sixtyhop.mac.frames.relay_bodies import (
    MeasurementReport,
    MeasurementRequest,
    RelayEnds,
    RlsAnnouncement,
    RlsRequest,
    RlsResponse,
    SearchRequest,
    SearchResponse,
)
from sixtyhop.mac.station.listening import Listening
from sixtyhop.mac.station.neighbours import Neighbours
from sixtyhop.mac.station.path import Path

#: A set-up that has not ended after this many beacon intervals is given up.
SET_UP_INTERVALS: Final = 3
_MOST_CANDIDATES: Final = 4


class RelaySetUp:
    """One set-up: Search Request and Response; a measurement by each candidate; RLS Request and Response.

    `on_done` runs when the relay has answered, before the RLS Announcement tells the AP.
    """

    def __init__(
        self,
        end: End,
        path: Path,
        neighbours: Neighbours,
        listening: Listening,
        on_done: Callable[[RelayEnds], None],
    ) -> None:
        self.is_current = True
        self._end = end
        self._path = path
        self._neighbours = neighbours
        self._listening = listening
        self._on_done = on_done
        self._aids: dict[int, int] = {}
        self._candidates: list[int] = []
        self._rates_mbps: dict[int, float] = {}
        self._send(path.link, SearchRequest())

    def on_frame(self, sender: int, body: Body) -> None:
        if isinstance(body, SearchResponse):
            self._sift(body.relays)
        elif isinstance(body, MeasurementReport) and self._candidates[-1:] == [sender]:
            access_mbps = self._neighbours.of(sender).rate_mbps
            if body.rate_mbps > 0 and access_mbps > 0:
                self._rates_mbps[sender] = 1 / (1 / body.rate_mbps + 1 / access_mbps)
            self._skip()
        elif isinstance(body, RlsResponse):
            self._on_done(body.ends)
            self._send(self._path.link, RlsAnnouncement(body.ends))

    def _send(self, link: Link, body: Body, on_done: Callable[[bool], None] | None = None) -> None:
        self._end.outbox.post(QueuedFrame(link, self._path.bss, body, on_done=on_done))

    def _sift(self, listed: dict[int, int]) -> None:
        known = self._neighbours.known
        heard = [known[relay] for relay in listed if relay in known and known[relay].is_promising]
        heard.sort(key=lambda each: -each.snr_db)
        self._aids = listed
        self._candidates = [each.peer.index for each in heard if each.beams is not None][:_MOST_CANDIDATES]
        if heard and not self._candidates and self._listening.training_target is None:
            self._listening.train_with(heard[0].peer)
        self._measure_next()

    def _measure_next(self) -> None:
        if self._candidates:
            relay = self._candidates[-1]

            def skip_if_unheard(answered: bool) -> None:
                if self.is_current and not answered and self._candidates[-1:] == [relay]:
                    self._skip()

            self._send(self._neighbours.of(relay).link, MeasurementRequest(), skip_if_unheard)
        elif self._rates_mbps:
            self._request(max(self._rates_mbps, key=self._rates_mbps.__getitem__))

    def _skip(self) -> None:
        self._candidates.pop()
        self._measure_next()

    def _request(self, relay: int) -> None:
        radio = self._end.radio
        settings = radio.world.options.relaying
        amplifies = settings.link_switching == "fd-af"
        parameters = elements.relay_transfer_parameters(
            full_duplex=amplifies,
            alternation=settings.alternation,
            link_change_interval_us=settings.link_change_interval_us,
            data_sensing_us=settings.data_sensing_us if amplifies else 0,
            first_period_us=0 if amplifies else settings.first_period_us,
            second_period_us=0 if amplifies else settings.second_period_us,
        )
        ends = RelayEnds(radio.index, relay, self._path.aid, self._aids[relay])
        self._send(self._neighbours.of(relay).link, RlsRequest(ends, parameters, amplifies))
