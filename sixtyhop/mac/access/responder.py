"""What a node makes of a grant of the reverse direction."""

from sixtyhop.mac.access.hop import Hop
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.exchange import Psdu
from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.air.radio import Radio
from sixtyhop.mac.timing import SIFS, Category
from sixtyhop.mac.transfer.agreement import ask_for_agreement
from sixtyhop.mac.transfer.answer import Answer


class Responder:
    """Answers from the node's `hops`. An answer is an A-MPDU, so an originator needs its Block Ack agreement."""

    __slots__ = ("_hops", "_outbox", "_radio")

    def __init__(self, radio: Radio, outbox: Outbox, hops: dict[tuple[int, int], Hop]) -> None:
        self._radio = radio
        self._outbox = outbox
        self._hops = hops

    def answer(self, granted: Psdu, bss: Bss, station: int, category: Category | None) -> Answer | None:
        """With that station's traffic, of one `category` or else the highest that waits. None declines."""
        radio, link = self._radio, granted.link.back
        hop = self._hops.get((station, link.receiver.index))
        if hop is None or hop.link is not link or hop.bss is not bss:
            return None
        if radio.settings.reverse_direction is False or not link.is_usable:
            return None
        now = radio.events.now
        if category is None and hop.first_with_work(now) is None:
            # To decline in an SP is to say that nothing waits.
            hop.report_backlog(now)
            return None
        for psdu in hop.psdus:
            originator = psdu.originator
            # One with a burst is in an exchange of the node's own, which has yet to time out.
            if (
                category not in (None, originator.category)
                or originator.burst
                or not originator.has_work(now)
            ):
                continue
            if originator.wants_agreement:
                ask_for_agreement(originator, link, bss, self._outbox)
            elif originator.packer.aggregates:
                answer = Answer(granted, psdu)
                return answer if answer.prepare(now + SIFS) else None
        return None
