"""Slotted responder sweeps: the A-BFT after an AP's beacons, and the one slot after a relay's sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sixtyhop.mac.beamforming import sweeps
from sixtyhop.mac.beamforming.sweeps import Heard
from sixtyhop.mac.frames.control import SSW_BYTES
from sixtyhop.mac.timing import AIR_PROPAGATION, MBIFS, abft_slot_chips, sweep_chips
from sixtyhop.mac.traces import AbftRecord
from sixtyhop.phy.medium import SILENT, Ppdu, Sweep

if TYPE_CHECKING:
    from sixtyhop.mac.air.radio import Node
    from sixtyhop.mac.ap.access_point import AccessPoint
    from sixtyhop.mac.station.station import Station


class AbftBackoff:
    """A station's count of failed sweeps to one host, and the A-BFTs that it has yet to sit out."""

    def __init__(self, station: Station) -> None:
        self._settings = station.settings
        self.draws = station.network.streams.draws(station.name, "A-BFT")
        self._failures = 0
        self._sits_out = 0
        self._host: Node | None = None

    @property
    def is_backing_off(self) -> bool:
        return self._failures > self._settings.abft_retry_limit

    def takes_part(self, host: Node) -> bool:
        if host is not self._host:
            self._host, self._failures, self._sits_out = host, 0, 0
        self._sits_out -= 1
        return self._sits_out < 0

    def note(self, succeeded: bool) -> None:
        self._failures = 0 if succeeded else self._failures + 1
        self._sits_out = self.draws.below(self._settings.abft_backoff) if self.is_backing_off else 0


class ResponderSlots:
    """Each station that wants to train with `host` sends one slot's worth of its sectors in a random slot."""

    def __init__(self, bss: AccessPoint, host: Node, start: int, slots: int) -> None:
        self._bss = bss
        self._host = host
        self._start = start
        self._frames = bss.settings.abft_frames
        self._slot_chips = abft_slot_chips(self._frames)
        self._slots: list[list[tuple[Station, Heard]]] = [[] for _ in range(slots)]
        self._attempts = self._successes = 0
        self.end = start + slots * self._slot_chips

    def invite(self, station: Station, heard: Heard) -> None:
        """The station has just heard the host's sweep."""
        if station.abft.takes_part(self._host) and station.stays_with(self._bss, self.end):
            self._choose(station, heard, 0)

    def _choose(self, station: Station, heard: Heard, first: int) -> None:
        slot = first + station.abft.draws.below(len(self._slots))
        if slot >= len(self._slots):
            return
        if not any(self._slots) and self._host is self._bss:
            self._bss.events.at(self.end, self._report)
        if not self._slots[slot]:
            self._bss.events.at(self._start + slot * self._slot_chips, self._send, slot)
        self._slots[slot].append((station, heard))

    def _send(self, slot: int) -> None:
        bss, start = self._bss, self._bss.events.now
        sent = []
        for station, heard in self._slots[slot]:
            if station.alive:
                beams = station.neighbour(self._host).abft_beams(self._frames)
                slots = sweeps.with_antenna_changes(station, beams)[: self._frames]
                slots = slots[:-1] if slots[-1] == SILENT else slots
                sweep = sweeps.send_ssw(
                    bss, station, self._host, slots, start, start + self._slot_chips, heard
                )
                sweep.keep_until = start + self._slot_chips
                sent.append((station, heard, sweep))
        self._attempts += len(sent)
        bss.events.at(start + sweep_chips(self._frames), self._answer, slot, sent)

    def _answer(self, slot: int, sent: list[tuple[Station, Heard, Sweep]]) -> None:
        bss, host = self._bss, self._host
        winner = self._strongest([sweep for _, _, sweep in sent])
        for station, heard, sweep in sent:
            own = sweeps.hear_sweep(bss, sweep, [host], SSW_BYTES)[0] if sweep is winner else None
            if own is None:
                self._fail(station, heard, slot)
            else:
                start = bss.events.now + AIR_PROPAGATION + MBIFS
                feedback = sweeps.send_feedback(bss, host, station, heard.beam, start, 0, own)
                bss.expect_newcomer()
                bss.events.at(feedback.end, self._conclude, slot, station, heard, own, feedback)

    def _strongest(self, sent: list[Sweep]) -> Sweep | None:
        """Sweeps in one slot share a spreading code, so only one far stronger than the rest gets through."""
        if len(sent) < 2:
            return sent[0] if sent else None
        band, host = self._bss.medium.band, self._host
        levels = [
            max(row[beam] for beam in sweep.beams if beam >= 0)
            for sweep in sent
            for row in band.sweep_snr(sweep.sender, [host.index]).tolist()
        ]
        best, runner_up = sorted(levels)[:-3:-1]
        is_clear = runner_up < host.radio.decoder.control_floor or best >= runner_up * host.capture_ratio
        return sent[levels.index(best)] if is_clear else None

    def _conclude(self, slot: int, station: Station, heard: Heard, own: Heard, feedback: Ppdu) -> None:
        if not sweeps.hears_feedback(self._bss, feedback, station):
            self._fail(station, heard, slot)
            return
        self._successes += 1
        station.abft.note(True)
        neighbour = station.neighbour(self._host)
        neighbour.ask_for_sweep()
        # A part of its sectors counts for nothing towards the full sweep that the DTI then owes it.
        swept = neighbour.sectors_to_sweep if station.antenna.sectors <= self._frames else 0
        neighbour.trained(self._bss.medium.band, own.beam, heard, swept)
        station.on_trained(self._host)

    def _fail(self, station: Station, heard: Heard, slot: int) -> None:
        station.abft.note(False)
        if station.settings.abft_retry_at_once and not station.abft.is_backing_off:
            self._choose(station, heard, slot + 1)

    def _report(self) -> None:
        self._bss.abft_trace.fire(AbftRecord(self._start, self._bss.name, self._attempts, self._successes))
