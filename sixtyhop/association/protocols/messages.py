"""The messages of the built-in agents. docs/element.md lists them.

Prices, gains and levels are in 1/1024 of a natural-log unit. A level is the log of a rate in Mbit/s.
"""

import math
from collections.abc import Iterable
from typing import Final, NamedTuple

from sixtyhop.association.distributed.wire import (
    I16,
    I32,
    PROBE,
    U8,
    U16,
    U32,
    Codec,
    Flag,
    MalformedElementError,
    Message,
    Node,
    message,
)

CROWD_SCALE: Final = 16


class Unhurried(Message):
    """The base of messages that may wait for a station's next SP."""

    __slots__ = ()

    @property
    def can_wait(self) -> bool:
        return True


@message(1)
class WatchList(Unhurried):
    """A client's request that its AP pass on these relays' notices."""

    relays: tuple[Node, ...]


@message(2)
class Room(Message):
    """The notice of an AP that is, or has been, nearly full: how many more stations it would accept."""

    places: U8


class Hop(NamedTuple):
    """A relay's link to an AP."""

    ap: Node
    level: I16


@message(16)
class ApPrice(Message):
    """The auction's AP notice."""

    price: I16
    members: U16


@message(17)
class RelayPrice(Message):
    """The auction's relay notice. `premium` is its price less its worth alone; `serial` counts changes."""

    serial: U16
    premium: I32
    holder: Node
    hops: tuple[Hop, ...]


@message(18)
class Bid(Message):
    """A client's bid for a relay."""

    premium: I32
    level: I16

    @property
    def precedence(self) -> int:
        return self.premium


@message(19)
class Answer(Message):
    """A relay's answer to a bid: yes if `holder` is the addressee, and otherwise no."""

    serial: U16
    premium: I32
    holder: Node


@message(20)
class Release(Message):
    """A client's return of the relay that it won."""


@message(21)
class Intent(Message):
    """How many stations the sender would bring to this AP at today's prices."""

    tick: U16
    weight: U8


@message(22)
class Claim(Message):
    """A request to move.

    `station` would take `weight` stations to `ap`. It passes through its present AP, which adds to `gain`.
    """

    serial: U8
    station: Node
    ap: Node
    weight: U8
    gain: I32


@message(23)
class Ruling(Message):
    """An AP's answer to a claim, with the load that it counted."""

    serial: U8
    station: Node
    granted: Flag
    members: U16


@message(24)
class Vacancy(Message):
    """A relay's call to the client whose bid has stood: it is free, and under `ap`."""

    ap: Node


@message(32)
class Crowd(Message):
    """The market's AP notice: the inverse of an unsatisfied station's share of time, in 1/16. 0: not full."""

    crowd: U16

    @property
    def price(self) -> float:
        """The marginal cost d(n ln n) in natural-log units, as the auction's APs would state it."""
        return 1 + math.log(self.crowd / CROWD_SCALE) if self.crowd else 0.0


@message(33)
class Offer(Message):
    """The market's relay notice. `asks` are its client's, and there are none if it is free."""

    ap: Node
    level: I16
    asks: tuple[I16, ...]


@message(34)
class Standing(Message):
    """A client's word to its relay: its link and its demand, as levels, and its standing bid.

    `asks[n]` is the least that is lost if it leaves, and at most n more clients leave theirs to make room.
    The list ends where a longer chain would not help.
    """

    level: I16
    demand: I16
    asks: tuple[I16, ...]


class Step(NamedTuple):
    """One station's part in a deal. A need is the log of the share of time that would satisfy it."""

    station: Node
    old_ap: Node
    old_need: I16
    ap: Node
    relay: Node
    need: I16


@message(35)
class Deal(Message):
    """A chain of moves, passed from party to party. `gain` is the sum of what they have each added.

    `bid` is the same with AP time at the prices heard: what it can pay to have the last relay's client leave.
    `level` is that relay's level as its bidder knew it, and `visited` counts the APs passed so far.
    """

    serial: U8
    gain: I32
    bid: I32
    level: I16
    visited: U8
    steps: tuple[Step, ...]

    @property
    def can_wait(self) -> bool:
        """A deal that keeps nobody else waiting."""
        return len(self.steps) == 1 and self.steps[0].relay < 0


@message(36)
class Verdict(Message):
    """The fate of the deal that `proposer` numbered `serial`. To a station, `granted` means: move now."""

    proposer: Node
    serial: U8
    granted: Flag
    busy: Flag

    @property
    def can_wait(self) -> bool:
        return not self.granted and not self.busy


@message(37)
class Wish(Unhurried):
    """A move that does not pay alone.

    A station of `ap` would move to the addressee, but for a loss of `-estimate`. An `ap` of -1 withdraws it.
    """

    ap: Node
    estimate: I16


class Waiter(NamedTuple):
    """One wish, as an AP's notice lists it."""

    station: Node
    ap: Node
    estimate: I16


@message(38)
class Waiting(Message):
    """An AP's notice of the wishes that it holds."""

    waiters: tuple[Waiter, ...]


