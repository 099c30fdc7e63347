"""Which sweeps a station tunes to."""

from collections.abc import Callable, Sequence
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.beamforming.audience import Audience
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.beamforming.listener import Listener
from sixtyhop.mac.beamforming.sweeps import Heard
from sixtyhop.mac.station.neighbours import Neighbour, Neighbours
from sixtyhop.mac.station.path import Standing

#: A station gives up SP time to listen to another AP once it has had this many times as much since it last did.
_SP_TIME_PER_LISTEN: Final = 20
_ABSENCE_MARGIN: Final = 300 * CHIPS_PER_US


class Listening(Listener):
    """A station's ear for sweeps: its own BSS's, those that it seeks, and now and then the others'."""

    #: Called with a peer that a scan has found, and with one that has answered its sweep.
    on_found: Callable[[Neighbour], None]
    on_answered: Callable[[Radio], None]

    def __init__(self, standing: Standing, neighbours: Neighbours, audience: Audience) -> None:
        radio = standing.radio
        super().__init__(radio, standing.may_use_relay)
        #: Of its own AP: when it last read a beacon, and whether that showed a restart.
        self.beacon_heard_at = 0
        self.saw_restart = False
        self._standing = standing
        self._neighbours = neighbours
        self._audience = audience
        self._booked_sweeps: list[Radio] = []
        #: It listens to another BSS's sweep once in so many; 0 for never.
        self._period = radio.settings.listen_intervals
        audience.listeners[radio.index] = self
        audience.turns.change(radio.index, 0, self._period)

    def train_with(self, peer: Radio | None) -> None:
        self.training_target = peer
        if peer is not None:
            self._audience.out_of_turn.add(self.radio.index)

    def scan(self, channel: int) -> None:
        """Listen to all that is on that channel; 0 for none."""
        self.radio.agenda.scan(channel)
        if channel:
            self._audience.out_of_turn.add(self.radio.index)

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
        if heard is None and sender.index not in self._neighbours.known:
            return
        neighbour = self._neighbours.of(sender.index)
        is_found = neighbour.overhear(bss, heard, is_last)
        if is_found and self.radio.agenda.scan_channel and (is_last or sender.role != "ap"):
            self.on_found(neighbour)

    def on_beacon(self, bss: Bss, contents: Sequence[bytes]) -> None:
        path = self._standing.path
        if path is not None and path.bss is bss:
            self.beacon_heard_at, self.saw_restart = bss.events.now, bss.tsf_origin != path.tsf_origin
        if contents:
            bss.world.upper.on_notices(self.radio.index, bss.index, contents, True)

    def pair_with(self, peer: Radio) -> Beamformed:
        return self._neighbours.of(peer.index)

    def on_trained(self, peer: Radio) -> None:
        self.training_target = None
        self.on_answered(peer)

    def plan(self) -> None:
        """Among many APs it listens to each less often, and so to about one an interval."""
        radio, period = self.radio, self.radio.settings.listen_intervals
        period = period and max(period, self._neighbours.aps_known - 1)
        if period != self._period:
            self._audience.turns.change(radio.index, self._period, period)
            self._period = period
        if not (radio.agenda.scan_channel or self.training_target or self._booked_sweeps):
            self._audience.out_of_turn.discard(radio.index)

    def plan_training(self) -> None:
        """Leave time for the next sweep of a peer in another BSS that it wants to train with."""
        agenda, target = self.radio.agenda, self.training_target
        bss = None if target is None else self._neighbours.of(target.index).bss
        if bss is not None and bss is not agenda.home:
            agenda.plan_absence(
                bss.next_tbtt, bss.next_tbtt + bss.sweeps_chips + _ABSENCE_MARGIN, bss.events.now
            )

    def _is_curious(self) -> bool:
        standing = self._standing
        is_settled = standing.path is not None and standing.joining is None
        return is_settled and not standing.legacy and self.radio.world.options.signalling

    def _book_next_sweep(self, sender: Radio, bss: Bss, end: int) -> None:
        agenda, now, neighbour = self.radio.agenda, bss.events.now, self._neighbours.of(sender.index)
        neighbour.skipped_sweeps += 1
        sp_time = sum([ends - starts for starts, ends in agenda.service_periods])
        if neighbour.skipped_sweeps * sp_time >= _SP_TIME_PER_LISTEN * (end - now):
            neighbour.skipped_sweeps = 0
            for ahead in range(1, bss.sweep_intervals + 1):
                agenda.plan_absence(
                    now + ahead * bss.interval, end + ahead * bss.interval + _ABSENCE_MARGIN, now
                )
            self._booked_sweeps += [sender] * bss.sweep_intervals
            self._audience.out_of_turn.add(self.radio.index)
