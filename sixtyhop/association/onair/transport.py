"""Runs agents on the MAC. An agent learns of others only from the decoded bytes of frames and the backbone."""

from collections.abc import Callable, Sequence
from typing import Any, Final, cast

from sixtyhop.association.distributed.agent import (
    NONE,
    Agent,
    Move,
    Outcome,
    Protocol,
    View,
    peer_of,
)
from sixtyhop.association.distributed.dispatch import Dispatcher
from sixtyhop.association.distributed.wire import PROBE, UNICAST, VERSION, Codec, Envelope, Message
from sixtyhop.association.onair.notices import NoticeBoard
from sixtyhop.association.onair.numbering import number_of
from sixtyhop.association.onair.routing import Router
from sixtyhop.association.onair.views import Views
from sixtyhop.association.protocols.messages import TRANSPORT, Room, WatchList
from sixtyhop.association.registry import blamed
from sixtyhop.core.blame import Culprit
from sixtyhop.core.time import CHIPS_PER_MS, to_s
from sixtyhop.core.trace import TraceSource
from sixtyhop.mac.ap.access_point import AccessPoint
from sixtyhop.mac.network import Network
from sixtyhop.mac.node import Node
from sixtyhop.mac.station.station import Station
from sixtyhop.mac.upper import Upper

#: A list of relays to watch gets no answer, so it is repeated this often.
_WATCH_REPEAT_TICKS: Final = 16
#: A move that cannot even begin fails after this long, so that an agent which tries again lets time pass.
_REFUSAL_CHIPS: Final = CHIPS_PER_MS
#: An AP posts its room from the time when it first has fewer free places than this.
_FEW_PLACES: Final = 8


