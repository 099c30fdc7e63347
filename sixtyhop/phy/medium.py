"""The air on one channel: which PPDUs overlap, and how much they disturb each other."""

import math
from collections.abc import Callable, Iterator
from typing import Final, TypeAlias

from sixtyhop.phy.mcs import CONTROL, Mcs
from sixtyhop.phy.propagation import Band
from sixtyhop.phy.spectrum import MAX_WIDTH

#: A slot of a sweep in which nothing is sent, as while the sender changes antenna.
SILENT: Final = -2
EVERYONE: Final = -1
_BEAMS_PER_NODE: Final = 256
#: Powers are remembered for this many emitters on a medium.
_MOST_EMITTERS: Final = 4096
_ALL_EMITTERS: Final = (2 << _MOST_EMITTERS) - 1
#: 120 dB over the noise. A sum that once held this much is still right to 0.001 of the noise.
_OVERWHELMING: Final = 1e12

Disturbance: TypeAlias = tuple[int, int, float]
_NO_COPIES: Final[tuple[tuple["Medium", "Ppdu"], ...]] = ()


class Ppdu:
    """One transmission. `nav` is how long after its end it reserves the medium, in chips.

    PPDUs with the same `duplex_group` above 0 do not disturb each other: that is the ideal full-duplex relay.
    One that takes `width` channels has that share of its power on each. Its `copies` lie on the secondary ones.
    """

    __slots__ = (
        "beam",
        "bit",
        "copies",
        "duplex_group",
        "emitter",
        "end",
        "keep_until",
        "mcs",
        "nav",
        "overlap_bits",
        "overlaps",
        "receiver",
        "sender",
        "start",
        "width",
    )

    def __init__(
        self, sender: int, receiver: int, beam: int, start: int, end: int, mcs: Mcs, nav: int
    ) -> None:
        self.sender = sender
        self.receiver = receiver
        self.beam = beam
        #: The medium's number for this sender with these beams, or 0 if it has run out; and 2 to that power.
        self.emitter = self.bit = 0
        self.start = start
        self.end = end
        self.mcs = mcs
        self.nav = nav
        self.keep_until = end
        self.duplex_group = 0
        self.overlaps: list[Ppdu] = []
        self.overlap_bits = 0
        self.width = 1
        self.copies = _NO_COPIES

    @property
    def is_overlapped(self) -> bool:
        """On any of its channels."""
        return bool(self.overlaps) or any(copy.overlaps for _, copy in self.copies)

    def forget_overlaps(self) -> None:
        """They point at each other, and would keep the whole past alive."""
        self.overlaps.clear()


class Sweep(Ppdu):
    """A train of equally long frames, one for each of `beams`, `gap` chips apart."""

    __slots__ = ("_frames", "beams", "frame_chips", "period")

    def __init__(
        self,
        sender: int,
        receiver: int,
        beams: tuple[int, ...],
        start: int,
        mcs: Mcs,
        frame_chips: int,
        gap: int,
    ) -> None:
        self._frames: dict[int, Ppdu] = {}
        self.beams = beams
        self.frame_chips = frame_chips
        self.period = frame_chips + gap
        super().__init__(sender, receiver, SILENT, start, start + len(beams) * self.period - gap, mcs, 0)

    def forget_overlaps(self) -> None:
        super().forget_overlaps()
        self._frames.clear()

    def frame_in(self, slot: int) -> Ppdu:
        """One frame with all that overlaps it. Ask only once the sweep is over."""
        frame = self._frames.get(slot)
        if frame is None:
            start = self.start + slot * self.period
            end = start + self.frame_chips
            frame = self._frames[slot] = Ppdu(
                self.sender, self.receiver, self.beams[slot], start, end, self.mcs, 0
            )
            for other in self.overlaps:
                if other.start < end and other.end > start:
                    frame.overlaps.append(other)
                    frame.overlap_bits |= other.bit
        return frame

    def slots_during(self, start: int, end: int) -> range:
        """The slots whose frames are on the air at some time from `start` to `end`."""
        first = (start - self.start - self.frame_chips) // self.period + 1
        last = (end - 1 - self.start) // self.period
        return range(max(first, 0), min(last + 1, len(self.beams)))


