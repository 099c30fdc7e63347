"""One station's traffic over one link, in one direction."""

from collections.abc import Callable

from sixtyhop.core.time import NEVER
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.beamforming.beamformed import Beamformed
from sixtyhop.mac.frames.bodies import BlockAckOffer
from sixtyhop.mac.transfer.data_psdu import DataPsdu


class Hop:
    """What an SP is given to, as its source holds it: an originator for each category that the station uses.

    A relayed station's traffic takes two hops. `pair` holds the beams of `link`.
    """

    __slots__ = (
        "awaits_peer", "bss", "closed", "contends", "data_at", "is_agreed", "is_recalled", "is_relayed",
        "lent_chips", "link", "load", "on_packets", "on_wake", "pair", "psdus", "station",
    )  # fmt: skip

    def __init__(
        self,
        station: int,
        pair: Beamformed,
        link: Link,
        bss: Bss,
        is_relayed: bool,
        on_wake: Callable[[], None],
    ) -> None:
        self.station = station
        self.pair = pair
        self.link = link
        self.bss = bss
        link.lie_in(bss.bands)
        link.back.lie_in(bss.bands)
        self.is_relayed = is_relayed
        self.on_wake = on_wake
        #: Tells an AP's schedule that packets have come for its own hop.
        self.on_packets: Callable[[], None] | None = None
        self.load = link.load_of(station)
        #: One for each originator, the highest category first.
        self.psdus: list[DataPsdu] = []
        #: Whether it may send in CBAPs.
        self.contends = False
        #: After a warm start its originators need no ADDBA.
        self.is_agreed = False
        #: The AP's last response asked for time, so its next SP opens with a QoS Null and not a long PPDU.
        self.is_recalled = False
        self.closed = False
        #: It grants the reverse direction, and no offer has been declined since data last went either way.
        self.awaits_peer = False
        #: When that was, and the time that the peer has taken from its own data and that it has not yet made up.
        self.data_at = self.lent_chips = 0

    def wake(self) -> None:
        """Packets have come that their queue could not foresee."""
        self.on_wake()
        if self.on_packets is not None:
            self.on_packets()

    def use(self, link: Link) -> None:
        """Send to the same receiver by another way: through an amplifying relay, or direct again."""
        self.link = link
        for psdu in self.psdus:
            psdu.link = link

    def agree(self, offers: tuple[BlockAckOffer, ...]) -> None:
        """These agreements came with the reassociation."""
        for psdu in self.psdus:
            if any(offer.tid == psdu.originator.tid for offer in offers):
                psdu.originator.agree()

    def allow_contention(self, contends: bool) -> None:
        self.contends = contends
        for psdu in self.psdus:
            # Between SPs a failure is most likely a collision, and says nothing of the link.
            psdu.tests_link = not (contends and self.bss.uses_sps)

    def carries_feedback_loop(self) -> bool:
        """Whether one of its flows waits for feedback from the other end, or is such feedback."""
        for psdu in self.psdus:
            for queue in psdu.originator.queues:
                if queue.leg.needs.is_elastic or queue.leg.needs.is_feedback:
                    return True
        return False

    def first_with_work(self, now: int) -> DataPsdu | None:
        for psdu in self.psdus:
            if psdu.originator.has_work(now):
                return psdu
        return None

    def next_work(self) -> int:
        soonest = NEVER
        for psdu in self.psdus:
            soonest = min(soonest, psdu.originator.next_work())
        return soonest

    def report_backlog(self, now: int) -> None:
        """A frame has told the receiver what waits in every category."""
        self.load.reset(True)
        self.load.told_at = now
        for psdu in self.psdus:
            originator = psdu.originator
            originator.has_work(now)
            self.load.report(originator.category.priority, originator.waiting_bytes())
