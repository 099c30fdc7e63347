"""The rule that every exchange lies inside an allocation that is open to its two stations."""

from collections.abc import Iterator
from typing import Final

import attrs

from sixtyhop.mac.compliance import bodies
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.beacons import Interval
from sixtyhop.mac.compliance.blocks import Block, admits, join_up
from sixtyhop.mac.compliance.bodies import AP_AID, Entry
from sixtyhop.mac.compliance.extensions import Extension, Extensions
from sixtyhop.mac.compliance.frame import DYNAMIC_KINDS, Frame
from sixtyhop.mac.compliance.ledger import Ledger
from sixtyhop.mac.compliance.places import Place
from sixtyhop.mac.compliance.ppdu import Ppdu, pair_of
from sixtyhop.mac.compliance.relay_links import RelayLinks
from sixtyhop.mac.compliance.rules import Rule
from sixtyhop.mac.compliance.schedules import Schedule
from sixtyhop.mac.compliance.sniffer import Sniffer

_Pair = tuple[bytes, bytes]

_SWEEP_KINDS: Final = (kinds.SSW, kinds.SSW_FEEDBACK)
_MAX_HELD: Final = 50_000


class Allocations:
    def __init__(
        self, ledger: Ledger, extensions: Extensions, sniffer: Sniffer, schedules: dict[bytes, Schedule]
    ) -> None:
        self._ledger = ledger
        self._extensions = extensions
        self._sniffer = sniffer
        self._schedules = schedules
        self._held: list[tuple[Schedule, Frame, str]] = []
        self._relay_links = RelayLinks()
        # By pair of stations: the block that held their last frame, and that frame.
        self._recent: dict[_Pair, tuple[Block, Interval, Ppdu]] = {}

    def __len__(self) -> int:
        return len(self._recent) + len(self._relay_links)

    def see(self, ppdu: Ppdu, place: Place | None) -> None:
        frame = ppdu.frame
        if not frame.is_data:
            self._relay_links.see(frame)
            if frame.kind == kinds.GRANT:
                self._recent.pop(pair_of(frame.ta, frame.ra), None)
            elif frame.body is not None and frame.body.action == bodies.ANNOUNCE:
                self._recent.pop(pair_of(frame.bssid, frame.ra), None)
        if place is None:
            self._ledger.undecidable(Rule.ALLOCATION, frame)
        elif finding := self._judge(ppdu, place):
            self._ledger.failed_if_sure(place.is_sure, Rule.ALLOCATION, frame, finding)

    def finish(self) -> None:
        for schedule, frame, finding in self._held:
            sure = not (schedule.grants_anywhere or self._may_be_relayed(frame))
            self._ledger.failed_if_sure(sure, Rule.ALLOCATION, frame, finding)
        self._held.clear()

    def _may_be_relayed(self, frame: Frame) -> bool:
        """If so, a relay link set-up that was missed may have opened another station's SPs to it."""
        return any(
            end in self._extensions.relays and end not in self._schedules for end in (frame.ta, frame.ra)
        )

    def _hold(self, place: Place, finding: str) -> str:
        """For a finding that stands if, to the end of the capture, the AP's Grants keep to their periods."""
        if len(self._held) == _MAX_HELD or not place.is_sure:
            return self._doubt(place.ppdu)
        self._held.append((place.schedule, attrs.evolve(place.ppdu.frame, octets=b"", body=None), finding))
        return ""

    def _judge(self, ppdu: Ppdu, place: Place) -> str:
        """Count a pass or a doubt, or return what is wrong."""
        frame, interval, span, margin = ppdu.frame, place.schedule.interval, place.span, place.margin
        if ppdu.start + margin + interval.rounding < interval.header_end:
            part = "BTI" if ppdu.start < interval.bti_end else "A-BFT"
            return f"starts in the {part} of frame {interval.first.frame.number}; expected it in the DTI"
        if (
            self._sniffer.has_jitter
            and frame.kind in _SWEEP_KINDS
            and ppdu.start - margin < interval.header_end
        ):
            return self._doubt(ppdu)  # it may be in the A-BFT
        if ppdu.end > interval.latest_end and not interval.settings.next_beacon:
            over = ppdu.end - interval.first.start - interval.length
            return f"ends {over:.1f} us into the next beacon interval; expected it to end in the DTI"

        if not place.is_timed:
            return self._doubt(ppdu)
        if (ati := place.ati) is not None:
            start, end = ati
            if frame.is_data:
                return f"is in the ATI at TSF {start:.0f}-{end:.0f} us; expected data only in the DTI"
            if span.end > end:
                return f"ends {span.end - end:.1f} us or more after the ATI; expected it to end inside"
            return self._accept(ppdu)
        if interval.settings.cbap_only or frame.kind in DYNAMIC_KINDS:  # Grants have a rule of their own
            return self._accept(ppdu)

        pair = pair_of(frame.ta, frame.ra)
        recent = self._recent.get(pair)
        if recent is None or recent[1] is not interval or not recent[0].holds(span):
            return self._search(ppdu, place, pair)
        if frame.is_data:
            self._note_turn(ppdu, place.ap, recent[0].entry, recent[2])
            self._recent[pair] = recent[0], interval, ppdu
        return self._accept(ppdu)

    def _accept(self, ppdu: Ppdu) -> str:
        self._ledger.passed(Rule.ALLOCATION, ppdu.frame)
        return ""

    def _doubt(self, ppdu: Ppdu) -> str:
        self._ledger.undecidable(Rule.ALLOCATION, ppdu.frame)
        return ""

    def _note_turn(self, ppdu: Ppdu, ap: bytes, entry: Entry, before: Ppdu) -> None:
        frame, other = ppdu.frame, before.frames[-1]
        is_destination = entry.destination == AP_AID if frame.ta == ap else entry.source == AP_AID
        took_turn = other.is_data and other.ta == frame.ra and not other.sets_reverse_bit
        if took_turn and is_destination and not entry.is_cbap and ppdu.follows_unbroken(before):
            self._extensions.note(Extension.DESTINATION_TURN, frame)

    def _search(self, ppdu: Ppdu, place: Place, pair: _Pair) -> str:
        frame, schedule, span = ppdu.frame, place.schedule, place.span
        for ends in self._relay_links.served_by(pair):
            if any(_is_theirs(block, place, ends) for block in _blocks(place, ends)):
                return self._accept(ppdu)
        touched: list[Block] = []
        for block in _blocks(place, pair):
            if _is_theirs(block, place, pair):
                if frame.is_data or block.entry.is_cbap:
                    self._recent[pair] = block, schedule.interval, ppdu
                return self._accept(ppdu)
            touched.append(block)

        open_to_them = [block for block in touched if admits(block.entry, place.aids_of(pair), frame.is_data)]
        if join_up(open_to_them, span) or (ppdu.gaps and self._may_be_relayed(frame)):
            return self._doubt(ppdu)
        nothing_missed = _knows_all(place, pair)
        if not nothing_missed and any(block.entry.is_open and not block.entry.is_cbap for block in touched):
            return self._doubt(ppdu)  # a missed Grant may have given that time
        for block in open_to_them:
            notice = block.notice
            if block.entry.is_extendable:
                return self._doubt(ppdu)
            if nothing_missed or (notice.delivered and notice.interval is schedule.interval):
                early, late = block.start - span.start, span.end - block.end
                side = f"starts {early:.1f} us before" if early > 0 else f"ends {late:.1f} us after"
                finding = f"is in an exchange that {side} {block}; expected it inside"
                return finding if nothing_missed else self._hold(place, finding)
        tsf = ppdu.start - schedule.interval.tsf_offset
        finding = f"starts at TSF {tsf:.0f} us, outside every allocation open to it; expected it inside one"
        if nothing_missed:
            return finding
        if _is_surely_not_theirs(place, pair, touched):
            return self._hold(place, finding)
        return self._doubt(ppdu)


