"""A path of the tests' own: a rate, a delay, a queue, and a fate for each packet."""

from collections import Counter, deque

from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import CHIPS_PER_MS, CHIPS_PER_US, NEVER
from sixtyhop.transport.circuit import Circuit
from sixtyhop.transport.congestion.registry import congestion_factory
from sixtyhop.transport.options import TcpOptions
from sixtyhop.transport.segments import ACK
from sixtyhop.transport.traces import TcpTraces

MS = CHIPS_PER_MS
MSS = 1000
#: A fate is the extra delay of each copy that arrives.
PASS, LOSE, DOUBLE = (0,), (), (0, 0)


class Way:
    """One direction. With `in_runs`, packets of one run that arrive together stay a run.

    `sent` has (time, packet) for each packet. Arrivals wait for the next multiple of `slot`, as in a PPDU.
    """

    def __init__(self, events, delay, fate=None, rate_mbps=None, queue=NEVER, slot=1, in_runs=True):
        self.events, self.delay, self.fate = events, delay, fate
        self.rate_mbps, self.queue, self.slot, self.in_runs = rate_mbps, queue, slot, in_runs
        self.sent = []
        self.overflows = 0
        self.on_arrival = lambda run: None
        self._leaving = deque()
        self._due = {}

    def send(self, run):
        now = self.events.now
        for index in range(run.count):
            packet = run.part(index, 1)
            self.sent.append((now, packet))
            left_at = self._leave(now, packet)
            for extra in () if left_at is None else self.fate(now, packet) if self.fate else PASS:
                at = -(-(left_at + self.delay + extra) // self.slot) * self.slot
                if at not in self._due:
                    self.events.at(at, self._arrive, at)
                pieces = self._due.setdefault(at, [])
                if self.in_runs and pieces and pieces[-1][0] is run and sum(pieces[-1][1:]) == index:
                    pieces[-1][2] += 1
                else:
                    pieces.append([run, index, 1])

    def _leave(self, now, packet):
        if self.rate_mbps is None:
            return now
        leaving = self._leaving
        while leaving and leaving[0] <= now:
            leaving.popleft()
        if len(leaving) >= self.queue:
            self.overflows += 1
            return None
        airtime = round(8 * packet.packet_bytes() * CHIPS_PER_US / self.rate_mbps)
        leaving.append((leaving[-1] if leaving else now) + airtime)
        return leaving[-1]

    def _arrive(self, at):
        runs = []
        for run, index, count in self._due.pop(at):
            # A copy, since joining changes it.
            part = copy_of(run.part(index, count))
            if not (self.in_runs and runs and runs[-1].absorb(part)):
                runs.append(part)
        for place, run in enumerate(runs, 1):
            self.on_arrival(run)
            run.heading.deliver(run, place == len(runs) or runs[place].heading is not run.heading)


def copy_of(run):
    run.count += 1
    copy = run.part(0, run.count - 1)
    run.count -= 1
    return copy


def script(fates):
    """A fate for data: the listed fates of a segment's first sendings, by its number. Others pass."""
    left = {number: list(each) for number, each in fates.items()}

    def fate(now, packet):
        own = left.get(packet.sequence // MSS) if packet.payload_bytes else None
        return own.pop(0) if own else PASS

    return fate


def losing(*numbers):
    return {"fate": script({number: [LOSE] * numbers.count(number) for number in numbers})}


def outage(start_ms, end_ms, holds=False):
    def fate(now, packet):
        if not start_ms * MS <= now < end_ms * MS:
            return PASS
        return (end_ms * MS - now,) if holds else LOSE

    return {"fate": fate}


class Log(dict):
    """The records of one end's traces, by the source's name."""

    def __init__(self, traces):
        for name in ("window", "rtt", "retransmission", "timeout"):
            records = self[name] = []
            getattr(traces, name).connect(lambda *record, records=records: records.append(record))


def options(congestion="newreno", window=1000, initial=10, min_rto_ms=200, params=None):
    """Windows are in segments."""
    make = congestion_factory(congestion, params) if isinstance(congestion, str) else congestion
    return TcpOptions(MSS, window * MSS, make, initial, min_rto_ms * MS)


class Toy:
    """One connection, whose client sends over `out` and is answered over `back`."""

    def __init__(self, tcp=None, rtt_ms=20, out=None, back=None, way=Way, **both):
        self.events = EventQueue()
        delay = round(rtt_ms * MS / 2)
        self.out = way(self.events, delay, **both | (out or {}))
        self.back = way(self.events, delay, **both | (back or {}))
        self.circuit = Circuit(self.events, tcp or options(), self.out, self.back, 5001)
        self.traces, self.server_traces = TcpTraces(), TcpTraces()
        self.log = Log(self.traces)
        self.client, self.server = self.circuit.connect(self.traces, self.server_traces)

    def run(self, until_ms):
        self.events.run(round(until_ms * MS))
        return self

    def write_at(self, time_ms, segments):
        self.events.at(round(time_ms * MS), self.client.write, round(segments * MSS))

    def data(self):
        """(time in ms, number from 0) of each data segment that the client has sent."""
        return [(time / MS, each.sequence // MSS) for time, each in self.out.sent if each.payload_bytes]

    def repeats(self):
        seen = set()
        return [(time, number) for time, number in self.data() if number in seen or seen.add(number)]

    def rounds(self):
        """How many data segments the client has sent at each time in ms."""
        return dict(Counter(time for time, _ in self.data()))

    def window(self, time_ms):
        """cwnd and ssthresh at that time, in segments."""
        _, size, threshold, _ = [each for each in self.log["window"] if each[0] <= time_ms * MS][-1]
        return size / MSS, None if threshold == NEVER else threshold / MSS

    def acks(self):
        """(time in ms, ACK, SACK blocks) of the server's ACKs after the handshake, in segments."""
        return [
            (time / MS, each.ack / MSS, [(start / MSS, end / MSS) for start, end in each.blocks])
            for time, each in self.back.sent
            if each.flags == ACK
        ]

    def counts(self):
        return self.traces.recoveries, self.traces.probes, self.traces.timeouts, self.traces.undone


def sending(segments, *arguments, **keywords):
    """The handshake ends at 20 ms, and the first window goes then."""
    toy = Toy(*arguments, **keywords)
    toy.client.write(round(segments * MSS))
    return toy
