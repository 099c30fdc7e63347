"""TCP through outages, deaths, moves and full queues. What the application reads is held to what crossed the air."""

import random
import struct
import warnings
from collections import defaultdict

from sixtyhop.core.errors import SixtyhopWarning
from sixtyhop.mac.oracle.paths import is_served
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.running.simulation import Simulation
from tests.laws import networks

STORM_S = 1.5
#: By then every station has a path again.
CALM_S = STORM_S + 3
#: An RTO that doubled until then runs out within as long again. What is left to send takes a few more.
LIMIT_S = 4 * CALM_S
_SYN = 0x02


def _traffic(draws, name, others):
    traffic = {
        "transport": "tcp",
        "direction": draws.choice(["uplink", "downlink", "both"]),
        "congestion": draws.choice(["cubic", "newreno"]),
        "queue_packets": draws.choice([4000, 4000, 20, 5]),
        "start_s": draws.uniform(0, 0.5),
    }
    peers = [each for each in others if each != name]
    if peers and draws.random() < 0.2:
        traffic["peer"] = draws.choice(peers)
    else:
        traffic["server_delay_ms"] = draws.choice([0, 1, 10])
    kind = draws.choice(["saturated", "transfer", "web", "video"])
    if kind == "saturated":
        # Its window keeps it to some thousand segments, each of which is decoded.
        traffic.pop("peer", None)
        return traffic | {"kind": kind, "stop_s": STORM_S, "window_bytes": 60_000, "server_delay_ms": 10}
    if kind == "video":
        return traffic | {
            "kind": kind,
            "stop_s": STORM_S,
            "rate_mbps": 10,
            "deadline_ms": draws.choice([10, 500]),
        }
    sizes = {"size_bytes": draws.choice([1000, 300_000]), "transfers": 6, "think_ms": 150}
    return traffic | sizes | {"kind": kind} | ({"objects": 10} if kind == "web" else {})


def storm(seed):
    """A still network in any mode, in which every link is good once the storm is over; and the moves to order."""
    draws, table = random.Random(f"storm {seed}"), networks.with_access(networks.network(seed), seed)
    table["mac"].pop("max_stations", None)
    table["mac"]["backbone_queue_packets"] = draws.choice([4000, 10])
    aps, relays, clients = ([node["name"] for node in table[role]] for role in ("ap", "relay", "client"))
    for channel, ap in enumerate(table["ap"], 1):
        ap["channel"] = channel
    for station in networks.stations(table):
        station.pop("mobility", None)
        station["traffic"] = _traffic(draws, station["name"], relays + clients)

    def span_s():
        start_s = draws.uniform(0, STORM_S - 0.1)
        return [start_s, min(STORM_S, start_s + draws.choice([0.003, 0.03, 0.3, 1]))]

    table["outage"] = []
    for _ in range(draws.randint(1, 8)):
        station, (start_s, end_s) = draws.choice(relays + clients), span_s()
        for peer in aps if draws.random() < 0.5 else [draws.choice(aps + relays * (station in clients))]:
            cut = {"between": [station, peer], "start_s": start_s, "end_s": end_s}
            table["outage"].append(cut | {"loss_db": draws.choice([20, 80, 80])})
    for node in table["ap"] + networks.stations(table):
        if draws.random() < (0.3 if node in table["ap"] else 0.1):
            node["off_s"] = [span_s()]
    movers = [each["name"] for each in networks.stations(table) if not each.get("legacy")]
    is_ordered = movers and table["association"]["policy"] != "none"
    moves = [(span_s()[0], draws.choice(movers), draws.choice(aps)) for _ in range(3 if is_ordered else 0)]
    return table | {"warmup_s": 0, "duration_s": LIMIT_S}, moves


class Witness:
    """Decodes each packet that the MAC delivers of a flow's data, and reassembles its connections by brute force."""

    def __init__(self, flow):
        self.faults = []
        self.read_bytes = self.whole_bytes = self._packets = 0
        self._source = flow.flow.source
        # By ports: the next octet in order, and the ends of the segments that wait, by their starts.
        self._awaited, self._early = {}, defaultdict(dict)
        flow.flow.account.delivery_trace.connect(self._on_segments)
        flow.account.delivery_trace.connect(self._on_packets)
        flow.origin.read_trace.connect(self._on_read)

    def _on_segments(self, _, first, count):
        for packet in map(self._source.content, range(first, first + count)):
            ports, sequence, _, words, flags = struct.unpack_from("!IIIBB", packet, 20)
            early = self._early[ports]
            if flags & _SYN:
                self._awaited.setdefault(ports, sequence + 1)
            elif octets := len(packet) - 20 - 4 * (words >> 4):
                early[sequence] = max(early.get(sequence, 0), sequence + octets)
            for start in sorted(early):
                if start <= (awaited := self._awaited[ports]):
                    self._awaited[ports] = max(awaited, early.pop(start))
                    self.whole_bytes += self._awaited[ports] - awaited

    def _on_packets(self, _, first, count):
        if first != self._packets:
            self.faults.append(f"got packet {first} in place of {self._packets}")
        self._packets = first + count

    def _on_read(self, _, octets):
        self.read_bytes += octets
        if self.read_bytes > self.whole_bytes:
            self.faults.append(f"read {self.read_bytes} octets, when {self.whole_bytes} had come in order")


def weathered(seed):
    """A sentence for each fault, and the rows of the flows."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SixtyhopWarning)
        return _weather(*storm(seed))


def _weather(table, moves):
    simulation = Simulation(load_scenario(table))
    witnesses = {flow: Witness(flow) for flow in simulation.assembly.flows}
    for time_s, station, ap in moves:
        simulation.schedule(time_s, simulation.move, station, ap)
    simulation.run(STORM_S)
    while not (simulation.is_finished or all(flow.tcp.application.has_ended() for flow in witnesses)):
        simulation.run(min(simulation.now_s + 0.25, LIMIT_S))
    faults, rows = [], simulation.flows()
    for (flow, witness), row in zip(witnesses.items(), rows, strict=True):
        settings, own = flow.stats.source.settings, witness.faults[:1]
        if not flow.tcp.application.has_ended():
            own.append(f"hangs, with its station served: {is_served(simulation.network, flow.station)}")
        elif settings.size_bytes and witness.read_bytes != settings.size_bytes * settings.transfers:
            own.append(
                f"read {witness.read_bytes} octets in {settings.transfers} times {settings.size_bytes}"
            )
        elif row["delivered"] != row["offered"] or witness.read_bytes != witness.whole_bytes:
            own.append(f"read {witness.read_bytes} of {witness.whole_bytes} octets: {row}")
        faults += [f"{flow.station.name} {flow.name} {each}" for each in own]
    return faults, rows
