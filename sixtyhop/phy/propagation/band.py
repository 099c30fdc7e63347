"""The SNRs on one channel: linear, as the decoder sees them, and 0 below the interference floor."""

from collections.abc import Sequence
from typing import Final

import attrs
import numpy as np

from sixtyhop.core.arrays import ComplexArray, FloatArray, IntArray
from sixtyhop.phy.channels.base import ChannelModel
from sixtyhop.phy.propagation.gain_table import GainTable
from sixtyhop.phy.propagation.multipath_link import MultipathLink
from sixtyhop.phy.propagation.pairs import Pairs
from sixtyhop.phy.propagation.radios import Radios
from sixtyhop.phy.spectrum import from_db, width_of

REACH_SNR_DB: Final = -15.0
# What a cached link and a cached SNR cost, roughly.
_LINK_BYTES: Final = 2000
_SNR_BYTES: Final = 100


@attrs.frozen(eq=False)
class Training:
    """What beam training would find for each pair (a, b). The beams of a pair out of reach mean nothing.

    a_beam, b_beam           each end's best transmit sector at a quasi-omni listener.
    sweep_ab, sweep_ba       the SNRs of those sectors there.
    b_rx_beam, a_rx_beam     each end's best receive sector, while the other sends on its beam.
    trained_ab, trained_ba   the SNRs from a_beam to b_rx_beam, and from b_beam to a_rx_beam.
    """

    a_beam: IntArray
    b_beam: IntArray
    sweep_ab: FloatArray
    sweep_ba: FloatArray
    a_rx_beam: IntArray
    b_rx_beam: IntArray
    trained_ab: FloatArray
    trained_ba: FloatArray


