"""A flow's mean window under loss, and what theory says of it. benchmarks/tcp.py shares these."""

import math
import random

from sixtyhop.core.time import CHIPS_PER_S
from tests.transport.toy import MSS, Toy, copy_of, options


def reno_window(loss):
    """The square-root law for losses at even gaps, with a segment of growth in each round trip."""
    return math.sqrt(1.5 / loss)


def cubic_window(loss, rtt_s):
    """RFC 9438, 5.1, which is for losses at even gaps: the larger of the cubic and the Reno-friendly window."""
    return max((0.4 * 3.7 / 1.2) ** 0.25 * (rtt_s / loss) ** 0.75, reno_window(loss))


def window_by_law(congestion, loss, rtt_s):
    return cubic_window(loss, rtt_s) if congestion == "cubic" else reno_window(loss)


def fluid_window(congestion, loss, rtt_s, losses=5000):
    """The mean of the RFCs' bare curves under random loss, round by round, with no recovery and no code of ours."""
    dice, peak, window = random.Random(2), 0.0, reno_window(loss)
    rounds = segments = 0
    for _ in range(losses):
        gap = dice.expovariate(loss)
        segments += gap
        prior, peak = window, 0.85 * window if window < peak else window
        window = reno = max(2, window * (0.7 if congestion == "cubic" else 0.5))
        since_s = -math.cbrt((peak - window) / 0.4)
        while gap > 0:
            share = min(1, gap / window)
            gap, rounds, since_s = gap - window, rounds + share, since_s + share * rtt_s
            reno += share * (9 / 17 if congestion == "cubic" and reno < prior else 1)
            window = max(reno, 0.4 * since_s**3 + peak) if congestion == "cubic" else reno
    return segments / rounds


class LossyWay:
    """A pure delay that keeps runs whole, and lets `gap()` data segments pass between two losses."""

    def __init__(self, events, delay, gap=None):
        self.events, self.delay, self.gap = events, delay, gap
        self.passing = gap() if gap else math.inf
        self.lost = 0
        self._due = {}

    def send(self, run):
        skipped = 0
        while run.payload_bytes and self.passing < run.count - skipped:
            self._carry(run, skipped, self.passing)
            skipped += self.passing + 1
            self.passing = self.gap()
            self.lost += 1
        self.passing -= run.count - skipped if run.payload_bytes else 0
        self._carry(run, skipped, run.count - skipped)

    def _carry(self, run, skipped, count):
        at = self.events.now + self.delay
        if count:
            if at not in self._due:
                self.events.at(at, self._arrive, at)
            runs, part = self._due.setdefault(at, []), copy_of(run.part(skipped, count))
            if not (runs and runs[-1].absorb(part)):
                runs.append(part)

    def _arrive(self, at):
        for run in self._due.pop(at):
            run.heading.deliver(run, True)


def mean_window(congestion, loss, rtt_ms, losses, is_periodic=False):
    """Segments delivered for each round trip, while so many are lost, after a fifth as many to settle."""
    dice = random.Random(1)

    def gap():
        return round(1 / loss) - 1 if is_periodic else int(math.log(1 - dice.random()) / math.log(1 - loss))

    toy = Toy(options(congestion, 500_000), rtt_ms, {"gap": gap}, way=LossyWay)
    toy.client.write(1 << 58)
    marks = []
    for lost in (losses // 5, losses // 5 + losses):
        while toy.out.lost < lost:
            toy.events.run(toy.events.now + 2 * toy.out.delay)
        marks.append((toy.events.now, toy.server.received))
        for records in toy.log.values():
            records.clear()
    (start, before), (end, after) = marks
    return (after - before) / MSS / ((end - start) / CHIPS_PER_S) * rtt_ms / 1000
