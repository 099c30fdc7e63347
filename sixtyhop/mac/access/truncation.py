"""How the source of an SP returns the rest of it to its AP."""

from collections.abc import Callable
from typing import Final

from sixtyhop.core.time import CHIPS_PER_US, NEVER
from sixtyhop.mac import airtime
from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.frames import control
from sixtyhop.mac.timing import CATEGORIES, SIFS
from sixtyhop.mac.traces import ExchangeRecord, Transmission
from sixtyhop.phy.mcs import CONTROL
from sixtyhop.phy.medium import Ppdu

CF_END_CHIPS: Final = CONTROL.txtime(control.CF_END_BYTES)
#: With less of an SP left, a CF-End and a Grant would leave too little to be of use.
LEAST_RETURNED_CHIPS: Final = 150 * CHIPS_PER_US
#: In place of a priority: above every category's.
NO_CATEGORY: Final = len(CATEGORIES)


class Recall:
    """An AP's wish to have the rest of the SP under way. `on_returned(start)` is the AP's."""

    __slots__ = ("due_at", "on_returned", "spared_priority")

    def __init__(self, on_returned: Callable[[int], None]) -> None:
        self.on_returned = on_returned
        #: When another hop needs the time.
        self.due_at = NEVER
        #: The SP goes on while packets of this priority or higher wait.
        self.spared_priority = NO_CATEGORY

    def applies_to(self, hop: Hop, now: int) -> bool:
        """A source that has nothing left is asked ahead of time, since no frame may follow to ask it by.

        One that may only be waiting for its peer's feedback is not.
        """
        psdu = hop.first_with_work(now)
        if psdu is None:
            return not hop.awaits_peer or now >= self.due_at
        return now >= self.due_at and psdu.originator.category.priority < self.spared_priority


class Truncation:
    """One CF-End on the link of an SP that the AP is an end of. If the AP then has the time, it is told."""

    def __init__(self, bss: Bss, link: Link, start: int, recall: Recall) -> None:
        self._bss = bss
        self._link = link
        self._recall = recall
        self._ppdu = ppdu = Ppdu(
            link.sender.index, link.receiver.index, link.tx_beam, start, start + CF_END_CHIPS, CONTROL, 0
        )
        bss.ledger.pending = airtime.BEACON
        bss.medium.send(ppdu, bss.events.now)
        if bss.world.air_trace.listeners:
            mpdu = control.cf_end(link.receiver.address, link.sender.address)
            bss.world.air_trace.fire(Transmission(start, bss.channel, CONTROL, [mpdu]))
        bss.events.at(ppdu.end, self._arrive)

    def _arrive(self) -> None:
        bss, link, ppdu = self._bss, self._link, self._ppdu
        sender, receiver, signal = link.sender, link.receiver, link.signal(bss.medium.band, True)
        is_heard = (
            sender.alive
            and receiver.agenda.is_at(bss, ppdu.start)
            and receiver.receiver.decodes(bss.medium, ppdu, signal.beam, signal.snr, control.CF_END_BYTES)
        )
        bss.ledger.charge(airtime.BEACON, ppdu.end)
        bss.ledger.pending = bss.ledger.filler
        if sender.exchange_trace.listeners:
            sender.exchange_trace.fire(
                ExchangeRecord(
                    ppdu.start, ppdu.end, bss.name, sender.name, receiver.name, airtime.KINDS[airtime.BEACON],
                    CONTROL.name, control.CF_END_BYTES, signal.db, is_heard,
                )
            )  # fmt: skip
        if is_heard:
            link.received_at = ppdu.end
        if is_heard or sender.index == bss.index:
            self._recall.on_returned(ppdu.end + SIFS)
