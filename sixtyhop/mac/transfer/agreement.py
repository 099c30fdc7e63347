"""The Block Ack agreement: an ADDBA Request from the originator, and the recipient's Response."""

from sixtyhop.core.time import NEVER
from sixtyhop.mac.air.bss import Bss
from sixtyhop.mac.air.link import Link
from sixtyhop.mac.air.outbox import Outbox
from sixtyhop.mac.air.queued_frame import QueuedFrame
from sixtyhop.mac.frames.bodies import AddbaRequest, AddbaResponse
from sixtyhop.mac.transfer.inbox import Inbox
from sixtyhop.mac.transfer.originator import Originator


def ask_for_agreement(originator: Originator, link: Link, bss: Bss, outbox: Outbox) -> None:
    """Send an ADDBA Request for an originator that wants A-MPDUs, unless one is still under way."""
    if bss.events.now < originator.agreement_asked_at + bss.interval // 2:
        return
    originator.agreement_asked_at = bss.events.now

    def note(answered: bool) -> None:
        if not answered:
            originator.agreement_asked_at = -NEVER

    packer = originator.packer
    request = AddbaRequest(originator.tid, originator.window_start, packer.amsdu_bytes > 0, packer.window)
    outbox.post(QueuedFrame(link, bss, request, on_done=note, urgent=True))


def grant_agreement(request: AddbaRequest, back: Link, bss: Bss, inbox: Inbox, outbox: Outbox) -> None:
    """`back` leads to the originator."""
    inbox.recipient(back.receiver.index, request.tid, request.start, request.window).move_window(
        bss.events.now, request.start
    )
    inbox.wake_relay()
    outbox.post(QueuedFrame(back, bss, AddbaResponse(request), urgent=True))
