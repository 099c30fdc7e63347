"""Slotted responder sweeps: the A-BFT after an AP's beacons, and the one slot after a relay's sweep."""

from collections.abc import Callable

from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.beamforming import sweeps
from sixtyhop.mac.beamforming.listener import Listener
from sixtyhop.mac.beamforming.sweeps import Heard
from sixtyhop.mac.frames.control import SSW_BYTES
from sixtyhop.mac.timing import AIR_PROPAGATION, MBIFS, abft_slot_chips, sweep_chips
from sixtyhop.mac.traces import AbftRecord
from sixtyhop.phy.medium import SILENT, Ppdu, Sweep


def relay_sweep_chips(relay: Radio, abft_frames: int) -> int:
    """A relay's sweep to everyone, and the one slot after it."""
    slots = sweeps.with_antenna_changes(relay, relay.antenna.beacon_sectors)
    return sweep_chips(len(slots)) + MBIFS + abft_slot_chips(abft_frames)


class ResponderSlots:
    """The slots after a sweep, in one of which each station that wants to train with `host` sends some sectors.

    `on_newcomer` is called whenever the host answers one.
    """

    def __init__(
        self, bss: Bss, host: Radio, start: int, slots: int, frames: int, on_newcomer: Callable[[], None]
    ) -> None:
        self._bss = bss
        self._host = host
        self._start = start
        self._frames = frames
        self._on_newcomer = on_newcomer
        self._slot_chips = abft_slot_chips(self._frames)
        self._slots: list[list[tuple[Listener, Heard]]] = [[] for _ in range(slots)]
        self._attempts = self._successes = 0
        self.end = start + slots * self._slot_chips

    def invite(self, station: Listener, heard: Heard) -> None:
        """The station has just heard the host's sweep."""
        if station.abft.takes_part(self._host) and self._stays(station.radio):
            self._choose(station, heard, 0)

    def _stays(self, radio: Radio) -> bool:
        bss = self._bss
        return radio.agenda.home is bss or radio.agenda.visit(bss, bss.events.now, self.end)

    def _choose(self, station: Listener, heard: Heard, first: int) -> None:
        slot = first + station.abft.draws.below(len(self._slots))
        if slot >= len(self._slots):
            return
        if not any(self._slots) and self._host.index == self._bss.index:
            self._bss.events.at(self.end, self._report)
        if not self._slots[slot]:
            self._bss.events.at(self._start + slot * self._slot_chips, self._send, slot)
        self._slots[slot].append((station, heard))

    def _send(self, slot: int) -> None:
        bss, start = self._bss, self._bss.events.now
        sent = []
        for station, heard in self._slots[slot]:
            if station.radio.alive:
                beams = station.pair_with(self._host).abft_beams(self._frames)
                slots = sweeps.with_antenna_changes(station.radio, beams)[: self._frames]
                slots = slots[:-1] if slots[-1] == SILENT else slots
                sweep = sweeps.send_ssw(
                    bss, station.radio, self._host, slots, start, start + self._slot_chips, heard
                )
                sweep.keep_until = start + self._slot_chips
                sent.append((station, heard, sweep))
        self._attempts += len(sent)
        bss.events.at(start + sweep_chips(self._frames), self._answer, slot, sent)

    def _answer(self, slot: int, sent: list[tuple[Listener, Heard, Sweep]]) -> None:
        bss, host = self._bss, self._host
        winner = self._strongest([sweep for _, _, sweep in sent])
        for station, heard, sweep in sent:
            own = sweeps.hear_sweep(bss, sweep, [host], SSW_BYTES)[0] if sweep is winner else None
            if own is None:
                self._fail(station, heard, slot)
            else:
                start = bss.events.now + AIR_PROPAGATION + MBIFS
                feedback = sweeps.send_feedback(bss, host, station.radio, heard.beam, start, 0, own)
                self._on_newcomer()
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
        is_clear = runner_up < host.receiver.decoder.control_floor or best >= runner_up * host.capture_ratio
        return sent[levels.index(best)] if is_clear else None

    def _conclude(self, slot: int, station: Listener, heard: Heard, own: Heard, feedback: Ppdu) -> None:
        if not sweeps.hears_feedback(self._bss, feedback, station.radio):
            self._fail(station, heard, slot)
            return
        self._successes += 1
        station.abft.note(True)
        pair = station.pair_with(self._host)
        pair.ask_for_sweep()
        # A part of its sectors counts for nothing towards the full sweep that the DTI then owes it.
        swept = pair.sectors_to_sweep if station.radio.antenna.sectors <= self._frames else 0
        pair.trained(self._bss.medium.band, own.beam, heard, swept)
        station.on_trained(self._host)

    def _fail(self, station: Listener, heard: Heard, slot: int) -> None:
        station.abft.note(False)
        if station.radio.settings.abft_retry_at_once and not station.abft.is_backing_off:
            self._choose(station, heard, slot + 1)

    def _report(self) -> None:
        self._bss.abft_trace.fire(AbftRecord(self._start, self._bss.name, self._attempts, self._successes))
