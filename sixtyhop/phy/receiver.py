"""Whether a node decodes what reaches it: the error model applied to the SINR."""

import math
from collections.abc import Sequence
from typing import Final

from sixtyhop.core.random import Draws
from sixtyhop.phy.edmg import MODE_COUNT
from sixtyhop.phy.errors.model import MANDATORY_MCS, ErrorModel
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE, Mcs
from sixtyhop.phy.medium import Disturbance, Hearing, Levels, Medium, Ppdu, Sweep, peak_power
from sixtyhop.phy.propagation import QUASI_OMNI
from sixtyhop.phy.spectrum import from_db

# The levels at which the standard has a preamble hold the medium busy.
CONTROL_CCA_DBM: Final = -78.0
SC_CCA_DBM: Final = -68.0
SC_HEADER_BYTES: Final = 8
SWEEP_FRAME_BYTES: Final = 26
ALL_LOST: Final = -1
_STEPS_PER_NEPER: Final = 50
_MOST_REMEMBERED: Final = 20_000


class Decoder:
    """An error model with its thresholds worked out, as linear SNRs. Nodes that are alike share one.

    It reads 802.11ad's modes, and `edmg_modes`. Its lists go by `Mcs.index`.
    """

    def __init__(self, model: ErrorModel, edmg_modes: Sequence[Mcs] = ()) -> None:
        self.model = model
        self.clear = [math.inf] * MODE_COUNT
        #: From these on, a bystander reads a frame's Duration more often than not.
        self.readable = [math.inf] * MODE_COUNT
        self._modes = [CONTROL] * MODE_COUNT
        levels: dict[Mcs, tuple[float, float]] = {}
        for mode in (*MCS_TABLE, *edmg_modes):
            self._modes[mode.index], curve = mode, mode.curve
            if curve not in levels and (curve in MANDATORY_MCS or model.covers(curve)):
                clear_db, half_db = (
                    model.clear_snr_db(curve),
                    model.threshold_db(curve, 0.5, SWEEP_FRAME_BYTES),
                )
                levels[curve] = (from_db(min(clear_db, 300)), from_db(min(half_db, 300)))
            self.clear[mode.index], self.readable[mode.index] = levels.get(curve, (math.inf, math.inf))
        #: Below these, a control or SC preamble goes unnoticed, and a sweep counts as out of reach.
        self.control_floor = self.readable[CONTROL.index]
        self.sweep_floor = self.control_floor / 2
        self.sc_floor = from_db(model.threshold_db(MCS_TABLE[1], 0.5, SC_HEADER_BYTES))
        self._bounds: dict[tuple[int, int, int], float] = {}

    def per(self, mcs: Mcs, sinr: float, psdu_bytes: int) -> float:
        if sinr >= self.clear[mcs.index]:
            return 0.0
        return self.model.per(mcs.curve, 10 * math.log10(sinr), psdu_bytes) if sinr > 0 else 1.0

    def hazard(self, mcs: Mcs, sinr: float, psdu_bytes: int) -> float:
        """-ln(1 - PER), which adds up over frames."""
        per = self.per(mcs, sinr, psdu_bytes)
        return -math.log1p(-per) if per < 1 else math.inf

    def most_hazard(self, mcs: Mcs, sinr: float, groups: Sequence[tuple[int, int]]) -> float:
        """A bound on the hazard of an A-MPDU and its header, from the SINR rounded down by under 0.1 dB."""
        if sinr <= 0:
            return math.inf
        step = math.floor(math.log(sinr) * _STEPS_PER_NEPER)
        total = 0.0 if sinr >= self.clear[1] else self._bound((1, step, SC_HEADER_BYTES))
        for count, octets in groups:
            key = (mcs.index, step, octets)
            bound = self._bounds.get(key)
            total += count * (self._bound(key) if bound is None else bound)
        return total

    def _bound(self, key: tuple[int, int, int]) -> float:
        if key not in self._bounds:
            if len(self._bounds) >= _MOST_REMEMBERED:
                self._bounds.clear()
            self._bounds[key] = self.hazard(self._modes[key[0]], math.exp(key[1] / _STEPS_PER_NEPER), key[2])
        return self._bounds[key]


