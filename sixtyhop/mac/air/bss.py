"""Where and when the frames of one AP and its stations are sent."""

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.air.world import World
from sixtyhop.mac.airtime import AirtimeLedger
from sixtyhop.mac.frames.fields import node_address
from sixtyhop.mac.settings import MacSettings
from sixtyhop.mac.traces import PeriodRecord


class Bss:
    """A basic service set: a channel, and the times that its beacons announce.

    The AP writes the times, and everybody else reads them. They run on while the AP is off, since its stations
    keep to them until they give up.
    """

    __slots__ = (
        "abft_trace", "address", "announces_sps", "cbap_is_short", "cbap_period", "cbap_until", "channel",
        "contention", "events", "header_until", "index", "interval", "interval_number", "ledger", "medium", "name",
        "next_tbtt", "opens_cbaps", "period_trace", "polls", "stations", "sweep_intervals", "sweeps_chips", "tbtt",
        "tsf_origin", "uses_sps", "waiting", "world",
    )  # fmt: skip

    def __init__(self, world: World, index: int, channel: int, settings: MacSettings, offset_us: int) -> None:
        self.world = world
        self.events = world.events
        #: The AP's node number.
        self.index = index
        self.name = world.propagation.sites[index].name
        self.address = node_address(index)
        self.channel = channel
        self.medium, self.contention = world.medium_for(index, channel)
        self.ledger = AirtimeLedger(world.options.measure_from)
        self.period_trace = TraceSource("a PeriodRecord as each part of a beacon interval begins")
        self.abft_trace = TraceSource("an AbftRecord after each A-BFT in which a station swept")
        self.uses_sps = settings.access == "sp"
        self.polls = self.uses_sps and settings.sp_kind == "dynamic"
        self.announces_sps = self.uses_sps and not self.polls
        self.interval = world.interval
        self.cbap_period = world.cbap_period
        self.interval_number = -1
        self.next_tbtt = offset_us * CHIPS_PER_US
        self.tbtt = self.next_tbtt - self.interval
        self.header_until = self.cbap_until = 0
        self.cbap_is_short = self.uses_sps
        #: If this interval has no CBAP, the only way to reach the AP is its A-BFT.
        self.opens_cbaps = False
        #: The beacon intervals that a whole sweep of the AP takes.
        self.sweep_intervals = 1
        #: From the TBTT to the end of the relays' sweeps, in the last plan.
        self.sweeps_chips = 0
        #: By number: the stations that keep to these times, and the nodes that have business in its CBAPs.
        self.stations: dict[int, None] = {}
        self.waiting: dict[int, None] = {}
        #: When its TSF was 0, which is a TBTT. That changes when the AP restarts.
        self.tsf_origin = self.tbtt

    def tsf_us(self, time: int) -> int:
        return (time - self.tsf_origin) // CHIPS_PER_US

    def trace_period(self, start: int, end: int, kind: str, nodes: tuple[int, ...] = ()) -> None:
        """The `nodes` of an SP are its station, sender and receiver."""
        if self.period_trace.listeners:
            sites = self.world.propagation.sites
            self.period_trace.fire(
                PeriodRecord(start, end, self.name, kind, *[sites[node].name for node in nodes])
            )
