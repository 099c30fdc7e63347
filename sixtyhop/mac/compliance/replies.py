"""Responses as witnesses of a host's stamps: each is due a fixed time after its request."""

import math
from typing import Final

import attrs

from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.airtime import KNOWN_MCS, MBIFS, SIFS, airtime
from sixtyhop.mac.compliance.exchanges import answers_to
from sixtyhop.mac.compliance.frame import ACKS, SEQUENCE_NUMBERS, Frame
from sixtyhop.mac.compliance.ppdu import MAX_MPDUS, ampdu_bytes, may_follow_in_ampdu
from sixtyhop.mac.compliance.sniffer import Sniffer

#: The meanings of the stamps, as places in `Reply.errors`.
BOTH_ENDS: Final = (0, 1)
_MAX_TRACKED: Final = 4096
#: A sender may skip a sequence number, or go on unanswered, now and then.
_ENOUGH_SKIPS: Final = 3
_REPLIES: Final = frozenset((*ACKS, kinds.DMG_CTS, kinds.GRANT_ACK, kinds.SSW_ACK))


@attrs.define(eq=False)
class Reply:
    frame: Frame
    #: How much later than due it came, if the stamps mark starts and if they mark ends.
    errors: tuple[float, float]
    #: From the first stamp of the request's MPDUs to the last.
    spread: float
    answers_one: bool
    #: How late an earlier stamp must have been, for the exchanges since to fit in before this one.
    backlog: float
    #: The sequence numbers before, in and after the request show that none of its MPDUs and no other was missed.
    is_confirmed: bool = False


@attrs.define(eq=False)
class _Request:
    frames: list[Frame]
    mcs: str | None
    first_stamp: float
    last_stamp: float
    is_unbroken: bool
    is_answered: bool = False
    reply: Reply | None = None


class Replies:
    """Pairs each response with the latest request of its receiver, whatever the stamps say."""

    def __init__(self, sniffer: Sniffer) -> None:
        self._sniffer = sniffer
        self._found: list[Reply] = []
        self._waiting: dict[bytes, _Request] = {}
        #: By sender, receiver and TID.
        self._latest_data: dict[tuple[bytes, bytes, int], _Request] = {}
        #: By station and role: the stamp and the backlog of its latest exchange.
        self._queues: dict[bytes, tuple[float, float]] = {}
        self._open: _Request | None = None
        self._requests = self._answered = self._unasked = self._skips = 0

    @property
    def shows_loss(self) -> bool:
        return self._unasked > 0 or self._skips >= _ENOUGH_SKIPS or 2 * self._answered < self._requests

    def take(self) -> list[Reply]:
        """Those that have been paired since the last call."""
        found, self._found = self._found, []
        return found

    def see(self, frame: Frame, mcs: str | None, stamp: float, reach: float) -> None:
        """`reach` is how far apart the stamps of an A-MPDU's neighbours may be, beyond their time on the air."""
        request = self._open
        if (
            request is not None
            and mcs == request.mcs
            and len(request.frames) < MAX_MPDUS
            and may_follow_in_ampdu(request.frames[-1], frame, mcs, stamp - request.last_stamp - reach)
        ):
            if not _is_next(request.frames[-1], frame):
                request.is_unbroken = False
                self._skips += not (frame.is_retry or request.frames[-1].is_retry)
            request.frames.append(frame)
            request.last_stamp = stamp
            return
        self._open = None
        if frame.kind in _REPLIES:
            self._see_reply(frame, mcs, stamp)
        elif answers_to(frame):
            self._see_request(_Request([frame], mcs, stamp, stamp, is_unbroken=False))

    def _see_request(self, request: _Request) -> None:
        frame = request.frames[0]
        if len(self._waiting) + len(self._latest_data) + len(self._queues) > _MAX_TRACKED:
            self._waiting.clear()
            self._latest_data.clear()
            self._queues.clear()
        self._open = self._waiting[frame.ta] = request
        self._requests += frame.kind != kinds.SSW_FEEDBACK  # none is answered in the A-BFT
        if frame.kind == kinds.QOS_DATA:
            stream = frame.ta, frame.ra, frame.tid
            before, self._latest_data[stream] = self._latest_data.get(stream), request
            if before is not None and _is_next(before.frames[-1], frame):
                if before.reply is not None:
                    before.reply.is_confirmed = before.is_unbroken
                self._skips += not before.is_answered
                # Without a reply, the frames before may be the start of this A-MPDU.
                request.is_unbroken = before.is_answered

    def _see_reply(self, frame: Frame, mcs: str | None, stamp: float) -> None:
        request = self._waiting.get(frame.ra)
        if request is None or frame.kind not in answers_to(asked := request.frames[0]):
            self._unasked += frame.kind in ACKS and self._requests > 0
            return
        del self._waiting[frame.ra]
        if frame.ta not in (b"", asked.ra):
            self._unasked += 1
            return
        self._answered += 1
        request.is_answered = True
        # An Ack may answer what the numbers do not count: management at MCS 0, or a QoS Null with a grant.
        may_answer_other = mcs == "0" or self._sniffer.shows_reverse_grants
        request.is_unbroken &= frame.kind == kinds.BLOCK_ACK or not may_answer_other
        asked_mcs, mcs = _rate(asked, request.mcs), _rate(frame, mcs)
        if asked_mcs is None or mcs is None:
            return
        is_ampdu = asked.is_data and frame.kind == kinds.BLOCK_ACK
        octets = ampdu_bytes(request.frames) if is_ampdu else asked.length
        due = MBIFS if frame.kind == kinds.SSW_ACK else SIFS
        lasts = airtime(asked_mcs, octets)
        answer_takes = due + airtime(mcs, frame.length)
        late = stamp - request.last_stamp - answer_takes
        if self._sniffer.shows_reverse_grants and frame.kind in ACKS:
            # Data that shares the response's PPDU shows in its Duration, and may delay its stamp by as much.
            late -= max(0.0, min(late, request.frames[-1].duration - frame.duration - answer_takes))
        errors = stamp - request.first_stamp - lasts - due, late
        if is_ampdu or len(request.frames) == 1:
            frame.ta = asked.ra
            spread = request.last_stamp - request.first_stamp
            backlog = self._queue(b"<" + asked.ra, stamp, lasts)
            if not asked.has_four_addresses:  # a full-duplex relay sends to two peers at once
                backlog = max(backlog, self._queue(b">" + asked.ta, stamp, lasts))
            request.reply = Reply(frame, errors, spread, len(request.frames) == 1, backlog)
            self._found.append(request.reply)

    def _queue(self, key: bytes, stamp: float, lasts: float) -> float:
        """A station takes part in one exchange at a time."""
        before, backlog = self._queues.get(key, (-math.inf, 0.0))
        backlog = max(0.0, backlog + lasts - (stamp - before)) if stamp >= before else 0.0
        self._queues[key] = stamp, backlog
        return backlog


def meanings_of(sniffer: Sniffer) -> tuple[int, ...]:
    """Those that the responses have not ruled out."""
    return (int(sniffer.stamps == "end"),) if sniffer.has_jitter and not sniffer.doubts_stamps else BOTH_ENDS


def _rate(frame: Frame, stated: str | None) -> str | None:
    if stated in KNOWN_MCS:
        return stated
    return "0" if frame.kind in kinds.CONTROL_PHY_KINDS else None


def _is_next(last: Frame, frame: Frame) -> bool:
    return (frame.sequence - last.sequence) % SEQUENCE_NUMBERS == 1 and not frame.is_retry