def _blocks(place: Place, pair: _Pair) -> Iterator[Block]:
    """Those that the exchange touches, of the blocks that were announced or granted to the pair."""
    for block in place.schedule.announced((*filter(None, pair), b""), place.span):
        if block.touches(place.span):
            yield block
    yield from place.granted(*pair)


def _is_theirs(block: Block, place: Place, pair: _Pair) -> bool:
    aids = place.aids_of(pair)
    is_named = block.entry.is_cbap or None not in aids or block.notice.receiver in filter(None, pair)
    is_in_force = block.is_current and block.holds(place.span)
    return is_in_force and is_named and admits(block.entry, aids, place.ppdu.frame.is_data)


def _knows_all(place: Place, pair: _Pair) -> bool:
    """No frame was missed since the stations were last told their allocations."""
    ppdu, schedule = place.ppdu, place.schedule

    def is_known(station: bytes) -> bool:
        notice = schedule.latest(b"" if schedule.is_public else station)
        if notice is not None:
            return notice.delivered and ppdu.follows_unbroken(notice.ppdu)
        # It lives on Grants, unless it has kept SPs from before the capture.
        has_no_sps = place.aid_of(station) is not None or not schedule.has_pseudo_static
        return has_no_sps and not ppdu.gaps and (ppdu.request or ppdu).frame.is_data

    return ppdu.follows_unbroken(schedule.interval.last) and all(
        is_known(end) for end in pair if end != place.ap
    )


def _is_surely_not_theirs(place: Place, pair: _Pair, touched: list[Block]) -> bool:
    """Whether even a missed Grant cannot explain it: Grants hand out only time that was left open."""
    schedule, ap, span = place.schedule, place.ap, place.span
    station = pair[0] if pair[1] == ap else pair[1]
    own = schedule.latest(b"" if schedule.is_public else station)
    if ap not in pair or own is None or not own.delivered or own.interval is not schedule.interval:
        return False
    if schedule.is_public and not touched:
        return True
    others = {aid for (bss, address), aid in place.aids.items() if bss == ap and address != station}
    if not schedule.is_public:
        if touched:
            return False
        touched = [each for each in schedule.announced((*schedule.notices,), span) if each.holds(span)]
    return bool(touched) and all(
        block.notice.interval is schedule.interval
        and block.entry.is_reserved
        and (not schedule.is_public or set(block.entry.ends) <= {AP_AID, *others})
        for block in touched
    )
