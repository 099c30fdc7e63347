"""What the senders at one end of an application report."""

from sixtyhop.core.trace import TraceSource


class TcpTraces:
    """Successive sockets share it. Each source fires at most once for the packets that one instant brings."""

    __slots__ = (
        "probes", "recoveries", "retransmission", "retransmissions", "rtt", "segments_sent", "timeout", "timeouts",
        "undone", "window",
    )  # fmt: skip

    def __init__(self, timeout: TraceSource | None = None) -> None:
        """`timeout` is the other end's source, if the two are to share it."""
        self.window = TraceSource(
            "(time in chips, cwnd in octets, ssthresh in octets or NEVER, octets in flight) after ACKs and timers"
        )
        self.rtt = TraceSource(
            "(time in chips, sample in chips, smoothed RTT in chips) when an RTT is measured"
        )
        self.retransmission = TraceSource(
            "(time in chips, 'fast', 'probe' or 'timeout', segments) when segments are sent again"
        )
        self.timeout = timeout or TraceSource(
            "(time in chips, RTO in chips) when a retransmission timer runs out"
        )
        #: Segments with data, a SYN or a FIN, each time that they are sent; and those that were sent before.
        self.segments_sent = self.retransmissions = 0
        #: Reductions of the window without a timeout; tail-loss probes, with new data or old; timeouts.
        self.recoveries = self.probes = self.timeouts = 0
        #: The recoveries and timeouts that proved needless.
        self.undone = 0
