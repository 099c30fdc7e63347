"""The Block Ack agreement."""

from functools import partial

from sixtyhop.core.time import NEVER
from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames import action
from sixtyhop.mac.frames.management import Header
from sixtyhop.mac.transfer.hop import Hop


def ask_for_agreement(hop: Hop, own: Outbox, far: Outbox) -> None:
    """Send an ADDBA Request for a hop that wants A-MPDUs, unless one is still under way."""
    bss, link = hop.bss, hop.link
    if bss.events.now < hop.agreement_asked_at + bss.interval // 2:
        return
    hop.agreement_asked_at = bss.events.now
    amsdu = link.sender.settings.amsdu_bytes > 0

    def request(header: Header) -> bytes:
        return action.addba_request(header, start=hop.window_start, tid=hop.tid, amsdu=amsdu)

    def respond() -> None:
        response = partial(action.addba_response, tid=hop.tid, amsdu=amsdu)
        far.post(
            QueuedFrame(
                link.back, bss, action.ADDBA_RESPONSE_BYTES, response, on_receipt=hop.agree, urgent=True
            )
        )

    def note(answered: bool) -> None:
        if not answered:
            hop.agreement_asked_at = -NEVER

    own.post(
        QueuedFrame(
            link, bss, action.ADDBA_REQUEST_BYTES, request, on_receipt=respond, on_done=note, urgent=True
        )
    )