class Receiver:
    """One node's receiver. An `snr` is linear, and effective: multipath has been taken off it."""

    __slots__ = ("_hearing", "clear", "control_cca", "decoder", "draws", "node", "sc_cca")

    def __init__(
        self, node: int, decoder: Decoder, noise_dbm: float, draws: Draws, cca_dbm: float | None = None
    ) -> None:
        self.node = node
        self.decoder = decoder
        self.clear = decoder.clear
        self.draws = draws
        self._hearing: Hearing | None = None
        self.control_cca = from_db((CONTROL_CCA_DBM if cca_dbm is None else cca_dbm) - noise_dbm)
        self.sc_cca = from_db((SC_CCA_DBM if cca_dbm is None else cca_dbm) - noise_dbm)

    def _on(self, medium: Medium, beam: int) -> Hearing:
        hearing = self._hearing
        if hearing is None or hearing.beam != beam or hearing.medium is not medium:
            hearing = self._hearing = medium.hearing(self.node, beam)
        return hearing

    def _most_power(self, medium: Medium, ppdu: Ppdu, beam: int) -> float:
        """Over the noise of all the PPDU's channels, so what disturbs some of them counts in proportion."""
        most = self._on(medium, beam).most_power(ppdu) if ppdu.overlaps else 0.0
        if ppdu.width == 1:
            return most
        for secondary, copy in ppdu.copies:
            if copy.overlaps:
                most += secondary.hearing(self.node, beam).most_power(copy)
        return most / ppdu.width

    def _disturbances(self, medium: Medium, ppdu: Ppdu, beam: int) -> list[Disturbance]:
        found = self._on(medium, beam).disturbances(ppdu, ppdu.start, ppdu.end)
        if ppdu.width == 1:
            return found
        for secondary, copy in ppdu.copies:
            found += secondary.hearing(self.node, beam).disturbances(copy, ppdu.start, ppdu.end)
        return [(start, end, power / ppdu.width) for start, end, power in found]

    def decodes(self, medium: Medium, ppdu: Ppdu, beam: int, snr: float, psdu_bytes: int) -> bool:
        """The fate of a PPDU with one frame in it, at the worst SINR that it meets."""
        clear = self.clear[ppdu.mcs.index]
        if ppdu.overlaps or ppdu.width > 1:
            most = self._most_power(medium, ppdu, beam)
            if snr >= clear * (1 + most):
                return True
            if most:
                snr /= 1 + peak_power(self._disturbances(medium, ppdu, beam), ppdu.start, ppdu.end)
        return snr >= clear or self._survives(ppdu.mcs, snr, psdu_bytes)

    def lost_mpdus(
        self, medium: Medium, ppdu: Ppdu, beam: int, snr: float, groups: Sequence[tuple[int, int]]
    ) -> int:
        """A bitmap of the MPDUs of an A-MPDU that fail. `groups` holds (count, octets) of equal MPDUs.

        Each MPDU meets the worst SINR of its own stretch of the PPDU. A lost header gives `ALL_LOST`.
        The next loss falls where the hazards add up to an exponential draw, so a clean PPDU costs one draw.
        """
        most = self._most_power(medium, ppdu, beam)
        if snr >= self.clear[ppdu.mcs.index] * (1 + most):
            return 0
        allowance = -math.log1p(-self.draws.uniform())
        if self.decoder.most_hazard(ppdu.mcs, snr / (1 + most), groups) < allowance:
            return 0
        disturbances = self._disturbances(medium, ppdu, beam) if most else []
        return self.walk_mpdus(ppdu, snr, Levels(disturbances), groups, allowance)

    def walk_mpdus(
        self, ppdu: Ppdu, snr: float, levels: Levels, groups: Sequence[tuple[int, int]], allowance: float
    ) -> int:
        """`lost_mpdus` without its short cuts."""
        hazard_of, mcs = self.decoder.hazard, ppdu.mcs
        begins = float(ppdu.start + mcs.overhead_chips)
        allowance -= hazard_of(MCS_TABLE[1], snr / (1 + levels.peak(ppdu.start, begins)), SC_HEADER_BYTES)
        if allowance < 0:
            return ALL_LOST
        chips_per_octet = (ppdu.end - begins) / sum([count * octets for count, octets in groups])
        lost = place = 0
        for count, octets in groups:
            mpdu_chips, group_end = octets * chips_per_octet, place + count
            while place < group_end:
                # MPDUs that end before the interference next changes share one error rate.
                levels.at(begins)
                alike = max(1, int(min((levels.next_change - begins) / mpdu_chips, group_end - place)))
                ends, stretch_end = begins + alike * mpdu_chips, place + alike
                hazard = hazard_of(mcs, snr / (1 + levels.peak(begins, min(ends, ppdu.end))), octets)
                if hazard == math.inf:
                    lost |= (1 << alike) - 1 << place
                else:
                    while allowance < hazard * (stretch_end - place):
                        place = min(place + int(allowance / hazard), stretch_end - 1) + 1
                        lost |= 1 << place - 1
                        allowance = -math.log1p(-self.draws.uniform())
                    allowance -= hazard * (stretch_end - place)
                place, begins = stretch_end, ends
        return lost

    def best_of_sweep(
        self, medium: Medium, sweep: Sweep, levels: list[float], frame_bytes: int
    ) -> tuple[int, float] | None:
        """The beam and SNR of the strongest frame that a quasi-omni listener decodes; None if there is none.

        `levels` has the SNR in each slot, and is used up.
        """
        while (snr := max(levels)) >= self.decoder.sweep_floor:
            slot = levels.index(snr)
            if self.decodes_slot(medium, sweep, slot, snr, frame_bytes):
                return sweep.beams[slot], snr
            levels[slot] = 0.0
        return None

    def decodes_slot(self, medium: Medium, sweep: Sweep, slot: int, snr: float, frame_bytes: int) -> bool:
        if snr < self.decoder.sweep_floor:
            return False
        if sweep.overlaps:
            frame = sweep.frame_in(slot)
            return self.decodes(medium, frame, QUASI_OMNI, snr, frame_bytes)
        return snr >= self.clear[0] or self._survives(CONTROL, snr, frame_bytes)

    def _survives(self, mcs: Mcs, sinr: float, psdu_bytes: int) -> bool:
        per = self.decoder.per(mcs, sinr, psdu_bytes)
        return per <= 0 or (per < 1 and self.draws.uniform() >= per)
