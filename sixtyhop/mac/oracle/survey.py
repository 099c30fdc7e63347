"""Every link as a full training would find it now. Only the warm start and the evaluator may look."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.air.rates import ladder_between, link_rate_mbps, measure_excess_db, multipath_loss_db
from sixtyhop.mac.beamforming.beamformed import Beams
from sixtyhop.mac.network import Network
from sixtyhop.mac.station.station import Station
from sixtyhop.phy.propagation import QUASI_OMNI, Band
from sixtyhop.phy.spectrum import REFERENCE_CHANNEL, to_db


class TrueLink(NamedTuple):
    """`snr_db`, `loss_db` (to multipath) and `rate_mbps` are those of the weaker direction."""

    station: Station
    peer: Radio
    beams: Beams
    sweep_db: float
    snr_db: float
    loss_db: float
    rate_mbps: float
    rssi_dbm: float


class Survey:
    """The links whose sweeps decode at a quasi-omni listener both ways, and that can carry data.

    A relay's links to clients are taken on the channel of its strongest AP, whatever the policy has chosen. Only
    where its present BSS has another width, which changes their rates outright, are they taken in that.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        # By peer and bands, then by station: the pair's version at the last look, and what that found.
        self._found: dict[tuple[Radio, tuple[Band, ...]], dict[Station, tuple[int, TrueLink | None]]] = {}

    def links(self) -> list[TrueLink]:
        network = self._network
        links: list[TrueLink] = []
        strongest: dict[Station, tuple[float, int, int]] = {}
        for ap in network.aps:
            for link in self._links_of(ap.radio, ap.bss.bands):
                links.append(link)
                strongest[link.station] = max(
                    strongest.get(link.station, (-np.inf, 0, 0)), (link.snr_db, ap.bss.channel, ap.index)
                )
        for relay in network.stations:
            if relay.role == "relay" and not relay.standing.legacy:
                if relay in strongest:
                    bands = network.aps[strongest[relay][2]].bss.bands
                else:
                    bands = (network.propagation.band(REFERENCE_CHANNEL),)
                home = relay.radio.agenda.home
                links += self._links_of(
                    relay.radio, home.bands if home and home.width != len(bands) else bands
                )
        return links

    def _links_of(self, peer: Radio, bands: tuple[Band, ...]) -> list[TrueLink]:
        network, band = self._network, bands[0]
        if not peer.alive:
            return []
        found = self._found.get((peer, bands))
        if found is None:
            reached = [
                network.station(index)
                for index in band.reach(peer.index).tolist()
                if index >= len(network.aps)
            ]
            found = self._found[peer, bands] = {
                each: (-1, None)
                for each in reached
                if peer.role == "ap" or (each.role == "client" and not each.standing.legacy)
            }
        changed = []
        for station, (seen, _) in found.items():
            version = band.version(station.index, peer.index)
            if version != seen:
                found[station] = (version, None)
                changed.append(station)
        for link in _train(changed, peer, bands) if changed else ():
            found[link.station] = (found[link.station][0], link)
        return [link for _, link in found.values() if link is not None and link.station.radio.alive]


def _train(stations: list[Station], peer: Radio, bands: tuple[Band, ...]) -> Iterator[TrueLink]:
    indices = np.array([station.index for station in stations])
    found = bands[0].train(indices, np.full_like(indices, peer.index))
    own_floors = np.array([station.radio.receiver.decoder.control_floor for station in stations])
    trainable = (found.sweep_ab >= peer.receiver.decoder.control_floor) & (found.sweep_ba >= own_floors)
    columns = (
        found.a_beam,
        found.a_rx_beam,
        found.b_beam,
        found.b_rx_beam,
        found.sweep_ba,
        found.trained_ab,
        found.trained_ba,
    )
    rows = zip(
        np.flatnonzero(trainable).tolist(), *(column[trainable].tolist() for column in columns), strict=True
    )
    for place, own_tx, own_rx, peer_tx, peer_rx, sweep, up, down in rows:
        beams = Beams(own_tx, own_rx, peer_tx, peer_rx)
        if link := _usable(bands, stations[place], peer, beams, to_db(sweep), up, down):
            yield link


def link_in_use(station: Station) -> TrueLink | None:
    """A station's own link, on the beams that it has."""
    path = station.standing.path
    if path is None or not path.link.receiver.alive:
        return None
    up, down = path.link, path.link.back
    band, beams = (
        path.bss.medium.band,
        Beams(up.tx_beam, down.steered.beam, down.tx_beam, up.steered.beam),
    )
    sweep = band.snr(down.sender.index, down.tx_beam, station.index, QUASI_OMNI)
    snrs = (
        band.snr(way.sender.index, way.tx_beam, way.receiver.index, way.steered.beam) for way in (up, down)
    )
    return _usable(path.bss.bands, station, up.receiver, beams, to_db(sweep), *snrs)


def _usable(
    bands: tuple[Band, ...],
    station: Station,
    peer: Radio,
    beams: Beams,
    sweep_db: float,
    up: float,
    down: float,
) -> TrueLink | None:
    payload_bytes = station.payload_bytes
    effective_db, snr_db, receiver, excess_db = min(
        _direction(bands, payload_bytes, station.radio, beams.own_tx, peer, beams.peer_rx, up),
        _direction(bands, payload_bytes, peer, beams.peer_tx, station.radio, beams.own_rx, down),
    )
    rate_mbps = link_rate_mbps(station.radio, peer, payload_bytes, len(bands), effective_db, excess_db)
    if rate_mbps <= 0:
        return None
    rssi_dbm = snr_db + peer.world.propagation.noise_dbm[receiver]
    return TrueLink(station, peer, beams, sweep_db, snr_db, snr_db - effective_db, rate_mbps, rssi_dbm)


def _direction(
    bands: tuple[Band, ...],
    payload_bytes: int,
    sender: Radio,
    tx_beam: int,
    receiver: Radio,
    rx_beam: int,
    snr: float,
) -> tuple[float, float, int, tuple[float, ...]]:
    """The effective and the wideband SNR in dB on the primary channel, the receiver's number, and the excess."""
    snr_db, ladder = to_db(snr), ladder_between(sender, receiver, payload_bytes, len(bands))
    ends = (sender, tx_beam, receiver, rx_beam if receiver.phy.receive_beams else QUASI_OMNI)
    effective_db = snr_db - multipath_loss_db(bands[0], *ends, ladder.narrowest_mode, snr_db)
    return effective_db, snr_db, receiver.index, measure_excess_db(bands, ladder, *ends, effective_db)
