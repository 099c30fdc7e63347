"""The protocol through which clients on the air hear of loads and relays, and make a learner's moves."""

from collections.abc import Callable, Iterator

import numpy as np

from sixtyhop.association.distributed.agent import (
    MAX_WATCHED,
    NONE,
    Action,
    Actions,
    Agent,
    Move,
    Publish,
    View,
    Watch,
)
from sixtyhop.association.distributed.policy import DistributedPolicy
from sixtyhop.association.distributed.wire import U16, Flag, Message, Node, message
from sixtyhop.scenarios.learning import features


@message(128)
class Load(Message):
    stations: U16


@message(129)
class RelayState(Message):
    ap: Node
    onward_mbps: U16
    taken: Flag


class _Ap(Agent):
    def on_tick(self, view: View) -> Actions:
        return [Publish(Load(len(view.members)))]


class _Relay(Agent):
    def on_tick(self, view: View) -> Actions:
        link = view.ap_links.get(view.ap)
        return [Publish(RelayState(view.ap, round(link.rate_mbps) if link else 0, view.client != NONE))]


class Client(Agent):
    """`enrol` is told of it at each tick: a station that is switched on again has a new agent."""

    def __init__(self, enrol: Callable[[int, "Client"], None]) -> None:
        self._enrol = enrol
        self._loads: dict[int, int] = {}
        self._relays: dict[int, RelayState] = {}
        #: The peer that it will move to at its next tick.
        self.wish = NONE

    def on_tick(self, view: View) -> Iterator[Action]:
        self._enrol(view.node, self)
        fastest = sorted(view.relay_links, key=lambda relay: -view.relay_links[relay].rate_mbps)
        yield Watch(tuple(sorted(fastest[:MAX_WATCHED])))
        wish, self.wish = self.wish, NONE
        if wish in view.ap_links:
            yield Move(wish)
        elif wish in view.relay_links:
            yield Move(self._relays[wish].ap if wish in self._relays else NONE, wish)

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if isinstance(message, Load):
            self._loads[sender] = message.stations
        elif isinstance(message, RelayState):
            self._relays[sender] = message
        return None

    def observe(self, view: View, peers: int) -> features.Observation:
        """Its own measurements, and the notices that it last heard. What it has not heard is 0."""
        values = np.zeros((peers, len(features.FEATURES)))
        used = view.peer
        for peer, link in (view.ap_links | view.relay_links).items():
            ap, onward_mbps, taken = peer, 0, False
            if state := self._relays.get(peer):
                ap, onward_mbps, taken = state.ap, state.onward_mbps, state.taken
            values[peer] = (
                link.rate_mbps,
                link.snr_db,
                peer == used,
                self._loads.get(ap, 0),
                onward_mbps,
                taken,
            )
        return features.observation(values)


class LearningClients(DistributedPolicy):
    messages = (Load, RelayState)

    def __init__(self) -> None:
        super().__init__()
        self._clients: dict[int, Client] = {}

    def client(self, node: int) -> Client:
        """Until its first tick, one that has heard nothing and makes no move."""
        return self._clients.get(node) or self.client_agent()

    def ap_agent(self) -> Agent:
        return _Ap()

    def relay_agent(self) -> Agent:
        return _Relay()

    def client_agent(self) -> Client:
        return Client(self._clients.__setitem__)