class Hearing:
    """The power at which one node, on one pattern, hears each emitter; of a sweep, its strongest frame.

    In a large network it hears few of them. So `powers` holds only those, and a bit set tells in one step
    that none of the others matters. Hot code reads `powers`, and calls `power` where that has no entry.
    """

    __slots__ = ("_band", "_in_use", "_may_hear", "_node", "beam", "medium", "powers")

    def __init__(self, medium: "Medium", node: int, beam: int, in_use: list["Hearing"]) -> None:
        self.medium = medium
        self.beam = beam
        self._band = medium.band
        self._node = node
        self._in_use = in_use
        self._may_hear = _ALL_EMITTERS
        self.powers: dict[int, float] = {}

    def forget(self) -> None:
        self._may_hear = _ALL_EMITTERS
        self.powers.clear()

    def power(self, ppdu: Ppdu) -> float:
        """Its own sending is infinite."""
        if not self._may_hear & ppdu.bit:
            return 0.0
        power = self.powers.get(ppdu.emitter)
        if power is not None:
            return power
        if ppdu.sender == self._node:
            power = math.inf
        elif isinstance(ppdu, Sweep):
            beams = [beam for beam in ppdu.beams if beam != SILENT]
            power = self._band.best_snr(ppdu.sender, beams, self._node, self.beam)
        else:
            power = self._band.snr(ppdu.sender, ppdu.beam, self._node, self.beam) / ppdu.width
        if ppdu.emitter:
            if self._may_hear is _ALL_EMITTERS and not self.powers:
                self._in_use.append(self)
            if power:
                self.powers[ppdu.emitter] = power
            else:
                self._may_hear ^= ppdu.bit
        return power

    def of_beam(self, sender: int, beam: int) -> float:
        return self._band.snr(sender, beam, self._node, self.beam)

    def most_power(self, ppdu: Ppdu) -> float:
        """A bound on what disturbs a PPDU: each emitter that overlaps it, as if all came at once."""
        bits, total = ppdu.overlap_bits & self._may_hear, 0.0
        if bits & 1:
            return sum([self.power(other) for other in ppdu.overlaps])
        while bits:
            emitter = bits.bit_length() - 1
            example = self.medium.examples[emitter]
            total += self.powers.get(emitter) or self.power(example)
            bits ^= example.bit
        return total

    def disturbances(self, ppdu: Ppdu, start: int, end: int) -> list[Disturbance]:
        """(start, end, power) of all that is heard during this part of a PPDU."""
        found: list[Disturbance] = []
        for other in ppdu.overlaps:
            if other.start < end and other.end > start:
                if other.beam == SILENT and other.sender != self._node:
                    found.extend(self._sweep_frames(other, start, end))
                elif power := self.power(other):
                    found.append((other.start, other.end, power))
        return found

    def _sweep_frames(self, sweep: Ppdu, start: int, end: int) -> Iterator[Disturbance]:
        assert isinstance(sweep, Sweep)
        for slot in sweep.slots_during(start, end):
            if sweep.beams[slot] != SILENT and (power := self.of_beam(sweep.sender, sweep.beams[slot])):
                begins = sweep.start + slot * sweep.period
                yield begins, begins + sweep.frame_chips, power