@message(48)
class Standby(Message):
    """A free relay's notice: its AP, and the probability of line of sight to it in 1/1024."""

    ap: Node
    chance: U16


@message(49)
class BackupBid(Unhurried):
    """A bid for a backup place at this AP, through `relay` if there is one. An amount of 0 gives it back."""

    serial: U8
    relay: Node
    amount: U16


class Quote(NamedTuple):
    """The price of a backup through one relay."""

    relay: Node
    price: U16


@message(50)
class BackupAnswer(Message):
    """Whether the bid `serial` holds a place, the price of a place, and the relays that cost more."""

    serial: U8
    held: Flag
    price: U16
    quotes: tuple[Quote, ...]

    @property
    def can_wait(self) -> bool:
        """A station that has lost its place must hear so before its successor takes it."""
        return self.held


class Measurement(NamedTuple):
    """A link's rate, 0 if it is gone; its SNR in 1/64 dB; its chance of line of sight in 1/255.

    The rate counts in 1/8 Mbit/s up to 8 Gbit/s, and from there in 32 Mbit/s.
    """

    peer: Node
    rate: U16
    snr: I16
    los: U8


@message(64)
class Report(Unhurried):
    """A station's report to the controller of the links that have changed. With `more`, another part follows."""

    serial: U8
    more: Flag
    links: tuple[Measurement, ...]


@message(65)
class Receipt(Unhurried):
    """The controller's acknowledgement of a `Report`."""

    serial: U8


@message(66)
class Order(Message):
    """The controller's choice of a station's path. Without an AP: stay associated, but carry no data."""

    ap: Node
    relay: Node


@message(67)
class BackupOrder(Unhurried):
    """The controller's choice of a station's backup."""

    ap: Node
    relay: Node


@message(68)
class Dismissal(Message):
    """An order to a relay to let its client go."""


@message(69)
class TurnedAway(Message):
    """A relay to its AP: the unserved stations that have asked for it. Each `peer` is one of those."""

    links: tuple[Measurement, ...]


@message(70)
class Census(Message):
    """An AP's notice under a distributed policy: some station is unserved, so report your links."""


@message(71)
class Expulsion(Message):
    """An order to a station to give up its place, and scan."""


@message(72)
class Fallback(Message):
    """A station's backup, and whether it is on one. `lost` is the peer of a link that has just failed, or -1."""

    serial: U8
    lost: Node
    has_failed_over: Flag
    ap: Node
    relay: Node

    @property
    def can_wait(self) -> bool:
        return self.lost < 0 and not self.has_failed_over


@message(73)
class Alert(Message):
    """A `Report` that cannot wait. Here and below, `time` is the sender's, in 0.1 ms."""

    serial: U8
    more: Flag
    time: U32
    links: tuple[Measurement, ...]


class FlowState(NamedTuple):
    """A flow's category by priority, its deadline and delay in us, its rate in kbit/s, and its queue in octets."""

    is_uplink: Flag
    category: U8
    deadline: U32
    rate: U32
    queue: U32
    delay: U32


@message(74)
class FlowReport(Message):
    """A station's flows from the place `first` on, of `count` in all."""

    time: U32
    is_hurried: Flag
    first: U16
    count: U16
    flows: tuple[FlowState, ...]

    @property
    def can_wait(self) -> bool:
        return not self.is_hurried


@message(75)
class PoseReport(Message):
    """A station's position in mm, and its orientation in 1/100 degree."""

    time: U32
    is_hurried: Flag
    x: I32
    y: I32
    z: I32
    yaw: I16
    pitch: I16
    roll: I16

    @property
    def can_wait(self) -> bool:
        return not self.is_hurried


@message(76)
class Setback(Message):
    """An `Order` to take this path has failed."""

    serial: U8
    time: U32
    ap: Node
    relay: Node
    reason: U8


AUCTION: Final = (ApPrice, RelayPrice, Bid, Answer, Release, Intent, Claim, Ruling, Vacancy)
MARKET: Final = (Crowd, Offer, Standing, Deal, Verdict, Wish, Waiting)
BACKUP: Final = (Standby, BackupBid, BackupAnswer)
CENTRAL: Final = (Report, Receipt, Order, BackupOrder, Dismissal, TurnedAway, Census, Expulsion, Fallback)
SUBSCRIBED: Final = (Alert, FlowReport, PoseReport, Setback)
TRANSPORT: Final = (WatchList, Room)
BUILT_IN: Final = (*TRANSPORT, *AUCTION, *MARKET, *BACKUP, *CENTRAL, *SUBSCRIBED)


def describe(content: bytes, more_kinds: Iterable[type[Message]] = ()) -> str:
    """One line that says what an element holds. It knows the built-in agents' messages, and never raises."""
    try:
        envelopes = Codec((*BUILT_IN, *more_kinds)).parse(bytes(content))
    except MalformedElementError as error:
        return f"malformed ({error})"
    parts = []
    for origin, destination, value in envelopes:
        route = "" if origin < 0 else f"{origin}: " if destination < 0 else f"{origin} to {destination}: "
        parts.append(f"{route}{value!r}")
    return "; ".join(parts) or ("probe" if content[0] == PROBE else "no notices")
