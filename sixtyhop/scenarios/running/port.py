"""The way in and out for a program's own packets."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any, Final, TypeAlias

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.core.events import EventQueue
from sixtyhop.core.time import to_s
from sixtyhop.mac.frames.data import LLC_SNAP, MAX_MSDU_BYTES
from sixtyhop.mac.packets.account import Account
from sixtyhop.mac.packets.flow import Flow
from sixtyhop.scenarios.building.assembly import Assembly, StationFlow
from sixtyhop.scenarios.description.flows import ResolvedFlow, check_flow_name
from sixtyhop.scenarios.description.node_settings import refuse_too_many_flows
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.traffic.pushed import Pushed
from sixtyhop.scenarios.traffic.settings import TrafficSettings

#: Takes (time in s, number, packet).
OnDelivery: TypeAlias = Callable[[float, int, bytes | int], object]
#: Takes (time in s, number, reason).
OnDrop: TypeAlias = Callable[[float, int, str], object]

MAX_PACKET_BYTES: Final = MAX_MSDU_BYTES - len(LLC_SNAP)
#: Callbacks that answer their own drops so often at one instant will never let time pass.
_MAX_ROUNDS: Final = 1000


class Port:
    """A flow whose packets a program sends. `Simulation.open_port` makes one, and `name` is its row in the results.

    Each packet is either delivered, in order, or dropped. The callbacks say so once the MAC's step is over, at
    the same simulated time, so they may send again.
    """

    def __init__(
        self,
        name: str,
        events: EventQueue,
        flow: Flow,
        source: Pushed,
        on_delivery: OnDelivery | None,
        on_drop: OnDrop | None,
        call: Callable[[Callable[..., object], tuple[Any, ...]], None],
    ) -> None:
        self.name = name
        self._events = events
        self._flow = flow
        self._source = source
        self._on_delivery = on_delivery
        self._on_drop = on_drop
        self._call = call
        # (first packet, count, the reason for a drop) for each range that the program has yet to hear of.
        self._news: deque[tuple[int, int, str | None]] = deque()
        self._will_wake = self._is_closed = False
        self._sent_at = self._told_at = -1
        self._rounds = 0
        if on_delivery is not None:
            flow.account.delivery_trace.connect(lambda _, first, count: self._note(first, count, None))
        flow.account.loss_trace.connect(self._on_loss)

    def send(self, packet: bytes | int) -> int:
        """Queue an IP packet, or so many octets without content, and return its number. Numbers count from 0."""
        if self._is_closed:
            remedy = "Send before duration_s, and not in answer to a drop with the reason 'end'"
            raise InputError(f"the port '{self.name}' cannot send, as its run has ended", remedy)
        number = self._source.offer(self._events.now, packet if _is_plain(packet) else _checked(packet))
        self._admit()
        return number

    def send_alike(self, packet_bytes: int, count: int) -> None:
        """Many packets without content, at the cost of one. The caller vouches for their size."""
        self._source.offer_many(self._events.now, packet_bytes, count)
        self._admit()

    def _admit(self) -> None:
        events, queue = self._events, self._flow.queue
        was_empty = not queue.packets
        queue.look_again(events.now)
        if queue.lead and self._sent_at != events.now:
            # No sender may be looking when they arrive from the server.
            self._sent_at = events.now
            events.after(queue.lead, queue.admit, events.now + queue.lead)
        if was_empty and not self._will_wake:
            # The MAC may be in the middle of a step, and more packets may follow at this instant.
            self._will_wake = True
            events.after(0, self._wake)

    def _wake(self) -> None:
        self._will_wake = False
        self._flow.queue.wake()

    def _on_loss(self, _: int, reason: str, count: int, first: int) -> None:
        if reason == "queue":
            # One packet that is stuck would keep all later ones in memory.
            self._source.forget_contents(first, count)
        if self._on_drop is not None:
            self._note(first, count, reason)

    def _note(self, first: int, count: int, reason: str | None) -> None:
        if not self._news:
            self._events.after(0, self._call, self._tell, ())
        self._news.append((first, count, reason))

    def _tell(self) -> None:
        self._rounds = self._rounds + 1 if self._told_at == self._events.now else 0
        self._told_at = self._events.now
        if self._rounds > _MAX_ROUNDS:
            raise InputError(
                f"the queue of the port '{self.name}' is full, and on_drop keeps sending to it at the same instant",
                "Send again later, with Simulation.schedule",
            )
        news, self._news = self._news, deque()
        now_s, source = to_s(self._events.now), self._source
        for first, count, reason in news:
            for number in range(first, first + count):
                if reason is None and self._on_delivery is not None:
                    self._on_delivery(now_s, number, source.content(number) or source.payload_run(number)[0])
                elif reason is not None and self._on_drop is not None:
                    self._on_drop(now_s, number, reason)

    def _forget_before(self, packet: int) -> None:
        self._source.forget_before(min([packet, *(first for first, _, _ in self._news)]))

    def _close(self) -> None:
        """What is still under way when the run ends will never arrive."""
        if not self._is_closed:
            self._is_closed = True
            self._flow.queue.admit(self._events.now)
            unsettled = self._flow.account.unsettled(0, self._source.offered)
            self._news += [(first, end - first, "end") for first, end in unsettled]
            self._call(self._tell, ())


def _is_plain(packet: object) -> bool:
    size = len(packet) if type(packet) is bytes else packet
    return type(size) is int and 0 < size <= MAX_PACKET_BYTES


def _checked(packet: object) -> bytes | int:
    if isinstance(packet, bytes | bytearray | memoryview):
        plain: bytes | int = bytes(packet)
    elif isinstance(packet, Integral) and not isinstance(packet, bool):
        plain = int(packet)
    else:
        raise InputError(f"a port cannot send a {type(packet).__name__}", "Give bytes, or a number of octets")
    if not _is_plain(plain):
        size = plain if isinstance(plain, int) else len(plain)
        raise InputError(f"a packet of {size} octets fits no MSDU", f"Send 1 to {MAX_PACKET_BYTES} octets")
    return plain


def require_stations(roles: Mapping[str, str], names: Iterable[str], remedy_for_ap: str) -> None:
    """`roles` are those of all nodes, by name."""
    for name in names:
        if roles.get(name) == "ap":
            raise InputError(f"'{name}' is an AP", remedy_for_ap)
        if name not in roles:
            stations = (each for each, role in roles.items() if role != "ap")
            raise InputError(f"there is no station '{name}'", suggest(name, stations))


class Ports:
    """The ports of one run. `call(function, arguments)` runs a program's function outside the MAC's work."""

    def __init__(
        self,
        scenario: Scenario,
        assembly: Assembly,
        call: Callable[[Callable[..., object], tuple[Any, ...]], None],
    ) -> None:
        self._assembly = assembly
        self._roles = {node.name: node.role for node in scenario.nodes}
        self._call = call
        self._open: dict[Account, Port] = {}

    def open(
        self,
        ends: tuple[str | None, str | None],
        keys: dict[str, Any],
        on_delivery: OnDelivery | None,
        on_drop: OnDrop | None,
        kind: type[Pushed] = Pushed,
    ) -> tuple[Port, StationFlow]:
        """`keys` are those of a traffic table. The results belong to the sending station, or else the receiving."""
        for callback in (on_delivery, on_drop):
            if not (callback is None or callable(callback)):
                raise InputError(f"{callback!r} is not a function", "Pass the function without calling it")
        network, owner = self._assembly.network, self._owner(ends)
        direction, peer = ("downlink", None) if ends[0] is None else ("uplink", ends[1])
        taken = [each.name for each in self._assembly.flows if each.station.name == owner]
        if kind is Pushed:  # A host has as many as it has peers.
            refuse_too_many_flows(len(taken) + 1)
        settings = TrafficSettings().overridden(
            {"kind": "cbr", "rate_mbps": 1, "direction": direction, "peer": peer} | keys
        )
        described = ResolvedFlow(self._name(settings.name, owner, taken), direction, settings, "")
        source = kind(settings, network.events.now)
        each = self._assembly.add_flow(owner, described, source)
        port = Port(each.name, network.events, each.flow, source, on_delivery, on_drop, self._call)
        self._open[each.flow.account] = port
        return port, each

    def forget_before(self, account: Account, packet: int) -> None:
        self._open[account]._forget_before(packet)

    def close(self) -> None:
        for port in list(self._open.values()):
            port._close()

    def _owner(self, ends: tuple[str | None, str | None]) -> str:
        named = (end for end in ends if end is not None)
        require_stations(self._roles, named, "Name a station, or give None for the server")
        owner = ends[1] if ends[0] is None else ends[0]
        if owner is None or ends[0] == ends[1]:
            raise InputError("a port needs two different ends", "Name a station for one, and another or None")
        return owner

    @staticmethod
    def _name(wanted: str | None, owner: str, taken: list[str]) -> str:
        if wanted is None:
            names = ("port", *(f"port-{number}" for number in range(2, len(taken) + 2)))
            return next(name for name in names if name not in taken)
        check_flow_name(wanted)
        if wanted in taken:
            raise InputError(f"'{owner}' already has a flow called '{wanted}'", "Give the port another name")
        return wanted
