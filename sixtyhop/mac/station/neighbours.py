"""What a station knows of the APs and relays around it. After time 0 all of it comes from frames."""

import math
from collections.abc import Callable, Sequence
from typing import Final

from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.beamforming.beamformed import POINTING_LOSS_DB, Beamformed, Beams
from sixtyhop.mac.beamforming.sweeps import Heard
from sixtyhop.phy.mcs import CONTROL
from sixtyhop.phy.spectrum import from_db

_MISSES_TO_FORGET: Final = 2
_DOUBTS_TO_FORGET: Final = 12
#: A look at a link counts as clear within this of the best level seen on it.
_CLEAR_WITHIN_DB: Final = 6.0
_LOS_MEMORY: Final = 0.98
_LOS_STEPS: Final = 20
_CONTACT_MARGIN_DB: Final = 1.5
_REQUEST_BYTES: Final = 72


class Neighbour(Beamformed):
    """An AP or relay as one station knows it: where it was found, how often it is in sight, and if it still is."""

    __slots__ = (
        "_among", "_best_db", "_clear_looks", "_doubts", "_fragment", "_looks", "_misses", "barred_until", "bss",
        "los_probability", "skipped_sweeps",
    )  # fmt: skip

    def __init__(self, station: Radio, peer: Radio, payload_bytes: int, among: "Neighbours") -> None:
        super().__init__(station, peer, payload_bytes)
        self._among = among
        #: The BSS in which the peer was last found.
        self.bss = peer.agenda.home if peer.role == "ap" else None
        self.barred_until = self.skipped_sweeps = 0
        given = station.world.propagation.los_probability(station.index, peer.index)
        self.los_probability = 0.9 if given is None else given
        # Unless the channel model gives the probability, it is learned, from a prior worth two looks.
        self._looks = 2.0 if given is None else 0.0
        self._clear_looks = self.los_probability * self._looks
        self._fragment: Heard | None = None
        self._misses = self._doubts = 0
        self._best_db = -math.inf

    @property
    def is_promising(self) -> bool:
        """Usable, or so close to it that training may make it so."""
        return self.rate_mbps > 0 or (
            self.beams is None and self.rate_at(self.snr_db + 2 * POINTING_LOSS_DB) > 0
        )

    @property
    def contact_probability(self) -> float:
        """In tenths, the chance that a request gets through to the peer, which listens quasi-omni for it."""
        snr = from_db(self.snr_db - self.own_gain_db() - _CONTACT_MARGIN_DB)
        return max(0.1, round(1 - self.peer.receiver.decoder.per(CONTROL, snr, _REQUEST_BYTES), 1))

    def know(self, beams: Beams, sweep_db: float, snr_db: float, loss_db: float, rate_mbps: float) -> None:
        super().know(beams, sweep_db, snr_db, loss_db, rate_mbps)
        self._best_db = snr_db

    def overhear(self, bss: Bss, heard: Heard | None, is_last: bool) -> bool:
        """The station listened to a part of the peer's sweep. After the last, says whether it heard any."""
        if heard is None or (self._fragment is not None and self._fragment.snr > heard.snr):
            heard = self._fragment
        self._fragment = None if is_last else heard
        if heard is not None:
            if self.bss is not None and self.bss.width != bss.width and not self.is_in_use:
                # The same SNR is now worth another rate.
                self.forget()
            self.bss = bss
        if not is_last:
            return heard is not None
        if heard is None:
            if not self.is_in_use:
                self.miss()
            return False
        self._misses = self._doubts = 0
        snr_db = self.estimate_db(heard)
        self._look(snr_db)
        if not self.is_in_use:
            self.report(snr_db)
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

    def on_change(self) -> None:
        self._among.changed[self.peer.index] = self
        if self.is_in_use:
            self._among.on_own_link_changed(self)
        if self._among.watcher is not None:
            self._among.watcher(self.peer.index)

    def _look(self, snr_db: float) -> None:
        if not self._looks:
            return
        self._best_db = max(self._best_db, snr_db)
        self._looks = self._looks * _LOS_MEMORY + 1
        self._clear_looks = self._clear_looks * _LOS_MEMORY + (snr_db > self._best_db - _CLEAR_WITHIN_DB)
        estimate = self._clear_looks / self._looks
        if abs(estimate - self.los_probability) >= 1 / _LOS_STEPS:
            self.los_probability = round(estimate * _LOS_STEPS) / _LOS_STEPS
            self.on_change()


class Neighbours:
    """One station's neighbours, by number. `radios` are all the nodes', and serve for what capabilities say."""

    on_own_link_changed: Callable[[Neighbour], None]

    def __init__(self, radio: Radio, payload_bytes: int, radios: Sequence[Radio]) -> None:
        self.known: dict[int, Neighbour] = {}
        #: Those whose figures have changed. The layer above empties it.
        self.changed: dict[int, Neighbour] = {}
        #: Is told the peer of each such change, in the middle of whatever the MAC is doing.
        self.watcher: Callable[[int], None] | None = None
        self.aps_known = 0
        self._radio = radio
        self._payload_bytes = payload_bytes
        self._radios = radios

    def of(self, peer: int) -> Neighbour:
        neighbour = self.known.get(peer)
        if neighbour is None:
            neighbour = self.known[peer] = Neighbour(
                self._radio, self._radios[peer], self._payload_bytes, self
            )
            self.aps_known += neighbour.peer.role == "ap"
        return neighbour

    def forget_all(self) -> None:
        for neighbour in self.known.values():
            neighbour.forget()
            neighbour.beams = None