class Medium:
    """Powers are linear, in units of the receiver's noise.

    `log` gains six integers for each PPDU, from which the fingerprint is made.
    """

    __slots__ = (
        "_emitters",
        "_hearings",
        "_in_use",
        "band",
        "examples",
        "linger",
        "log",
        "on_send",
        "recent",
    )

    def __init__(self, band: Band, log: list[int]) -> None:
        self.band = band
        self.log = log
        self._hearings: dict[int, Hearing] = {}
        self._in_use: list[Hearing] = []
        self._emitters: dict[object, Ppdu] = {}
        #: By emitter: a PPDU that stands for it.
        self.examples = [Ppdu(EVERYONE, EVERYONE, SILENT, 0, 0, CONTROL, 0)]
        self.examples[0].bit = 1
        self.recent: list[Ppdu] = []
        #: How long past its `keep_until` a PPDU stays in `recent`, for those who sense this as a secondary channel.
        self.linger = 0
        #: Set while anyone senses the carrier.
        self.on_send: Callable[[Ppdu], None] | None = None

    def send(self, ppdu: Ppdu, now: int) -> None:
        """Put a PPDU on the air. It may start a little after `now`, as a response does."""
        start, end, beam = ppdu.start, ppdu.end, ppdu.beam
        key = (
            (ppdu.sender, ppdu.beams)
            if isinstance(ppdu, Sweep)
            else (ppdu.sender * _BEAMS_PER_NODE + beam) * MAX_WIDTH + ppdu.width
        )
        example = self._emitters.get(key) or self._add_emitter(key, ppdu)
        ppdu.emitter = example.emitter
        ppdu.bit = bit = example.bit
        overlap_bits, forgotten = 0, now - self.linger
        kept, overlaps, group = [ppdu], ppdu.overlaps, ppdu.duplex_group
        for other in self.recent:
            if other.keep_until < forgotten:
                other.forget_overlaps()
                continue
            kept.append(other)
            if other.end > start and other.start < end and not (group and other.duplex_group == group):
                other.overlaps.append(ppdu)
                other.overlap_bits |= bit
                overlaps.append(other)
                overlap_bits |= other.bit
        ppdu.overlap_bits = overlap_bits
        self.recent = kept
        self.log += (start, end, ppdu.sender, ppdu.receiver, beam, ppdu.mcs.index)
        if self.on_send is not None:
            self.on_send(ppdu)

    def _add_emitter(self, key: object, ppdu: Ppdu) -> Ppdu:
        if len(self.examples) > _MOST_EMITTERS:
            return self.examples[0]
        example = self._emitters[key] = (
            Sweep(ppdu.sender, EVERYONE, ppdu.beams, 0, CONTROL, 0, 0)
            if isinstance(ppdu, Sweep)
            else Ppdu(ppdu.sender, EVERYONE, ppdu.beam, 0, 0, CONTROL, 0)
        )
        example.emitter, example.bit = len(self.examples), 1 << len(self.examples)
        example.width = ppdu.width
        self.examples.append(example)
        return example

    def hearing(self, node: int, beam: int) -> Hearing:
        key = node * _BEAMS_PER_NODE + beam
        hearing = self._hearings.get(key)
        if hearing is None:
            hearing = self._hearings[key] = Hearing(self, node, beam, self._in_use)
        return hearing

    def forget_powers(self) -> None:
        """Call whenever the channel changes."""
        for hearing in self._in_use:
            hearing.forget()
        self._in_use.clear()


def peak_power(disturbances: list[Disturbance], start: int, end: int) -> float:
    """The highest sum of the powers that are on at one instant from `start` to `end`."""
    if len(disturbances) == 1:
        begins, ends, power = disturbances[0]
        return power if begins < end and ends > start else 0.0
    return Levels(disturbances).peak(start, end)


class Levels:
    """The sum of some disturbances over time. Questions must not go back in time."""

    __slots__ = ("_level", "_steps", "next_change")

    def __init__(self, disturbances: list[Disturbance]) -> None:
        # An infinite power could not be taken off again.
        steps = [(begins, min(power, _OVERWHELMING)) for begins, _, power in disturbances]
        steps += [(ends, -min(power, _OVERWHELMING)) for _, ends, power in disturbances]
        steps.sort(reverse=True)
        self._steps = steps
        self._level = 0.0
        self.next_change: float = steps[-1][0] if steps else math.inf

    def at(self, time: float) -> float:
        while self.next_change <= time:
            self._step()
        return self._level

    def peak(self, start: float, end: float) -> float:
        peak = self.at(start)
        while self.next_change < end:
            self._step()
            if self._level > peak:
                peak = self._level
        return peak

    def _step(self) -> None:
        steps = self._steps
        self._level = max(0.0, self._level + steps.pop()[1])
        self.next_change = steps[-1][0] if steps else math.inf
