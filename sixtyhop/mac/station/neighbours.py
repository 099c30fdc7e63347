"""What a station knows of one AP or relay. After time 0 all of it comes from frames."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Final

from sixtyhop.mac.air.link import Beams, Link
from sixtyhop.mac.beamforming.sweeps import Heard, some_beams
from sixtyhop.phy.mcs import CONTROL
from sixtyhop.phy.propagation import Band
from sixtyhop.phy.spectrum import from_db, to_db

if TYPE_CHECKING:
    from sixtyhop.mac.air.radio import Node
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.station.station import Station

#: A smaller change of SNR is not passed up, so that policies do not chase noise.
_REPORTED_CHANGE_DB: Final = 1.0
#: What a sector falls short of its peak gain, on average, in a direction that it was not made for.
_POINTING_LOSS_DB: Final = 1.5
_MISSES_TO_FORGET: Final = 2
_DOUBTS_TO_FORGET: Final = 12
#: A look at a link counts as clear within this of the best level seen on it.
_CLEAR_WITHIN_DB: Final = 6.0
_LOS_MEMORY: Final = 0.98
_LOS_STEPS: Final = 20
_CONTACT_MARGIN_DB: Final = 1.5
_REQUEST_BYTES: Final = 72


class Neighbour:
    """`snr_db` is that of the weaker direction on trained beams, estimated if there are none yet.

    `rate_mbps` is 0 for a link that is too weak or has gone silent.
    """

    __slots__ = (
        "_best_db", "_clear_looks", "_doubts", "_fragment", "_gain_db", "_heard_db", "_link", "_looks", "_loss_db",
        "_misses", "_swept_db", "_tracked_db", "barred_until", "beams", "bss", "los_probability", "peer",
        "rate_mbps", "sectors_to_sweep", "skipped_sweeps", "snr_db", "station", "training_due", "turn",
    )  # fmt: skip

    def __init__(self, station: Station, peer: Node) -> None:
        self.station = station
        self.peer = peer
        #: The BSS in which the peer was last found.
        self.bss: AccessPoint | None = None
        self.beams: Beams | None = None
        self.snr_db = -math.inf
        self.rate_mbps = 0.0
        self.barred_until = 0
        self.training_due = False
        self.sectors_to_sweep = self.turn = self.skipped_sweeps = 0
        given = station.network.propagation.los_probability(station.index, peer.index)
        self.los_probability = 0.9 if given is None else given
        # Unless the channel model gives the probability, it is learned, from a prior worth two looks.
        self._looks = 2.0 if given is None else 0.0
        self._clear_looks = self.los_probability * self._looks
        self._link: Link | None = None
        self._fragment: Heard | None = None
        self._misses = self._doubts = 0
        self._loss_db = 0.0
        self._best_db = self._tracked_db = self._swept_db = -math.inf
        #: What trained beams add to the SNR at which the peer's sweep is heard.
        self._gain_db = self._heard_db = math.nan

    @property
    def link(self) -> Link:
        """From the station to the peer."""
        if self._link is None:
            self._link = up = Link(self.station, self.peer, self)
            up.back = down = Link(self.peer, self.station, self)
            down.back = up
            self._point_link()
            for link in (up, down):
                link.steered.known_db = self.snr_db - self._loss_db
                link.omni.known_db = link.steered.known_db - max(0.0, self._own_gain_db())
        return self._link

    @property
    def is_primary(self) -> bool:
        return self._link is not None and self._link.watch is not None

    @property
    def is_promising(self) -> bool:
        """Usable, or so close to it that training may make it so."""
        return self.rate_mbps > 0 or (
            self.beams is None and self._rate_at(self.snr_db + 2 * _POINTING_LOSS_DB) > 0
        )

    @property
    def contact_probability(self) -> float:
        """In tenths, the chance that a request gets through to the peer, which listens quasi-omni for it."""
        snr = from_db(self.snr_db - self._own_gain_db() - _CONTACT_MARGIN_DB)
        return max(0.1, round(1 - self.peer.radio.decoder.per(CONTROL, snr, _REQUEST_BYTES), 1))

    @property
    def has_drifted(self) -> bool:
        return abs(self.snr_db - self._loss_db - self._tracked_db) >= self.station.settings.tracking_drop_db

    def know(self, beams: Beams, sweep_db: float, snr_db: float, loss_db: float, rate_mbps: float) -> None:
        """Start warm: as if it had just been trained."""
        self.beams, self.snr_db, self.rate_mbps, self._loss_db = beams, snr_db, rate_mbps, loss_db
        self._gain_db = snr_db - sweep_db
        self._best_db = snr_db
        self._tracked_db = self._swept_db = snr_db - loss_db

    def overhear(self, bss: AccessPoint, heard: Heard | None, is_last: bool) -> bool:
        """The station listened to a part of the peer's sweep. After the last, says whether it heard any."""
        if heard is None or (self._fragment is not None and self._fragment.snr > heard.snr):
            heard = self._fragment
        self._fragment = None if is_last else heard
        if heard is not None:
            self.bss = bss
        if not is_last:
            return heard is not None
        if heard is None:
            if not self.is_primary:
                self.miss()
            return False
        self._misses = self._doubts = 0
        self._heard_db = to_db(heard.snr)
        snr_db = self._heard_db + self._own_gain_db()
        self._look(snr_db)
        if not self.is_primary:
            self._report(snr_db)
        elif snr_db >= self.snr_db + 2 * self.station.settings.tracking_drop_db:
            # A better path than the one in use has opened.
            self.ask_for_sweep()
        return True

    def probed(self) -> None:
        self._misses = self._doubts = 0
        self.read_link()
        self._look(self.snr_db)

    def miss(self) -> None:
        """A sweep or a probe went unheard."""
        self._look(-math.inf)
        self._misses += 1
        if self._misses >= _MISSES_TO_FORGET:
            self.forget()

    def miss_among_data(self) -> None:
        """A probe went unheard in a long CBAP, where the peer is most likely busy on a beam that points elsewhere."""
        self._doubts += 1
        if self._doubts >= _DOUBTS_TO_FORGET:
            self.miss()

    def forget(self) -> None:
        """Count the link as gone until the peer is heard again. Its beams are kept."""
        self._report(-math.inf)

    def read_link(self) -> None:
        """Take over what the link has learned from acknowledgements."""
        up, down = self.link.steered, self.link.back.steered
        weaker = up if up.known_db <= down.known_db else down
        self._loss_db = weaker.loss_db
        self._report(weaker.known_db + weaker.loss_db)
        if abs(weaker.known_db - self._tracked_db) >= self.station.settings.tracking_drop_db:
            self.training_due = True

    def ask_for_sweep(self) -> None:
        if self.sectors_to_sweep <= 0:
            self.sectors_to_sweep = max(self.station.antenna.sectors, self.peer.antenna.sectors)

    def abft_beams(self, count: int) -> tuple[int, ...]:
        self.turn += 1
        keep = None if self.beams is None else self.beams.own_tx
        return some_beams(self.station.antenna.beacon_sectors, count, keep, self.turn)

    def point(self, node: Node, beam: int) -> None:
        """One end now sends and receives on this sector."""
        assert self.beams is not None
        is_own = node is self.station
        self.beams = Beams(beam, beam, *self.beams[2:]) if is_own else Beams(*self.beams[:2], beam, beam)
        self._point_link()

    def trained(self, band: Band, own_beam: int, peer: Heard, sectors: int) -> None:
        """Sweeps of that many sectors have found each end's best."""
        self.beams = Beams(own_beam, own_beam, peer.beam, peer.beam)
        self.sectors_to_sweep -= sectors
        self._point_link()
        self.swept(band)
        self._gain_db = self.snr_db - to_db(peer.snr) if self.sectors_to_sweep <= 0 else math.nan
        self.training_due = self.sectors_to_sweep > 0 and not self.is_primary

    def swept(self, band: Band) -> None:
        before_db = self.snr_db
        self._measure(band)
        self._swept_db = self._tracked_db
        if math.isfinite(before_db):
            self._gain_db += self.snr_db - before_db

    def count_as_swept(self) -> None:
        """Its refined beams are as good as it will get, so what they add to the peer's sweep is known."""
        self.sectors_to_sweep = 0
        if math.isnan(self._gain_db):
            self._gain_db = self.snr_db - self._heard_db

    def refined(self, band: Band) -> None:
        self._measure(band)
        self._swept_db = max(self._swept_db, self._tracked_db)
        if self._tracked_db <= self._swept_db - 2 * self.station.settings.tracking_drop_db:
            self.ask_for_sweep()

    def _measure(self, band: Band) -> None:
        link = self.link
        link.measure(band)
        link.back.measure(band)
        self._tracked_db = min(link.steered.known_db, link.back.steered.known_db)
        self.snr_db = -math.inf
        self.read_link()
        self.training_due = False

    def _point_link(self) -> None:
        if self._link is not None and self.beams is not None:
            self._link.point(self.beams.own_tx, self.beams.peer_rx)
            self._link.back.point(self.beams.peer_tx, self.beams.own_rx)

    def _own_gain_db(self) -> float:
        if math.isfinite(self._gain_db):
            return self._gain_db
        station = self.station
        gain_db = station.antenna.peak_gain_dbi - station.phy.quasi_omni_gain_dbi - _POINTING_LOSS_DB
        has_gain = station.phy.receive_beams and not station.network.propagation.model.gives_snr
        return max(0.0, gain_db) if has_gain else 0.0

    def _rate_at(self, snr_db: float) -> float:
        return self.station.network.link_rate_mbps(self.station, self.peer, snr_db - self._loss_db)

    def _report(self, snr_db: float) -> None:
        if snr_db == self.snr_db:
            return
        rate_mbps = self._rate_at(snr_db)
        if abs(snr_db - self.snr_db) >= _REPORTED_CHANGE_DB or (rate_mbps > 0) != (self.rate_mbps > 0):
            self.snr_db, self.rate_mbps = snr_db, rate_mbps
            self.station.changed_neighbours[self.peer.index] = self

    def _look(self, snr_db: float) -> None:
        if not self._looks:
            return
        self._best_db = max(self._best_db, snr_db)
        self._looks = self._looks * _LOS_MEMORY + 1
        self._clear_looks = self._clear_looks * _LOS_MEMORY + (snr_db > self._best_db - _CLEAR_WITHIN_DB)
        estimate = self._clear_looks / self._looks
        if abs(estimate - self.los_probability) >= 1 / _LOS_STEPS:
            self.los_probability = round(estimate * _LOS_STEPS) / _LOS_STEPS
            self.station.changed_neighbours[self.peer.index] = self
