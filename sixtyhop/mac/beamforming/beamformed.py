"""A station and one AP or relay that have trained, or could: their sectors, their SNR and what training is due."""

import math
from typing import Final, NamedTuple

from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.air.rates import bands_between, link_rate_mbps
from sixtyhop.mac.beamforming.sweeps import Heard, some_beams
from sixtyhop.mac.choices.ladder import FLAT
from sixtyhop.phy.propagation import Band
from sixtyhop.phy.spectrum import to_db

#: A smaller change of SNR is not passed up, so that policies do not chase noise.
_REPORTED_CHANGE_DB: Final = 1.0
#: What a sector falls short of its peak gain, on average, in a direction that it was not made for.
POINTING_LOSS_DB: Final = 1.5


class Beams(NamedTuple):
    """The sectors of a station and of its peer."""

    own_tx: int
    own_rx: int
    peer_tx: int
    peer_rx: int


class Beamformed:
    """What training and answered frames have told both ends of a link.

    `snr_db` is that of the weaker direction on trained beams, estimated if there are none yet. `rate_mbps` is 0
    for a link that is too weak or has gone silent.
    """

    __slots__ = (
        "_excess_db", "_gain_db", "_heard_db", "_link", "_loss_db", "_swept_db", "_tracked_db", "beams",
        "doubts_sweep",
        "is_in_use", "payload_bytes", "peer", "rate_mbps", "refinements_owed", "sectors_to_sweep", "snr_db",
        "station", "training_due", "turn",
    )  # fmt: skip

    def __init__(self, station: Radio, peer: Radio, payload_bytes: int) -> None:
        self.station = station
        self.peer = peer
        self.beams: Beams | None = None
        self.snr_db = -math.inf
        self.rate_mbps = 0.0
        #: Whether the station is served over it.
        self.is_in_use = False
        self.training_due = False
        #: The last sweep was poor and may have been jammed, so its result was not taken.
        self.doubts_sweep = False
        self.sectors_to_sweep = self.refinements_owed = self.turn = 0
        self.payload_bytes = payload_bytes
        self._link: Link | None = None
        self._loss_db = 0.0
        self._excess_db = FLAT
        self._tracked_db = self._swept_db = -math.inf
        #: What trained beams add to the SNR at which the peer's sweep is heard.
        self._gain_db = self._heard_db = math.nan

    @property
    def link(self) -> Link:
        """From the station to the peer."""
        if self._link is None:
            self._link = up = Link(self.station, self.peer, self.payload_bytes, self.read_link)
            up.back = down = Link(self.peer, self.station, self.payload_bytes, self.read_link)
            down.back = up
            self._point_link()
            for link in (up, down):
                link.steered.known_db = self.snr_db - self._loss_db
                link.omni.known_db = link.steered.known_db - max(0.0, self.own_gain_db())
        return self._link

    @property
    def has_drifted(self) -> bool:
        return abs(self.snr_db - self._loss_db - self._tracked_db) >= self.station.settings.tracking_drop_db

    @property
    def refines_both_ends(self) -> bool:
        """Whether a refinement can stand in for a sweep."""
        return self.station.phy.receive_beams and self.peer.phy.receive_beams

    def link_from(self, sender: Radio) -> Link:
        return self.link if sender is self.station else self.link.back

    def know(self, beams: Beams, sweep_db: float, snr_db: float, loss_db: float, rate_mbps: float) -> None:
        """Start warm: as if it had just been trained."""
        self.beams, self.snr_db, self.rate_mbps, self._loss_db = beams, snr_db, rate_mbps, loss_db
        self._gain_db = snr_db - sweep_db
        self._tracked_db = self._swept_db = snr_db - loss_db

    def estimate_db(self, heard: Heard) -> float:
        """The SNR that trained beams would give, now that the peer's sweep has been heard."""
        self._heard_db = to_db(heard.snr)
        return self._heard_db + self.own_gain_db()

    def forget(self) -> None:
        """Count the link as gone until the peer is heard again. Its beams are kept."""
        self.report(-math.inf)

    def read_link(self) -> None:
        """Take over what the link has learned from acknowledgements."""
        up, down = self.link.steered, self.link.back.steered
        weaker = up if up.known_db <= down.known_db else down
        self._loss_db, self._excess_db = weaker.loss_db, weaker.known_excess_db
        self.report(weaker.known_db + weaker.loss_db)
        if abs(weaker.known_db - self._tracked_db) >= self.station.settings.tracking_drop_db:
            self.training_due = True

    def ask_for_sweep(self) -> None:
        if self.sectors_to_sweep <= 0:
            self.sectors_to_sweep = max(self.station.antenna.sectors, self.peer.antenna.sectors)

    def abft_beams(self, count: int) -> tuple[int, ...]:
        self.turn += 1
        keep = None if self.beams is None else self.beams.own_tx
        return some_beams(self.station.antenna.beacon_sectors, count, keep, self.turn)

    def point(self, radio: Radio, beam: int) -> None:
        """One end now sends and receives on this sector."""
        assert self.beams is not None
        is_own = radio is self.station
        self.beams = Beams(beam, beam, *self.beams[2:]) if is_own else Beams(*self.beams[:2], beam, beam)
        self._point_link()

    def trained(self, band: Band, own_beam: int, peer: Heard, sectors: int) -> None:
        """Sweeps of that many sectors have found each end's best."""
        self.beams = Beams(own_beam, own_beam, peer.beam, peer.beam)
        self.sectors_to_sweep -= sectors
        self._point_link()
        self.swept(band)
        self._gain_db = self.snr_db - to_db(peer.snr) if self.sectors_to_sweep <= 0 else math.nan
        self.training_due = self.sectors_to_sweep > 0 and not self.is_in_use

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

    def own_gain_db(self) -> float:
        """What the station's receive beam adds to quasi-omni listening."""
        if math.isfinite(self._gain_db):
            return self._gain_db
        station = self.station
        gain_db = station.antenna.peak_gain_dbi - station.phy.quasi_omni_gain_dbi - POINTING_LOSS_DB
        has_gain = station.phy.receive_beams and not station.world.propagation.model.gives_snr
        return max(0.0, gain_db) if has_gain else 0.0

    def rate_at(self, snr_db: float) -> float:
        station, peer = self.station, self.peer
        width = len(bands_between(station, peer))
        return link_rate_mbps(
            station, peer, self.payload_bytes, width, snr_db - self._loss_db, self._excess_db
        )

    def report(self, snr_db: float) -> None:
        if snr_db == self.snr_db:
            return
        rate_mbps = self.rate_at(snr_db)
        if abs(snr_db - self.snr_db) >= _REPORTED_CHANGE_DB or (rate_mbps > 0) != (self.rate_mbps > 0):
            self.snr_db, self.rate_mbps = snr_db, rate_mbps
            self.on_change()

    def on_change(self) -> None:
        """`snr_db` and `rate_mbps` have changed."""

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
