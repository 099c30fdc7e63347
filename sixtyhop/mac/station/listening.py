"""Which sweeps a station tunes to."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.beamforming.listener import Listener
from sixtyhop.mac.beamforming.sweeps import Heard

if TYPE_CHECKING:
    from sixtyhop.mac.station.station import Station

#: A station gives up SP time to listen to another AP once it has had this many times as much since it last did.
_SP_TIME_PER_LISTEN: Final = 20
ABSENCE_MARGIN: Final = 300 * CHIPS_PER_US


class SweepListener(Listener):
    def __init__(self, station: Station) -> None:
        super().__init__(station, station.may_use_relay)
        self._station = station
        self._audience = audience = station.network.audience
        audience.listeners[station.index] = self
        self._booked_sweeps: list[Radio] = []
        #: It listens to another BSS's sweep once in so many; 0 for never.
        self._period = station.settings.listen_intervals
        audience.turns.change(station.index, 0, self._period)

    def train_with(self, peer: Radio | None) -> None:
        self.training_target = peer
        if peer is not None:
            self._audience.seekers.add(self.radio.index)

    def tunes_to(self, sender: Radio, bss: Bss, end: int, turn: int) -> bool:
        radio = self.radio
        agenda, now = radio.agenda, radio.events.now
        if agenda.home is bss:
            return agenda.is_at(bss, now)
        if agenda.scan_channel:
            is_wanted = agenda.scan_channel == bss.channel
        elif self.training_target is sender:
            is_wanted = True
        elif self._booked_sweeps and sender in self._booked_sweeps:
            self._booked_sweeps.remove(sender)
            is_wanted = True
        else:
            period = self._period
            is_wanted = period > 0 and (turn + radio.index) % period == 0 and self._is_curious()
        if not is_wanted or now < radio.engaged_until:
            return False
        if agenda.overhears(bss, now, end) or agenda.visit(bss, now, end):
            return True
        if sender.role == "ap" and agenda.service_periods:
            self._book_next_sweep(sender, bss, end)
        return False

    def on_sweep(self, sender: Radio, bss: Bss, heard: Heard | None, is_last: bool) -> None:
        station = self._station
        if heard is None and sender.index not in station.neighbours:
            return
        neighbour = station.neighbour(sender)
        if neighbour.overhear(station.network.aps[bss.index], heard, is_last):
            station.heard_beacon = station.heard_beacon or sender is station.ap
            if station.agenda.scan_channel and (is_last or sender.role != "ap"):
                station.scanner.heard(neighbour)

    def pair_with(self, peer: Radio) -> Beamformed:
        return self._station.neighbour(peer)

    def on_trained(self, peer: Radio) -> None:
        self.training_target, change = None, self._station.change
        if change is not None and change.neighbour.peer is peer:
            change.on_trained()

    def plan(self) -> None:
        """Among many APs it listens to each less often, and so to about one an interval."""
        radio, period = self.radio, self.radio.settings.listen_intervals
        period = period and max(period, self._station.aps_known - 1)
        if period != self._period:
            self._audience.turns.change(radio.index, self._period, period)
            self._period = period
        if not (radio.agenda.scan_channel or self.training_target or self._booked_sweeps):
            self._audience.seekers.discard(radio.index)

    def _is_curious(self) -> bool:
        station = self._station
        return (
            station.ap is not None
            and station.change is None
            and not station.legacy
            and station.world.options.signalling
        )

    def _book_next_sweep(self, sender: Radio, bss: Bss, end: int) -> None:
        agenda, now, neighbour = self.radio.agenda, bss.events.now, self._station.neighbour(sender)
        neighbour.skipped_sweeps += 1
        sp_time = sum([ends - starts for starts, ends in agenda.service_periods])
        if neighbour.skipped_sweeps * sp_time >= _SP_TIME_PER_LISTEN * (end - now):
            neighbour.skipped_sweeps = 0
            for ahead in range(1, bss.sweep_intervals + 1):
                agenda.plan_absence(
                    now + ahead * bss.interval, end + ahead * bss.interval + ABSENCE_MARGIN, now
                )
            self._booked_sweeps += [sender] * bss.sweep_intervals
            self._audience.seekers.add(self.radio.index)
