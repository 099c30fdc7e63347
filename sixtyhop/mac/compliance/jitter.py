"""Estimates how late a host stamped the frames, a batch of records ahead of the rules.

The witnesses are what a sender's own fields say of its timing, and the scatter of its responses about their own
median. So a device that is steadily off adds nothing to the estimate.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Final

import attrs

from sixtyhop.mac.capture.radiotap import Record
from sixtyhop.mac.compliance import frame as kinds
from sixtyhop.mac.compliance.airtime import DRIFT, SIFS, airtime
from sixtyhop.mac.compliance.beacons import tsf_of
from sixtyhop.mac.compliance.formats import peek_frame
from sixtyhop.mac.compliance.habits import Habits
from sixtyhop.mac.compliance.replies import BOTH_ENDS, Replies, Reply, meanings_of
from sixtyhop.mac.compliance.sniffer import Sniffer
from sixtyhop.mac.compliance.trains import Train

_Stamped = tuple[Record, kinds.Frame, float]

_USUAL_SHARE: Final = 0.9
#: Of the responses that seem sure: the rest may have been paired wrongly after all.
_UNMISTAKEN_SHARE: Final = 0.98
#: Stamps that no witness vouches for may be later than the latest that one does.
_MARGIN: Final = 2.0
#: How fast Linux may slew its clock.
_MAX_SLEW: Final = 500e-6
_REMEMBERED_BATCHES: Final = 20
_REMEMBERED_BTIS: Final = 100
#: Fewer stamps than this that are out of step may be a device's faults.
_ENOUGH_SLIPS: Final = 3
_ENOUGH_STEPS: Final = 8
_ENOUGH_VOTES: Final = 5
_ENOUGH_FOR_MEDIAN: Final = 5
#: For a capture that has shown no beacons.
_FIRST_REACH: Final = 500.0


@attrs.define
class _Estimate:
    usual: float
    worst: float


@attrs.define
class _Slips:
    """Counts of what exact stamps would not show."""

    beacon_steps: int = 0
    catch_ups: int = 0
    replies: int = 0
    early: int = 0
    late: int = 0
    #: Responses stamped before their requests can have ended.
    impossible: int = 0
    spread_ampdus: int = 0

    def count(
        self, trains: Sequence[Train], found: Sequence[Reply], trusted: Sequence[Reply], step: float
    ) -> None:
        self.beacon_steps += sum(len(train.dues) - 1 for train in trains if train.is_bti)
        self.catch_ups += sum(train.catch_ups(step) for train in trains)
        self.replies += len(trusted)
        self.impossible += sum(max(reply.errors) < -SIFS - step for reply in found)
        self.spread_ampdus += sum(reply.spread > step for reply in found)
        # The meaning of the stamps is not known yet, so take the one under which the fewest are off.
        by_meaning = [[reply.errors[meaning] for reply in trusted] for meaning in BOTH_ENDS]
        off = [
            (sum(each < -step for each in errors), sum(each > step for each in errors))
            for errors in by_meaning
        ]
        early, late = min(off, key=sum)
        self.early += early
        self.late += late

    def show_jitter(self, is_wil6210: bool) -> bool:
        """That driver's stamps are known to be the host's, so less will do."""
        if self.catch_ups >= _ENOUGH_SLIPS - is_wil6210 or (
            is_wil6210 and self.spread_ampdus >= _ENOUGH_SLIPS
        ):
            return True
        scattered = min(self.early, self.late)
        if self.beacon_steps < _ENOUGH_STEPS or self.catch_ups:
            return max(scattered, self.impossible) >= _ENOUGH_SLIPS
        # The beacons are exact. If the stamps were to blame for many responses, they would not be.
        is_rare = scattered * self.beacon_steps < _ENOUGH_SLIPS * self.replies
        return is_wil6210 and scattered >= _ENOUGH_SLIPS and is_rare


class Jitter:
    """Keeps the sniffer's tolerance, drift and meaning of stamps up with each batch."""

    def __init__(self, sniffer: Sniffer, *, knows_stamps: bool) -> None:
        self._sniffer = sniffer
        self._knows_stamps = knows_stamps
        self.habits = Habits()
        #: The largest figures so far.
        self.usual = self.worst = self.tolerance = self.drift = 0.0
        self._replies = Replies(sniffer)
        self._trains: dict[bytes, Train] = {}
        self._btis: dict[bytes, Train] = {}
        self._drifts: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_BTIS)
        self._estimates: deque[_Estimate] = deque(maxlen=_REMEMBERED_BATCHES)
        self._of_beacons: deque[float] = deque(maxlen=_REMEMBERED_BTIS)
        self._slips = _Slips()
        self._votes = [0, 0]

    def study(self, records: Sequence[Record]) -> None:
        """Where the stamps jitter, this also moves those of beacons to the times that their fields give."""
        sniffer = self._sniffer
        stamped = [
            (record, frame, stamp)
            for record in records
            if (stamp := sniffer.time_of(record)) is not None
            and (frame := peek_frame(record, sniffer.keeps_fcs))
        ]
        trains, beacons = self._follow_trains(stamped)
        btis = [train for train in trains if train.is_bti]
        self._of_beacons += [max(each.offsets) - min(each.offsets) for each in btis if len(each.dues) > 1]
        of_beacons = median(self._of_beacons) if self._of_beacons else 0.0
        stalls = self._follow_btis(btis)
        found, trusted = self._follow_replies(stamped, of_beacons)
        if not sniffer.has_jitter:
            self._slips.count(trains, found, trusted, sniffer.resolution)
            # Responses to frames of an unknown mode cannot show that the stamps are exact.
            lacks_witnesses = any(frame.may_be_edmg for _, frame, _ in stamped)
            sniffer.has_jitter = lacks_witnesses or self._slips.show_jitter(sniffer.is_wil6210)

        worst = 0.0
        if sniffer.has_jitter:
            if not self._knows_stamps:
                self._settle_stamps(found, trusted, of_beacons)
            estimate = self._estimate(found, trusted, of_beacons)
            estimate.worst = max(
                [estimate.worst, self._wander(), *stalls, *(train.lateness() for train in trains)]
            )
            worst = self._allow_for(estimate, stamped)
            for record, train, due in beacons:
                sniffer.restamp(record, (train.start or 0.0) + due)
        if sniffer.has_jitter or sniffer.is_wil6210:
            sniffer.drift = DRIFT + self._host_drift(sniffer.usual_jitter)
        self.tolerance, self.drift = max(self.tolerance, sniffer.tolerance), max(self.drift, sniffer.drift)
        # A control trailer that the sniffer left out would make its response look steadily late.
        self.habits.see([each for each in trusted if not each.frame.may_be_edmg], trains, worst, sniffer)

    def _allow_for(self, estimate: _Estimate, stamped: Iterable[_Stamped]) -> float:
        """Returns the worst delay of the batches that are remembered."""
        self._estimates.append(estimate)
        usual = max(each.usual for each in self._estimates)
        worst = max(each.worst for each in self._estimates)
        self.usual, self.worst = max(self.usual, usual), max(self.worst, worst)
        error = _MARGIN * worst
        if self._sniffer.doubts_stamps:
            # Any frame may then be off by its own length. Data, which is long, floats instead.
            error += airtime(
                "0", max((frame.length for _, frame, _ in stamped if not frame.is_data), default=0)
            )
        self._sniffer.allow_for_jitter(usual, error)
        return worst

    def _follow_replies(
        self, stamped: Iterable[_Stamped], of_beacons: float
    ) -> tuple[list[Reply], list[Reply]]:
        """All that were paired with a request, and those that no missed frame is likely to have confused."""
        sniffer = self._sniffer
        reach = 3 * of_beacons + sniffer.resolution if self._of_beacons else _FIRST_REACH
        for record, frame, stamp in stamped:
            mcs = None if frame.may_be_edmg and record.mcs != "0" else record.mcs
            self._replies.see(frame, mcs, stamp, reach)
        found = self._replies.take()
        sniffer.misses_frames = self._replies.shows_loss
        sniffer.confirmed_replies = {reply.frame.number for reply in found if reply.is_confirmed}
        return found, [reply for reply in found if reply.is_confirmed or not sniffer.misses_frames]

    def _follow_trains(
        self, stamped: Iterable[_Stamped]
    ) -> tuple[list[Train], list[tuple[Record, Train, float]]]:
        """The trains that grew, and each beacon's place in its own."""
        grown: dict[Train, None] = {}
        beacons = []
        for record, frame, stamp in stamped:
            if frame.kind in (kinds.BEACON, kinds.SSW):
                train = self._trains.get(frame.ta)
                if train is None or not train.extend(frame, stamp):
                    train = self._trains[frame.ta] = Train(frame, frame, [stamp])
                grown[train] = None
                if train.is_bti:
                    beacons.append((record, train, train.dues[-1]))
        self._trains = {sender: train for sender, train in self._trains.items() if train in grown}
        return list(grown), beacons

    def _follow_btis(self, btis: Sequence[Train]) -> list[float]:
        """Tie each new BTI to the capture's time. Returns the delays of those that the host was held up for."""
        usually_paced = 2 * sum(each.is_bunched() for each in btis) <= len(btis)
        stalls = []
        if len(self._btis) > len(btis) + _REMEMBERED_BTIS:
            self._btis.clear()
        for bti in btis:
            if bti.start is not None:
                continue
            bti.start = min(bti.offsets)
            before, self._btis[bti.first.ta] = self._btis.get(bti.first.ta), bti
            if (
                before is None
                or before.start is None
                or (counted := tsf_of(bti.first) - tsf_of(before.first)) <= 0
            ):
                continue
            gained = bti.start - before.start - counted
            self._drifts.append((gained / counted, counted))
            late = bti if gained > 0 else before
            if usually_paced and len(late.dues) > 2 and late.is_bunched():
                stalls.append(abs(gained))
        return stalls

    def _wander(self) -> float:
        """A host's delay may also change slowly, with its load. Then most BTIs are off, and not just a few."""
        if len(self._drifts) < _ENOUGH_FOR_MEDIAN:
            return 0.0
        steady = median(rate for rate, _ in self._drifts)
        return 2 * median(abs(rate - steady) * counted for rate, counted in self._drifts)

    def _host_drift(self, usual: float) -> float:
        """What the host's clock may steadily gain or lose, beyond a radio's."""
        if not self._drifts or (len(self._drifts) == 1 and self._sniffer.has_jitter):
            return _MAX_SLEW if self._sniffer.has_jitter else 0.0
        rates = sorted(rate for rate, _ in self._drifts)
        steady = max(0.0, rates[(len(rates) - 1) // 2], -rates[len(rates) // 2])
        doubt = usual / median(counted for _, counted in self._drifts)
        return min(steady + doubt, _MAX_SLEW) if steady + doubt > DRIFT else 0.0

    def _settle_stamps(self, found: Sequence[Reply], trusted: Sequence[Reply], of_beacons: float) -> None:
        """A host stamps after the end. Responses that fit only one meaning can overrule that."""
        resolution = self._sniffer.resolution
        as_start, as_end = (_quantile(_scatter(trusted, (meaning,)), _USUAL_SHARE) for meaning in BOTH_ENDS)
        if len(trusted) >= _ENOUGH_STEPS and max(as_start, as_end) > 2 * (min(as_start, as_end) + resolution):
            # Requests of many lengths tell even if every response is late.
            self._votes[as_end < as_start] += len(trusted)
        elif found:
            typical = min(median(abs(each.errors[meaning]) for each in found) for meaning in BOTH_ENDS)
            near = max(of_beacons, min(2 * typical, 3 * of_beacons or _FIRST_REACH)) + resolution
            for reply in found:
                as_start, as_end = map(abs, reply.errors)
                if min(as_start, as_end) <= near < max(as_start, as_end) - near / 2:
                    self._votes[as_end < as_start] += 1
        starts, ends = self._votes
        self._sniffer.stamps = "start" if starts > ends else "end"
        self._sniffer.doubts_stamps = max(starts, ends) < _ENOUGH_VOTES + 3 * min(starts, ends)

    def _estimate(self, found: Sequence[Reply], trusted: Sequence[Reply], of_beacons: float) -> _Estimate:
        """From the responses and the beacons' usual jitter."""
        meanings, misses_frames = meanings_of(self._sniffer), self._sniffer.misses_frames
        scatter = _scatter(trusted, meanings)
        usual = max(of_beacons, _quantile(scatter, _USUAL_SHARE))
        spreads = [reply.spread for reply in trusted]
        delays = [usual, _quantile(scatter, _UNMISTAKEN_SHARE), _quantile(spreads, _USUAL_SHARE)]
        # If frames were missed, an Ack may answer another request, and MPDUs may be of two A-MPDUs.
        delays += (
            max(error, reply.spread)
            for reply, error in zip(trusted, scatter, strict=True)
            if not misses_frames or (reply.answers_one and reply.frame.kind == kinds.BLOCK_ACK)
        )
        # A missed request only ever makes a response look later.
        delays += (
            -max(reply.errors[meaning] for meaning in meanings) for reply in found if reply.answers_one
        )
        delays += (reply.backlog for reply in found)
        return _Estimate(usual, max(delays))


def _quantile(values: Sequence[float], share: float) -> float:
    """The value that this share of them do not exceed, or 0."""
    return sorted(values)[math.ceil(share * len(values)) - 1] if values else 0.0


def _scatter(replies: Sequence[Reply], meanings: Sequence[int]) -> list[float]:
    """How far each is from its sender's median, under the kindest of these meanings of the stamps."""
    by_sender = defaultdict(list)
    for reply in replies:
        by_sender[reply.frame.ta].append(reply)
    middles = {
        (sender, meaning): median(each.errors[meaning] for each in own)
        if len(own) >= _ENOUGH_FOR_MEDIAN
        else 0
        for sender, own in by_sender.items()
        for meaning in meanings
    }
    return [
        min(abs(reply.errors[meaning] - middles[reply.frame.ta, meaning]) for meaning in meanings)
        for reply in replies
    ]
