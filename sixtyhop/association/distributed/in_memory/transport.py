"""What the in-memory transports share: agents, an event queue, encoding, loss and duplication."""

import heapq
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, Final

from sixtyhop.association.distributed.agent import (
    NONE,
    Actions,
    Agent,
    Move,
    Outcome,
    Protocol,
)
from sixtyhop.association.distributed.dispatch import Dispatcher
from sixtyhop.association.distributed.in_memory.world import InMemoryNetwork
from sixtyhop.association.distributed.wire import Codec, Envelope, Message
from sixtyhop.core.blame import Culprit
from sixtyhop.core.errors import PluginError

# Far beyond any protocol that ends, and short of filling the memory or hanging.
_MOST_EVENTS_PER_NODE: Final = 1_000
_MOST_MOVES_PER_TICK: Final = 1_000


class Transport(ABC):
    """The base of the in-memory transports, which run some protocols side by side.

    Receivers get decoded bytes, never the sender's object.
    """

    def __init__(
        self,
        network: InMemoryNetwork,
        protocols: Sequence[Protocol],
        *,
        loss: float = 0.0,
        duplication: float = 0.0,
    ) -> None:
        self.network = network
        self.views = network.views
        self.loss = loss
        self.duplication = duplication
        self.codec = Codec(kind for protocol in protocols for kind in protocol.messages)
        self.agents = [[protocol.agent(view.role) for protocol in protocols] for view in self.views]
        self.notices: list[dict[type[Message], Message]] = [{} for _ in self.views]
        #: Unicasts sent, by the name of their type.
        self.sent: Counter[str] = Counter()
        #: (time, station, ap, relay) of each move that an agent asked for and got.
        self.moves: list[tuple[float, int, int, int]] = []
        self.now = 0.0
        self._owner = {kind: i for i, protocol in enumerate(protocols) for kind in protocol.messages}
        self._uniform = network.streams.draws("", "transport").uniform
        self._events: list[tuple[float, tuple[float, int], int, Callable[..., None], tuple[Any, ...]]] = []
        self._scheduled = 0
        self._moving: set[int] = set()
        self._moves_this_tick = [0] * len(self.views)
        self._dispatcher = Dispatcher(
            [view.role for view in self.views],
            self.codec,
            self.notices,
            self._culprit,
            send=self._send,
            on_notices=self._notices_changed,
            on_watch=self._count_watch,
            move=self._move,
            keep_backup=self._keep_backup,
        )

    @abstractmethod
    def _carry(self, origin: int, destination: int, content: bytes, precedence: int) -> None:
        """Schedule `_receive` for one copy of a unicast."""

    @abstractmethod
    def _notices_changed(self, node: int) -> None: ...

    @abstractmethod
    def _begin_move(self, node: int, move: Move) -> None:
        """Schedule `_end_move`."""

    def _after(
        self, delay: float, call: Callable[..., None], *arguments: Any, order: tuple[float, int] = (0, 0)
    ) -> None:
        if len(self._events) > _MOST_EVENTS_PER_NODE * len(self.views):
            raise PluginError(
                f"its messages multiply without end: {len(self._events):,} are under way",
                "Do not answer every message with several",
            )
        self._scheduled += 1
        heapq.heappush(self._events, (self.now + delay, order, self._scheduled, call, arguments))

    def _run_until(self, time: float) -> None:
        events = self._events
        while events and events[0][0] <= time:
            self.now, _, _, call, arguments = heapq.heappop(events)
            call(*arguments)

    def _happens(self, chance: float) -> bool:
        return chance > 0 and self._uniform() < chance

    def _tick(self, node: int, tick: int) -> None:
        view = self.views[node]
        view.tick, self._moves_this_tick[node] = tick, 0
        for agent in self.agents[node]:
            self._act(node, agent, agent.on_tick(view))

    def _receive(self, node: int, content: bytes) -> None:
        self._hand_over(node, self.codec.decode(content))

    def _hand_over(self, node: int, envelopes: Sequence[Envelope]) -> None:
        view, agents, owner = self.views[node], self.agents[node], self._owner
        for origin, _, message in envelopes:
            if origin != node:
                agent = agents[owner[type(message)]]
                if actions := agent.on_message(view, origin, message):
                    self._act(node, agent, actions)

    def _end_move(self, node: int, move: Move, fails: bool = False) -> None:
        self._moving.discard(node)
        self._moves_this_tick[node] += 1
        if self._moves_this_tick[node] > _MOST_MOVES_PER_TICK:
            raise PluginError(
                f"station {node} answers each outcome with another Move, without end",
                "Try again on a later tick",
            )
        view = self.views[node]
        succeeded = not fails and self.network.allows(node, move.ap, move.relay)
        changes = view.relay != move.relay or (move.relay == NONE and view.ap != move.ap)
        if succeeded and changes:
            self.network.place(node, move.ap, move.relay)
            self.moves.append((self.now, node, view.ap, view.relay))
        passenger = view.client if succeeded and changes else NONE
        self._tell(node, Outcome(view.ap if succeeded else move.ap, move.relay, succeeded))
        if passenger != NONE:
            self._tell(passenger, Outcome(view.ap, node, True, requested=False))

    def _tell(self, node: int, outcome: Outcome) -> None:
        for agent in self.agents[node]:
            self._act(node, agent, agent.on_moved(self.views[node], outcome))

    def _act(self, node: int, agent: Agent, actions: Actions) -> None:
        if actions:
            self._dispatcher.act(self.views[node].node, agent, list(actions))

    def _culprit(self, node: int) -> Culprit:
        view = self.views[node]
        return Culprit(f"the agent of {view.role} {node} at tick {view.tick}")

    def _send(self, node: int, to: int, message: Message) -> None:
        content = self.codec.encode_unicast(node, to, message)
        self.sent[type(message).__name__] += 1
        for _ in range(1 + self._happens(self.duplication)):
            if not self._happens(self.loss):
                self._carry(node, to, content, message.precedence)

    def _count_watch(self, node: int) -> None:
        self.sent["Watch"] += 1

    def _move(self, node: int, agent: Agent, move: Move) -> None:
        if node not in self._moving:
            self._moving.add(node)
            self._begin_move(node, move)

    def _keep_backup(self, node: int, ap: int, relay: int) -> None:
        view = self.views[node]
        view.backup_ap, view.backup_relay = ap, relay
        view.version += 1