class Band:
    """Pairs that the gain table covers are read from it. Every other pair has a `MultipathLink` each way."""

    def __init__(
        self, channel: int, model: ChannelModel, radios: Radios, pairs: Pairs, table: GainTable, floor: float
    ) -> None:
        self.channel = channel
        #: A bonded channel has the noise of all its members.
        self.width = width_of(channel)
        self._model = model
        self._radios = radios
        self._pairs = pairs
        self._table = table
        self._floor = floor
        self._levels = table.level_views(channel)
        self._offsets = table.offsets
        self._sending = table.sending
        self._receiving = table.receiving
        self._links: list[dict[int, MultipathLink]] = [{} for _ in radios.sites]
        pairs.on_drop.append(self._drop_links)

    def snr(self, tx: int, tx_beam: int, rx: int, rx_beam: int) -> float:
        level: float = self._levels[tx][rx]
        if not level > 0.0:
            if level == 0.0:
                return 0.0
            if level < 0.0:
                level *= -self._pairs.get(tx, rx).first_path_gain
            else:
                link = self._links[tx].get(rx)
                if link is not None and link.epoch == self._pairs.epoch:
                    known = link.snrs.get(256 * tx_beam + rx_beam)
                    if known is not None:
                        return known
                return self._new_snr(tx, tx_beam, rx, rx_beam)
        offsets = self._offsets
        try:
            level *= self._sending[tx][offsets[tx][rx] + tx_beam]
            level *= self._receiving[rx][offsets[rx][tx] + rx_beam]
        except IndexError:
            return self._new_snr(tx, tx_beam, rx, rx_beam)
        return level if level >= self._floor else 0.0

    def best_snr(self, tx: int, tx_beams: Sequence[int], rx: int, rx_beam: int) -> float:
        """The highest `snr` over some of the sender's sectors."""
        if self._levels[tx][rx] > 0.0:
            first = self._offsets[tx][rx]
            gains = self._sending[tx][first : first + self._radios.antennas[tx].sectors].tolist()
            tx_beams = [max(tx_beams, key=gains.__getitem__)]
        return max([self.snr(tx, beam, rx, rx_beam) for beam in tx_beams])

    def sweep_snr(self, tx: int, listeners: Sequence[int] | IntArray) -> FloatArray:
        """Shape (listeners, sectors of tx), with the listeners quasi-omni."""
        nodes = np.asarray(listeners, dtype=np.int64)
        levels = self._present_levels(tx, nodes)
        if self._table.covers(tx):
            near = self._table.neighbourhood(tx)
            rows = near.row[nodes]
            snr = levels[:, None] * near.sending[rows, 1:] * near.heard[rows, None]
        else:
            snr = np.empty((len(nodes), self._radios.antennas[tx].sectors))
        for place in np.flatnonzero(np.isnan(levels)).tolist():
            snr[place] = self._link(tx, nodes.item(place)).sweep_snr()
        return self._floored(snr)

    def receive_snr(self, tx: int, tx_beam: int, rx: int) -> FloatArray:
        """Shape (sectors of rx,)."""
        if not self._is_tabled(tx, rx):
            return self._floored(self._link(tx, rx).receive_snr(tx_beam))
        return self._floored(self._tabled_receive_snr(tx, tx_beam, rx)[1:])

    def response(
        self, tx: int, tx_beam: int, rx: int, rx_beam: int
    ) -> tuple[FloatArray, ComplexArray] | None:
        """Each path's delay and its baseband amplitude through the two beams; None for a flat channel."""
        if self._is_tabled(tx, rx):
            return None
        paths = self._pairs.get(tx, rx).paths
        return (paths.delay_s, self._link(tx, rx).beamformed(tx_beam, rx_beam)) if len(paths) > 1 else None

    def version(self, a: int, b: int) -> int:
        """Rises when the pair's paths, orientations or blockage change, in either direction."""
        if self._levels[a][b] >= 0.0 or (
            self._is_tabled(a, b) and self._table.levels(self.channel, a)[b] >= 0
        ):
            return 0
        version = self._pairs.get(a, b).version
        return version if self._model.reciprocal else max(version, self._pairs.get(b, a).version)

    def reach(self, node: int) -> IntArray:
        """All who may ever hear the node's best sector quasi-omni at `REACH_SNR_DB`, and perhaps others."""
        best = np.abs(self._table.levels(self.channel, node))
        if self._table.covers(node):
            near = self._table.neighbourhood(node)
            best = best * (near.sending[:, 1:].max(axis=1) * near.heard)[near.row]
        best[node] = 0.0
        return np.flatnonzero(~(best < 0.999 * from_db(REACH_SNR_DB)))

    def train(self, a: IntArray, b: IntArray) -> Training:
        a, b = np.asarray(a, dtype=np.int64), np.asarray(b, dtype=np.int64)
        senders, listeners = np.concatenate([a, b]), np.concatenate([b, a])
        levels, beam, gain, heard, own_rx_beam, own_rx_gain = self._tabled_ends(senders, listeners)
        sweep = levels * gain * heard
        # The listener's receive side of a pair is in the other half of the arrays.
        rx_beam, trained = np.roll(own_rx_beam, len(a)), levels * gain * np.roll(own_rx_gain, len(a))
        for place in np.flatnonzero(np.isnan(levels)).tolist():
            link = self._link(senders.item(place), listeners.item(place))
            beam[place], sweep[place], rx_beam[place], trained[place] = link.train()
        ab, ba = slice(len(a)), slice(len(a), None)
        sweep, trained = self._floored(sweep), self._floored(trained)
        return Training(
            beam[ab], beam[ba], sweep[ab], sweep[ba], rx_beam[ba], rx_beam[ab], trained[ab], trained[ba]
        )

    def _tabled_ends(
        self, nodes: IntArray, peers: IntArray
    ) -> tuple[FloatArray, IntArray, FloatArray, FloatArray, IntArray, FloatArray]:
        """Towards each peer: the level, the best beam and its gain, the peer's quasi-omni gain, and the
        node's own best receive beam and its gain."""
        levels = np.full(len(nodes), np.nan)
        beam, rx_beam = np.zeros((2, len(nodes)), dtype=np.int64)
        gain, heard, rx_gain = np.zeros((3, len(nodes)))
        order = np.argsort(nodes, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1):
            if len(places) and self._table.covers(node := nodes.item(places[0])):
                levels[places] = self._present_levels(node, peers[places])
                near = self._table.neighbourhood(node)
                rows = near.row[peers[places]]
                places, rows = places[rows > 0], rows[rows > 0]
                heard[places] = near.heard[rows]
                beam[places] = best = near.sending[rows, 1:].argmax(axis=1)
                gain[places] = near.sending[rows, best + 1]
                if near.receiving is not near.sending:
                    best = near.receiving[rows, 1:].argmax(axis=1)
                rx_beam[places], rx_gain[places] = best, near.receiving[rows, best + 1]
        return levels, beam, gain, heard, rx_beam, rx_gain

    def _is_tabled(self, a: int, b: int) -> bool:
        return self._table.covers(a) and self._table.covers(b)

    def _present_levels(self, tx: int, nodes: IntArray) -> FloatArray:
        """The table's levels, with the blockage of the moment."""
        levels = self._table.levels(self.channel, tx)[nodes]
        for place in np.flatnonzero(levels < 0).tolist():
            levels[place] *= -self._pairs.get(tx, nodes.item(place)).first_path_gain
        return levels

    def _tabled_receive_snr(self, tx: int, tx_beam: int, rx: int) -> FloatArray:
        """For each receive beam, quasi-omni first."""
        level = self._present_levels(tx, np.array([rx]))
        sender, receiver = self._table.neighbourhood(tx), self._table.neighbourhood(rx)
        sent = level * sender.sending[sender.row[rx], tx_beam + 1]
        snr: FloatArray = sent * receiver.receiving[receiver.row[tx]]
        return snr

    def _new_snr(self, tx: int, tx_beam: int, rx: int, rx_beam: int) -> float:
        if self._is_tabled(tx, rx):
            return float(self._floored(self._tabled_receive_snr(tx, tx_beam, rx))[rx_beam + 1])
        link = self._link(tx, rx)
        key = 256 * tx_beam + rx_beam
        if key not in link.snrs:
            snr = link.snr(tx_beam, rx_beam)
            link.snrs[key] = snr if snr >= self._floor else 0.0
            self._pairs.size_bytes += _SNR_BYTES
        return link.snrs[key]

    def _link(self, tx: int, rx: int) -> MultipathLink:
        pairs = self._pairs
        pairs.trim()
        pair = pairs.get(tx, rx)
        link = self._links[tx].get(rx)
        if link is None:
            budget = float(self._radios.power_mw[tx] / self._radios.noise_mw[rx]) / self.width
            link = self._links[tx][rx] = MultipathLink(
                tx, rx, self.channel, budget, self._model.needs_oxygen_loss
            )
            pairs.size_bytes += _LINK_BYTES
        if link.version != pair.version:
            pairs.size_bytes -= _SNR_BYTES * len(link.snrs)
            link.follow(pair, pairs)
        link.epoch = pairs.epoch
        return link

    def _floored(self, snr: FloatArray) -> FloatArray:
        return np.where(snr >= self._floor, snr, 0.0)

    def _drop_links(self) -> None:
        for links in self._links:
            links.clear()
