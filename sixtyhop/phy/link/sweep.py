"""Many points of a link simulation: when to stop, where each waterfall lies, and what is already done."""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Final, Protocol

import numpy as np

from sixtyhop.core.random import Streams
from sixtyhop.phy.errors.counts import Counts
from sixtyhop.phy.errors.curve import fitted_tail, is_thin
from sixtyhop.phy.errors.modes import mode_name
from sixtyhop.phy.errors.table import AWGN, ErrorTable, Point, by_curve
from sixtyhop.phy.link.multipath import Multipath
from sixtyhop.phy.mcs import Mcs

STEP_DB: Final = 0.25
_SEARCH_FROM_DB: Final = -20
_SEARCH_TO_DB: Final = 50
# Where every packet fails, codewords still tell points apart; this many to an error are enough.
_CODEWORD_ERRORS_PER_ERROR: Final = 10


class Link(Protocol):
    """A transmitter and a receiver."""

    @property
    def receiver(self) -> str:
        """As an error table names it."""

    def batch_packets(self, mcs: Mcs, psdu_bytes: int) -> int: ...

    def send(
        self,
        mcs: Mcs,
        snr_db: float,
        psdu_bytes: int,
        packets: int,
        generator: np.random.Generator,
        multipath: Multipath | None = None,
    ) -> Counts: ...


class Sweep:
    """A point ends after `packets` packets, or at the end of the batch that brings `errors` errors.

    Each batch draws from a stream named by its point and first packet. So a point does not depend on which
    others are simulated, and a sweep that is stopped and resumed counts the same as one that is not.
    Without a `link`, the receiver is the ideal one.
    """

    def __init__(
        self,
        packets: int,
        errors: int | None = None,
        seed: int = 1,
        multipath: Multipath | None = None,
        link: Link | None = None,
    ) -> None:
        self.packets = packets
        self.errors = errors
        self.seed = seed
        self.channel = AWGN if multipath is None else multipath.name
        self.receiver = "" if link is None else link.receiver
        #: Called after each batch, with the finished share of its point.
        self.on_batch: Callable[[float], None] = lambda share: None
        self._multipath = multipath
        self._link = link
        self._points: dict[tuple[Mcs, int, float], Point] = {}
        self._curves_with_tail: set[tuple[Mcs, int]] = set()

    @functools.cached_property
    def _simulator(self) -> Link:
        if self._link is not None:
            return self._link
        from sixtyhop.phy.link.simulator import LinkSimulator

        return LinkSimulator()

    def resume(self, points: Iterable[Point]) -> None:
        for point in points:
            if point.is_fitted:
                self._curves_with_tail.add((point.mcs, point.psdu_bytes))
            else:
                self._points[point.mcs, point.psdu_bytes, point.snr_db] = point

    def measure(self, mcs: Mcs, psdu_bytes: int, snr_db: float) -> Point:
        key = (mcs, psdu_bytes, round(float(snr_db), 6) + 0.0)
        counts = (self._points[key].counts if key in self._points else None) or Counts()
        while self._share_done(counts) < 1:
            packets = min(self._simulator.batch_packets(mcs, psdu_bytes), self.packets - counts.packets)
            purpose = f"link {self.channel} {_stream_name(mcs)} {psdu_bytes} {key[2]} {counts.packets}"
            generator = Streams(self.seed).generator("", purpose)
            counts += self._simulator.send(mcs, snr_db, psdu_bytes, packets, generator, self._multipath)
            self._points[key] = Point(*key, counts.per, counts)
            self.on_batch(min(self._share_done(counts), 1.0))
        return self._points[key]

    def waterfall(self, mcs: Mcs, psdu_bytes: int) -> list[Point]:
        """From where every codeword fails, in steps of `STEP_DB`, until errors become too few to count."""
        start_db = self._last_hopeless_db(mcs, psdu_bytes)
        points = []
        for step in itertools.count():
            points.append(self.measure(mcs, psdu_bytes, start_db + step * STEP_DB))
            if is_thin(points[-1]) or points[-1].snr_db >= _SEARCH_TO_DB:
                break
        self._curves_with_tail.add((mcs, psdu_bytes))
        return points

    def table(self, made_by: tuple[str, ...] = ()) -> ErrorTable:
        """Every point so far, with a fitted tail on each waterfall."""
        points = []
        for curve, measured in by_curve(self._points.values()).items():
            points += measured + (fitted_tail(measured) if curve in self._curves_with_tail else [])
        return ErrorTable(tuple(points), self.channel, self.seed, made_by, self.receiver)

    def _share_done(self, counts: Counts) -> float:
        share = counts.packets / self.packets
        if self.errors is None:
            return share
        errors = max(counts.errors, counts.codeword_errors / _CODEWORD_ERRORS_PER_ERROR)
        return max(share, errors / self.errors)

    def _last_hopeless_db(self, mcs: Mcs, psdu_bytes: int) -> int:
        """Bisects to a whole dB, on short trials that are not kept."""
        trial_bytes = min(psdu_bytes, 1023)
        packets = max(1, self._simulator.batch_packets(mcs, trial_bytes) // 16)
        low_db, high_db = _SEARCH_FROM_DB, _SEARCH_TO_DB
        while high_db - low_db > 1:
            snr_db = (low_db + high_db) // 2
            generator = Streams(self.seed).generator(
                "", f"link search {_stream_name(mcs)} {trial_bytes} {snr_db}"
            )
            counts = self._simulator.send(mcs, snr_db, trial_bytes, packets, generator, self._multipath)
            low_db, high_db = (
                (snr_db, high_db) if counts.codeword_errors == counts.codewords else (low_db, snr_db)
            )
        return low_db


def _stream_name(mcs: Mcs) -> str:
    return mode_name(mcs).removeprefix("MCS ")