class AirTransport(Upper):
    """Runs some protocols side by side. `loss` strikes once for each message, at the node that would read it."""

    probe_content = bytes((PROBE, VERSION))

    def __init__(
        self, network: Network, views: Views, protocols: Sequence[Protocol], loss: float, policy_name: str
    ) -> None:
        self.network = network
        self.views = views
        self.codec = Codec([*TRANSPORT, *(kind for protocol in protocols for kind in protocol.messages)])
        self.board = NoticeBoard(network, self.codec)
        self.message_trace = TraceSource("(time in chips, sender, addressee, message) when a unicast is sent")
        #: Unicasts that agents have sent.
        self.messages = 0
        self._protocols = protocols
        self._policy_name = policy_name
        self._owner = {kind: place for place, protocol in enumerate(protocols) for kind in protocol.messages}
        self._router = Router(network, self._deliver)
        self._loss = loss
        self._loss_draws = [network.streams.draws(node.name, "signalling loss") for node in network.nodes]
        self._agents = [self._new_agents(node) for node in network.nodes]
        self._ticks = [0] * len(network.nodes)
        self._moves: dict[Station, tuple[Move, Agent]] = {}
        self._dispatcher = Dispatcher(
            [node.role for node in network.nodes],
            self.codec,
            self.board.published,
            self._culprit,
            send=self._send,
            on_notices=self._notices_changed,
            on_watch=self._send_watch_list,
            move=self._move,
            keep_backup=self._keep_backup,
        )

    def send(self, origin: Node, destination: Node, message: Message) -> None:
        self.messages += 1
        events = self.network.events
        if self.message_trace.listeners:
            self.message_trace.fire(events.now, origin.name, destination.name, message)
        content = self.codec.encode_unicast(origin.index, destination.index, message)
        if origin is destination:
            events.after(_REFUSAL_CHIPS, self._router.forward, origin, destination, content, False)
        else:
            self._router.originate(origin, destination, content, message.can_wait)

    def silence(self, node: Node, protocol: Protocol) -> None:
        """The node takes no more part in that protocol."""
        self._agents[node.index][self._protocols.index(protocol)] = Agent()

    # What the MAC asks and tells

    def on_start(self) -> None:
        for station in self.network.stations:
            self.views.of_station(station)

    def beacon_contents(self, ap: AccessPoint) -> Sequence[bytes]:
        view = self.views.of_ap(ap, with_rates=True)
        self._hand_over(ap, view, [Envelope(origin, NONE, each) for origin, each in self._on_board(ap, view)])
        self._tick(ap, view)
        if view.room < _FEW_PLACES or Room in self.board.published[ap.index]:
            self._dispatcher.publish(ap.index, Room(min(view.room, _FEW_PLACES)))
        return self.codec.encode_notices(self._on_board(ap, view))

    def announce_contents(self, ap: AccessPoint, station: Station) -> Sequence[bytes]:
        return self.board.announce_contents(ap, station)

    def on_notices(self, station: Station, sender: Node, contents: Sequence[bytes], of_beacon: bool) -> None:
        if station.legacy:
            return
        view = self.views.of_station(station)
        envelopes: list[Envelope] = []
        is_whole = True
        for content in contents:
            if self._loss and self._misses(station):
                is_whole = False
            else:
                envelopes += self.codec.decode(content)
        self._hand_over(station, view, envelopes)
        if of_beacon and is_whole and station.role == "relay" and sender is station.ap:
            self.board.check_echo(
                station, [each.message for each in envelopes if each.origin == station.index]
            )

    def on_vendor(self, receiver: Node, sender: Node, content: bytes) -> None:
        if content[0] == UNICAST:
            for _, destination, message in self.codec.decode(content):
                self._router.forward(
                    receiver, self.network.nodes[destination], content, message.can_wait, sender
                )
        elif content[0] != PROBE and isinstance(receiver, AccessPoint) and not self._misses(receiver):
            self.board.lodge(receiver, sender.index, self.codec.decode(content))

    def on_tick(self, station: Station) -> None:
        if station.legacy:
            return
        view = self.views.of_station(station)
        self._tick(station, view)
        is_due = (view.tick + station.index) % _WATCH_REPEAT_TICKS == 0
        if is_due and self._dispatcher.watched(station.index):
            self._send_watch_list(station.index)

    def on_path(self, station: Station, succeeded: bool, ordered: bool) -> None:
        if station.legacy:
            return
        if succeeded and station.role == "relay" and self.board.published[station.index]:
            self.network.events.after(0, self.board.send, station)
        move, mover = self._moves.pop(station, (None, None)) if ordered else (None, None)
        if move is not None and not succeeded:
            outcome = Outcome(move.ap, move.relay, False)
        elif succeeded:
            outcome = Outcome(number_of(station.ap), number_of(station.relay), True, move is not None)
        elif ordered:
            return
        else:
            outcome = Outcome(NONE, NONE, False, False)
        # The MAC is in the middle of its own reaction, which comes first.
        self.network.events.after(0, self._tell, station, outcome, mover)

    def on_switched(self, node: Node) -> None:
        self._agents[node.index] = self._new_agents(node)
        self.board.forget(node.index)
        self._dispatcher.forget_watches(node.index)
        if isinstance(node, Station):
            self._moves.pop(node, None)

    # Calling agents

    def _new_agents(self, node: Node) -> list[Agent]:
        agents, culprit = [], self._culprit(node.index)
        for protocol in self._protocols:
            agent: object = culprit.call(protocol.agent, node.role)
            if not isinstance(agent, Agent):
                raise culprit.fault(f"is {agent!r}, not an Agent", f"Return one from {node.role}_agent")
            agents.append(agent)
        return agents

    def _on_board(self, ap: AccessPoint, view: View) -> list[tuple[int, Message]]:
        return self.board.of_bss(ap, view.neighbours)

    def _view(self, node: Node) -> View:
        if isinstance(node, Station):
            return self.views.of_station(node)
        return self.views.of_ap(self.network.aps[node.index], with_rates=False)

    def _misses(self, node: Node) -> bool:
        return self._loss > 0 and self._loss_draws[node.index].uniform() < self._loss

    def _tick(self, node: Node, view: View) -> None:
        view.tick = self._ticks[node.index]
        self._ticks[node.index] += 1
        for agent in self._agents[node.index]:
            self._call(node, agent, agent.on_tick, view)

    def _tell(self, station: Station, outcome: Outcome, mover: Agent | None) -> None:
        """To the other agents, the mover's success is a change that they did not ask for."""
        for agent in self._agents[station.index] if station.alive else ():
            is_bystander = outcome.requested and agent is not mover
            if outcome.succeeded or not is_bystander:
                told = Outcome(outcome.ap, outcome.relay, True, False) if is_bystander else outcome
                self._call(station, agent, agent.on_moved, self.views.of_station(station), told)

    def _deliver(self, node: Node, content: bytes, crossed_air: bool) -> None:
        if (isinstance(node, Station) and node.legacy) or (crossed_air and self._misses(node)):
            return
        for origin, _, message in self.codec.decode(content):
            if type(message) is WatchList:
                self.board.watched[origin] = message.relays
            else:
                agent = self._agents[node.index][self._owner[type(message)]]
                self._call(node, agent, agent.on_message, self._view(node), origin, message)

    def _hand_over(self, node: Node, view: View, envelopes: Sequence[Envelope]) -> None:
        agents, owner, own = self._agents[node.index], self._owner, node.index
        for origin, _, message in envelopes:
            if type(message) is Room:
                if view.role != "ap" and view.ap_room.get(origin) != message.places:
                    view.ap_room[origin] = message.places
                    view.version += 1
            elif origin != own:
                agent = agents[owner[type(message)]]
                try:
                    answer: Any = agent.on_message(view, origin, message)
                    actions = list(answer) if answer else None
                except Exception as error:
                    raise self._culprit(own).raised(error) from error
                if actions:
                    self._dispatcher.act(own, agent, actions)

    def _call(self, node: Node, agent: Agent, method: Callable[..., Any], *arguments: Any) -> None:
        try:
            actions = list(method(*arguments) or ())
        except Exception as error:
            raise self._culprit(node.index).raised(error) from error
        self._dispatcher.act(node.index, agent, actions)

    def _culprit(self, node: int) -> Culprit:
        policy = f"policy '{self._policy_name}' at {to_s(self.network.events.now):.6g} s"
        return Culprit(f"{policy}: the agent of {self.network.nodes[node].name}", blamed(self._policy_name))

    # Doing what they ask

    def _station(self, node: int) -> Station:
        return cast(Station, self.network.nodes[node])

    def _send(self, node: int, to: int, message: Message) -> None:
        self.send(self.network.nodes[node], self.network.nodes[to], message)

    def _notices_changed(self, node: int) -> None:
        if self.network.nodes[node].role == "relay":
            self.board.send(self._station(node))

    def _send_watch_list(self, node: int) -> None:
        client = self._station(node)
        if client.ap is not None:
            self.send(client, client.ap, WatchList(tuple(sorted(set(self._dispatcher.watched(node))))))

    def _keep_backup(self, node: int, ap: int, relay: int) -> None:
        station, peer = self._station(node), peer_of(ap, relay)
        station.backup.keep(None if peer == NONE else station.neighbour(self.network.nodes[peer]))

    def _move(self, node: int, agent: Agent, move: Move) -> None:
        station = self._station(node)
        if station in self._moves:
            return
        self._moves[station] = (move, agent)
        view, peer = self.views.of_station(station), peer_of(move.ap, move.relay)
        is_there = view.ap != NONE and peer == view.peer
        is_known = peer in view.ap_links or peer in view.relay_links
        if is_there or not (is_known and station.change_path(self.network.nodes[peer])):
            self.network.events.after(_REFUSAL_CHIPS, self._end_at_once, station, move, is_there)

    def _end_at_once(self, station: Station, move: Move, succeeded: bool) -> None:
        if station in self._moves and self._moves[station][0] is move:
            outcome = Outcome(number_of(station.ap) if succeeded else move.ap, move.relay, succeeded)
            self._tell(station, outcome, self._moves.pop(station)[1])
