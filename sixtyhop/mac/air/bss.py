"""Where and when the frames of one AP and its stations are sent."""

from collections.abc import Sequence

from sixtyhop.core.time import CHIPS_PER_US
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.air.contention import Contention
from sixtyhop.mac.air.world import World
from sixtyhop.mac.airtime import AirtimeLedger
from sixtyhop.mac.frames.fields import node_address
from sixtyhop.mac.settings import MAX_SECONDARY_IDLE_US, MacSettings
from sixtyhop.mac.timing import CCA_DELAY
from sixtyhop.mac.traces import PeriodRecord
from sixtyhop.phy.edmg import LEGACY_PART
from sixtyhop.phy.medium import Ppdu
from sixtyhop.phy.spectrum import bonded_channel, from_db


class SecondarySensing:
    """To one node, a PPDU at `level` over its noise holds a secondary channel busy, and for `idle_chips` more."""

    __slots__ = ("idle_chips", "level", "node")

    def __init__(self, node: int, settings: MacSettings, noise_dbm: float) -> None:
        self.node = node
        self.level = from_db(settings.secondary_sense_dbm - noise_dbm)
        self.idle_chips = settings.secondary_idle_us * CHIPS_PER_US


class Bss:
    """A basic service set: a channel, and the times that its beacons announce.

    The AP writes the times, and everybody else reads them. They run on while the AP is off, since its stations
    keep to them until they give up.
    """

    __slots__ = (
        "_secondaries",
        "abft_trace",
        "address",
        "announces_sps",
        "bands",
        "bonded_channel",
        "cbap_is_short",
        "cbap_period",
        "cbap_until",
        "channel",
        "contention",
        "events",
        "header_until",
        "index",
        "interval",
        "interval_number",
        "ledger",
        "medium",
        "name",
        "next_tbtt",
        "opens_cbaps",
        "period_trace",
        "polls",
        "stations",
        "sweep_intervals",
        "sweeps_chips",
        "tbtt",
        "tsf_origin",
        "uses_sps",
        "waiting",
        "width",
        "world",
    )  # fmt: skip

    def __init__(
        self, world: World, index: int, channels: Sequence[int], settings: MacSettings, offset_us: int
    ) -> None:
        """`channels` are 2.16 GHz wide, and in their `bonding_order`."""
        self.world = world
        self.events = world.events
        #: The AP's node number.
        self.index = index
        self.name = world.propagation.sites[index].name
        self.address = node_address(index)
        #: The primary channel, which carries every PPDU, and on which stations contend.
        self.channel = channels[0]
        self.medium, self.contention = world.medium_for(index, self.channel)
        self._secondaries = [world.medium_for(index, each) for each in channels[1:]]
        for medium, _ in self._secondaries:
            medium.linger = MAX_SECONDARY_IDLE_US * CHIPS_PER_US
        self.width = len(channels)
        #: By width: where a PPDU that takes so many channels lies.
        self.bands = tuple(
            world.propagation.band(bonded_channel(min(channels[:width]), width))
            for width in range(1, self.width + 1)
        )
        self.bonded_channel = self.bands[-1].channel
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

    def widen(self, ppdu: Ppdu, width: int) -> None:
        """Put a PPDU that is about to be sent on the secondary channels too."""
        copies = []
        ppdu.width, mcs = width, ppdu.mcs if ppdu.mcs.width == 1 else LEGACY_PART
        for medium, _ in self._secondaries[: width - 1]:
            copy = Ppdu(ppdu.sender, ppdu.receiver, ppdu.beam, ppdu.start, ppdu.end, mcs, ppdu.nav)
            copy.width, copy.keep_until, copy.duplex_group = width, ppdu.keep_until, ppdu.duplex_group
            medium.send(copy, self.events.now)
            copies.append((medium, copy))
        ppdu.copies = tuple(copies)

    def contentions_under(self, ppdu: Ppdu) -> list[tuple[Contention, Ppdu]]:
        """That of each channel that it takes, with its part there."""
        parts = [(self._secondaries[place][1], copy) for place, (_, copy) in enumerate(ppdu.copies)]
        return [(self.contention, ppdu), *parts]

    def idle_width(self, sensing: SecondarySensing, beam: int, time: int, most: int) -> int:
        """The channels that a node may take at `time`: up to the first secondary that it has lately found busy."""
        width, since = 1, time - sensing.idle_chips
        for medium, _ in self._secondaries[: most - 1]:
            hearing = medium.hearing(sensing.node, beam)
            for ppdu in medium.recent:
                if (
                    ppdu.end > since
                    and ppdu.start + CCA_DELAY <= time
                    and hearing.power(ppdu) >= sensing.level
                ):
                    return width
            width += 1
        return width

    def tsf_us(self, time: int) -> int:
        return (time - self.tsf_origin) // CHIPS_PER_US

    def trace_period(self, start: int, end: int, kind: str, nodes: tuple[int, ...] = ()) -> None:
        """The `nodes` of an SP are its station, sender and receiver."""
        if self.period_trace.listeners:
            sites = self.world.propagation.sites
            self.period_trace.fire(
                PeriodRecord(start, end, self.name, kind, *[sites[node].name for node in nodes])
            )
