"""One measured curve, made continuous, given a tail, and scalable to any length.

Codewords fail independently, so n of them give PER = 1 - exp(-n h). A curve holds ln h, which is
nearly straight in dB and is interpolated that way.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Final

import numpy as np

from sixtyhop.core.errors import InputError, warn
from sixtyhop.phy.errors.codewords import codeword_count
from sixtyhop.phy.errors.model import HIGHEST_SNR_DB
from sixtyhop.phy.errors.modes import mode_name
from sixtyhop.phy.errors.table import Point
from sixtyhop.phy.mcs import CONTROL, Mcs

#: A fitted tail ends, and the error rate becomes 0, where the longest PSDU fails less often than this.
NEGLIGIBLE_PER: Final = 1e-6
#: A point with fewer failed codewords helps to fit the tail, but is too noisy to stand alone.
FEW_ERRORS: Final = 10
_TAIL_POINTS: Final = 3
_TAIL_STEP_DB: Final = 0.5
_FLAT_SLOPE_PER_DB: Final = -1e-3
# Next to a PER of exactly 0 or 1 there is no logarithm, so the PER itself is interpolated, at these steps.
_EDGE_STEPS: Final = np.linspace(1e-6, 1 - 1e-6, 65).tolist()


class Curve:
    """Below its first point everything is lost. Past its last it follows the slope of the last three."""

    __slots__ = ("_floor", "_log_hazard", "_slope", "_snr_db", "clear_snr_db", "measured_to_db")

    def __init__(self, points: Sequence[Point], shift_db: float = 0.0) -> None:
        """`points` are of one MCS and length, in order of SNR."""
        if any(point.is_fitted for point in points):
            points = [point for point in points if not is_thin(point)]
        mcs = points[0].mcs
        check_falls(mcs, points[0].psdu_bytes, [(point.snr_db, point.per) for point in points])
        # Noise may make a curve rise a little. Take the worse value, as a model must never rise.
        hazards = np.maximum.accumulate([_hazard(point) for point in reversed(points)])[::-1].tolist()
        known = list(zip([point.snr_db for point in points], hazards, strict=True))
        inner = [(snr_db, hazard) for snr_db, hazard in known if 0 < hazard < math.inf]
        lost = [knot for knot in known if knot[1] == math.inf][-1:]
        clear = [knot for knot in known if knot[1] == 0][:1]

        ends = lost + inner + clear
        codewords = codeword_count(mcs, points[0].psdu_bytes)
        knots = list(inner)
        if lost and len(ends) > 1:
            knots = _edge(ends[0], ends[1], codewords) + knots
        if clear and inner:
            knots += _edge(ends[-2], ends[-1], codewords)
        self._floor = 0.0
        if inner and not clear:
            end = _tail_end(mcs, inner)
            knots += [end] if end else []
            self._floor = 0.0 if end else inner[-1][1]

        last_db = clear[0][0] if clear else knots[-1][0] if knots else math.inf
        self._snr_db = [snr_db + shift_db for snr_db, _ in knots] or [last_db + shift_db]
        self._log_hazard = [math.log(hazard) for _, hazard in knots]
        self._slope = (np.diff(self._log_hazard) / np.maximum(np.diff(self._snr_db), 1e-12)).tolist()
        self.clear_snr_db = math.inf if self._floor else self._snr_db[-1]
        measured_db = (point.snr_db for point in points if not point.is_fitted)
        self.measured_to_db = max(measured_db, default=-math.inf) + shift_db

    def per(self, snr_db: float, codewords: int) -> float:
        place = bisect_right(self._snr_db, snr_db) - 1
        if place < 0:
            return 1.0
        if place >= len(self._slope):
            return -math.expm1(-codewords * self._floor)
        log_hazard = self._log_hazard[place] + self._slope[place] * (snr_db - self._snr_db[place])
        return -math.expm1(-codewords * math.exp(log_hazard))


def is_thin(point: Point) -> bool:
    return point.counts is not None and point.counts.codeword_errors < FEW_ERRORS


def fitted_tail(points: Sequence[Point]) -> list[Point]:
    """Points that carry a simulated curve on, along a line through its last errors, weighted by count."""
    counted = [
        (point.snr_db, math.log(_hazard(point)), math.sqrt(point.counts.codeword_errors))
        for point in points
        if point.counts is not None and 0 < _hazard(point) < math.inf
    ]
    if len(counted) < 2:
        return []
    snrs_db, log_hazards, weights = zip(*counted[-_TAIL_POINTS:], strict=True)
    slope, intercept = np.polyfit(snrs_db, log_hazards, 1, w=weights)
    mcs, psdu_bytes, snr_db = points[-1].mcs, points[-1].psdu_bytes, points[-1].snr_db
    tail = []
    while slope < _FLAT_SLOPE_PER_DB and (snr_db := snr_db + _TAIL_STEP_DB) <= HIGHEST_SNR_DB:
        hazard = math.exp(intercept + slope * snr_db)
        per = -math.expm1(-hazard * codeword_count(mcs, psdu_bytes))
        tail.append(Point(mcs, psdu_bytes, round(snr_db, 6), per, is_fitted=True))
        if hazard <= _negligible_hazard(mcs):
            break
    return tail


def _hazard(point: Point) -> float:
    counts, codewords = point.counts, codeword_count(point.mcs, point.psdu_bytes)
    if counts is None or point.per <= 0.5:
        return _share_of_each(point.per, codewords)
    # Where nearly every packet fails, only the count of codewords says how a shorter one would fare.
    pooled = _share_of_each(counts.codeword_errors / counts.codewords, 1)
    if point.mcs is not CONTROL:
        return pooled
    # The control PHY's codewords differ in strength, and pooling them hides the weakest.
    return max(pooled, _share_of_each(counts.errors / (counts.packets + 0.5), codewords))


def _share_of_each(failed: float, codewords: int) -> float:
    return -math.log1p(-failed) / codewords if failed < 1 else math.inf


def _negligible_hazard(mcs: Mcs) -> float:
    return NEGLIGIBLE_PER / codeword_count(mcs, mcs.max_psdu_bytes)


def _edge(start: tuple[float, float], end: tuple[float, float], codewords: int) -> list[tuple[float, float]]:
    start_per, end_per = (-math.expm1(-codewords * hazard) for _, hazard in (start, end))
    knots = []
    for share in _EDGE_STEPS:
        per = start_per + share * (end_per - start_per)
        hazard = -math.log1p(-per) / codewords if per < 1 else math.inf
        hazard = min(max(hazard, end[1]), start[1])
        if 0 < hazard < math.inf:
            knots.append((start[0] + share * (end[0] - start[0]), hazard))
    return knots


def _tail_end(mcs: Mcs, knots: list[tuple[float, float]]) -> tuple[float, float] | None:
    """Where the line from the last knot becomes negligible; None if the curve has stopped falling."""
    (from_db, from_hazard), (last_db, last_hazard) = knots[-_TAIL_POINTS:][0], knots[-1]
    if last_hazard <= _negligible_hazard(mcs):
        return last_db + 1e-6, last_hazard
    if last_db == from_db:
        return None
    slope = (math.log(last_hazard) - math.log(from_hazard)) / (last_db - from_db)
    if slope >= _FLAT_SLOPE_PER_DB:
        return None
    return last_db + math.log(_negligible_hazard(mcs) / last_hazard) / slope, _negligible_hazard(mcs)


def check_falls(mcs: Mcs, psdu_bytes: int, points: Sequence[tuple[float, float]]) -> None:
    """Refuse a curve that rises from end to end, and warn of a bump. `points` are rising SNRs with their PERs."""
    (lowest_db, lowest_per), (_, last_per) = points[0], points[-1]
    name = f"{mode_name(mcs)} at {psdu_bytes} octets"
    if last_per > lowest_per + 0.5:
        raise InputError(
            f"the per of {name} rises with SNR, from {lowest_per:g} to {last_per:g}",
            "Give the chance of an error, not of success",
        )
    for snr_db, per in points:
        if per > 2 * lowest_per + 0.01:
            warn(
                f"the per of {name} rises from {lowest_per:g} at {lowest_db:g} dB to {per:g} at "
                f"{snr_db:g} dB; the higher value is used at both"
            )
            return
        if per < lowest_per:
            lowest_db, lowest_per = snr_db, per
