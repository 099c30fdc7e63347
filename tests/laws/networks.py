"""Small random networks in every mode, as scenario tables. A seed gives the same network everywhere."""

import copy
import itertools
import random

from sixtyhop.association.registry import POLICIES

INTERVAL_S = 0.1024
#: By then every policy has settled, and the measured time begins.
SETTLING_INTERVALS = 50
#: Every link within a floor of this side is good, unless it is cut.
SIDE_M = 10
SECOND_FLOW = "second"
_MIRRORED = {"uplink": "downlink", "downlink": "uplink", "both": "both"}
#: By the number of APs: the channel and the primary of each. A capture holds primaries up to 4.
_APART = {
    1: [[(2, 2)], [(9, 2)], [(17, 1)], [(25, 3)], [(25, 2)]],
    2: [[(9, 1), (11, 4)], [(17, 2), (28, 4)], [(1, 1), (26, 3)]],
    3: [[(9, 2), (3, 3), (28, 4)], [(1, 1), (10, 3), (12, 4)]],
}
_OVERLAPPING = [(25, 1), (25, 2), (26, 4), (17, 3), (10, 2)]


def _position_m(draws, height_m):
    return [round(draws.uniform(0, SIDE_M), 2), round(draws.uniform(0, SIDE_M), 2), height_m]


def _modes(draws):
    """The tables that every kind of network draws alike."""
    mac = {"access": draws.choice(["sp", "sp", "cbap"])}
    association = {
        "policy": draws.choice(sorted(POLICIES.built_in.keys() - {"reactive"})),
        "start": draws.choice(["warm", "warm", "cold"]),
        "backup": draws.random() < 0.8,
    }
    table = {"seed": draws.randrange(10**6), "mac": mac, "association": association}
    # Not by a draw of its own, so that the seeds which have found faults keep their networks.
    if association["policy"] == "rssi-hysteresis" and table["seed"] % 2 == 0:
        association["policy"] = "reactive"
    if mac["access"] == "cbap":
        mac["rts"] = draws.random() < 0.5
    else:
        mac["sp_kind"] = draws.choice(["scheduled", "pseudo-static", "dynamic"])
        if draws.random() < 0.3:
            mac["sp_period_ms"] = draws.choice([10, 25, 50])
        relaying = draws.random() if mac["sp_kind"] != "dynamic" else 1
        if relaying < 0.35:
            association["relay_duplex"] = "full"
        elif relaying < 0.5:
            table["relaying"] = {"link_switching": draws.choice(["hd-df", "fd-af"])}
    return table | {"results": {"gap_intervals": 0}}


def _light_traffic(draws):
    """All the flows of a network together stay under a quarter of what one AP can carry."""
    kind = draws.choice(["cbr", "poisson", "video", "on-off", "none"])
    if kind == "none":
        return {"kind": kind}
    if kind == "video":
        traffic = {"rate_mbps": draws.randint(5, 30), "frame_rate_fps": 30, "deadline_ms": 500}
    else:
        traffic = {"rate_mbps": round(draws.uniform(0.2, 1.5), 1)}
    return traffic | {"kind": kind, "start_s": draws.choice([0, 0, 0, 2.0, 5.7, 100])}


def _add_traffic(draws, stations):
    load = draws.choice(["saturated", "light", "mixed"])
    direction = draws.choice(["uplink", "downlink", "uplink", "downlink", "both"])
    for place, station in enumerate(reversed(stations)):
        is_bulk = load == "saturated" or (load == "mixed" and place == 0)
        station["traffic"] = {"kind": "saturated"} if is_bulk else _light_traffic(draws)
        if station["traffic"]["kind"] != "none":
            station["traffic"]["direction"] = direction


def network(seed):
    """1-3 APs, 0-2 relays and 1-5 clients, run until every periodic procedure has fired after settling."""
    draws = random.Random(f"network {seed}")
    table = _modes(draws)
    shares_channel = draws.random() < 0.1
    aps = [
        {"name": f"ap{n}", "position_m": _position_m(draws, 2.5), "channel": 2 if shares_channel else n}
        for n in range(1, draws.randint(1, 3) + 1)
    ]
    relays = [{"name": f"r{n}", "position_m": _position_m(draws, 1.5)} for n in range(draws.randint(0, 2))]
    clients = [{"name": f"c{n}", "position_m": _position_m(draws, 1.0)} for n in range(draws.randint(1, 5))]
    outages = []
    for station in relays + clients:
        if draws.random() < 0.12:
            station["legacy"] = True
        cut_share = draws.choice([0, 0, 0.5, 1 if station in clients else 0])
        for ap in aps:
            loss_db = 80 if draws.random() < cut_share else draws.choice([0, 0, 0, 5, 10])
            if loss_db:
                ends = [station["name"], ap["name"]]
                outages.append({"between": ends, "start_s": 0, "end_s": 100, "loss_db": loss_db})
    if draws.random() < 0.2:
        mover = draws.choice(relays + clients)
        route_m = [_position_m(draws, 0)[:2] for _ in range(2)]
        mover["mobility"] = {
            "waypoints_m": route_m,
            "repeat": "back-and-forth",
            "face_travel": draws.random() < 0.5,
        }
    if draws.random() < 0.15:
        table["mac"]["max_stations"] = draws.randint(1, 3)
    _add_traffic(draws, relays + clients)
    measured = 12
    if draws.random() < 0.1:
        measured += 50
    else:
        table["mac"]["retrain_intervals"] = measured
    return table | {
        "warmup_s": SETTLING_INTERVALS * INTERVAL_S,
        "duration_s": (SETTLING_INTERVALS + measured) * INTERVAL_S,
        "ap": aps,
        "relay": relays,
        "client": clients,
        "outage": outages,
    }


def with_more_flows(table, seed):
    """For one network in three: a second, light flow at one station, perhaps to a peer, and a slower backbone."""
    draws, table = random.Random(f"flows {seed}"), copy.deepcopy(table)
    if draws.random() < 2 / 3:
        return table
    station, peer = draws.choice(stations(table)), draws.choice(stations(table))
    second = {
        "name": SECOND_FLOW,
        "kind": draws.choice(["cbr", "poisson"]),
        "rate_mbps": 0.3,
        "payload_bytes": draws.choice([100, 1472]),
        "direction": draws.choice(["uplink", "downlink"]),
        "access_category": draws.choice(["voice", "video", "best-effort"]),
    }
    station["traffic"] = [station["traffic"], second | ({} if peer is station else {"peer": peer["name"]})]
    table["mac"]["backbone_delay_ms"] = draws.choice([0.1, 2])
    return table


def with_deadline(table, seed):
    """For one network in three that has no second flow: a light one with a deadline, and often its scheduler."""
    draws, table = random.Random(f"deadline {seed}"), copy.deepcopy(table)
    if draws.random() < 2 / 3 or any(len(flows_of(station)) > 1 for station in stations(table)):
        return table
    station = draws.choice(stations(table))
    video = {
        "name": SECOND_FLOW,
        "kind": "video",
        "rate_mbps": draws.choice([2, 20]),
        "frame_rate_fps": draws.choice([30, 90]),
        "deadline_ms": draws.choice([10, 20, 40]),
        "direction": draws.choice(["uplink", "downlink"]),
        "access_category": "video",
    }
    station["traffic"] = [station["traffic"], video]
    if table["mac"]["access"] == "sp" and draws.random() < 0.5:
        table["mac"]["scheduler"] = "deadline"
    return table


def with_access(table, seed):
    """For one network in three: the reverse direction for all or for none, and TXOPs in a CBAP."""
    draws, table = random.Random(f"access {seed}"), copy.deepcopy(table)
    if draws.random() < 1 / 3:
        is_built = "relaying" not in table and "relay_duplex" not in table["association"]
        table["mac"]["reverse_direction"] = draws.random() < 0.5 and is_built
        if table["mac"]["access"] == "cbap":
            table["mac"]["txop_limit_us"] = draws.choice([500, 2000])
    return table


def with_tcp(table, seed):
    """For one network in three, most flows go over TCP, and most light ones become transfers or pages."""
    draws, table = random.Random(f"tcp {seed}"), copy.deepcopy(table)
    if draws.random() < 2 / 3:
        return table
    for traffic in [each for station in stations(table) for each in flows_of(station)]:
        if traffic["kind"] == "none" or draws.random() < 0.2:
            continue
        traffic |= {"transport": "tcp", "congestion": draws.choice(["cubic", "newreno"])}
        if traffic["kind"] in ("cbr", "poisson", "on-off") and "name" not in traffic and draws.random() < 0.7:
            del traffic["rate_mbps"]
            traffic |= {
                "kind": draws.choice(["transfer", "web"]),
                "size_bytes": draws.choice([1000, 100_000, 1_000_000]),
                "transfers": 1000,
                "think_ms": 300,
                "server_delay_ms": draws.choice([0, 0, 1]),
            }
    return table


def with_802_11ay(table, seed):
    """Most nodes have 802.11ay, each with its own capabilities, and its APs bond channels."""
    draws, table = random.Random(f"ay {seed}"), copy.deepcopy(table)
    aps = table["ap"]
    are_shared = len(aps) > 1 and len({ap["channel"] for ap in aps}) == 1
    channels = draws.sample(_OVERLAPPING, len(aps)) if are_shared else draws.choice(_APART[len(aps)])
    for ap, (channel, primary) in zip(aps, channels, strict=True):
        is_edmg = draws.random() < 0.85
        ap |= {"channel": channel, "primary_channel": primary} if is_edmg else {"channel": primary}
        ap |= _edmg_keys(draws) if is_edmg else {}
    for station in table.get("relay", []) + table["client"]:
        if draws.random() < 0.7:
            station |= _edmg_keys(draws) | {"max_bonded_channels": draws.choice([1, 2, 4, 4])}
    # Buffers that last for a round of SPs, as the default ones do at 802.11ad's rates.
    for traffic in [
        each for station in table["client"] + table.get("relay", []) for each in flows_of(station)
    ]:
        traffic |= {"window_bytes": 32 << 20, "queue_packets": 32_000} if is_tcp(traffic) else {}
    # Both directions of a link are to be alike.
    guard = draws.choice(["short", "normal", "normal", "long"])
    if draws.random() < 0.5:
        table["mac"].pop("ampdu_bytes", None)
    table["mac"] |= {"duplicate_responses": draws.random() < 0.8, "short_ssw": draws.random() < 0.8}
    return table | {"phy": {"guard_interval": guard}}


def _edmg_keys(draws):
    return {"standard": "ay", "long_codewords": draws.random() < 0.5}


def is_tcp(traffic):
    return traffic.get("transport") == "tcp"


def flows_of(station):
    """Its tables of traffic, the main one first."""
    traffic = station.get("traffic", [])
    return traffic if isinstance(traffic, list) else [traffic]


def lone_link(seed):
    """One saturated link of any length, and the same with less loss."""
    draws = random.Random(f"link {seed}")
    table = _modes(draws)
    table["mac"]["rate_control"] = draws.choice(["snr", "snr", "arf"])
    table["mac"]["ampdu_bytes"] = draws.choice([262143, 262143, 65535])
    warmup = 2 if table["association"]["start"] == "warm" else 9
    table |= {
        "warmup_s": warmup * INTERVAL_S,
        "duration_s": (warmup + 3) * INTERVAL_S,
        "traffic": {"direction": draws.choice(["uplink", "downlink", "both"])},
        "ap": [{"position_m": [0, 0, 2.5]}],
        "client": [{"position_m": _position_m(draws, 1.0), "legacy": draws.random() < 0.12}],
    }
    loss_db = draws.uniform(4.1, 28)
    return [
        table | {"outage": [{"between": ["c1", "ap1"], "start_s": 0, "end_s": 100, "loss_db": each}]}
        for each in (loss_db, loss_db - draws.uniform(0.3, 4))
    ]


def stations(table):
    return table["relay"] + table["client"]


def disguised(table, seed, *, mirrored):
    """The same network in another order and place, and its new names. `mirrored` turns its flows round."""
    draws, twin = random.Random(f"disguise {seed}"), copy.deepcopy(table)
    nodes = twin["ap"] + stations(twin)
    names = {
        node["name"]: f"node{n}" for node, n in zip(nodes, draws.sample(range(99), len(nodes)), strict=True)
    }
    shift_m = [draws.uniform(-100, 100), draws.uniform(-100, 100)]
    for node in nodes:
        node["name"] = names[node["name"]]
        for point_m in [node["position_m"], *node.get("mobility", {}).get("waypoints_m", ())]:
            point_m[:2] = point_m[0] + shift_m[0], point_m[1] + shift_m[1]
        for traffic in flows_of(node) if "traffic" in node else ():
            if mirrored and "direction" in traffic:
                traffic["direction"] = _MIRRORED[traffic["direction"]]
            if "peer" in traffic:
                traffic["peer"] = names[traffic["peer"]]
    for outage in twin["outage"]:
        outage["between"] = [names[name] for name in outage["between"]]
    for role in ("ap", "relay", "client"):
        draws.shuffle(twin[role])
    return twin, names


def for_capture(table, seed):
    """A short run of the network with its procedures sped up, and often with the interval at its extremes."""
    draws, short = random.Random(f"capture {seed}"), copy.deepcopy(table)
    mac = short["mac"] | {"retrain_intervals": 2, "probe_intervals": 1}
    is_cold = short["association"]["start"] == "cold"
    mac["beacon_interval_tu"] = interval_tu = draws.choice([10, 20, 50, 100, 100, 100, 100, 333, 1000])
    mac.pop("sp_period_ms", None)
    if mac["access"] == "sp" and draws.random() < 0.4:
        mac["sp_period_ms"] = max(0.5, interval_tu / draws.choice([2, 10, 100]))
    if draws.random() < 0.3:
        mac["contention_period_ms"] = draws.choice([1, 2, 10, 50])
    intervals = 8 if is_cold and interval_tu <= 100 else 3 if interval_tu <= 100 else 1.2
    duration_s = intervals * interval_tu * 1.024e-3
    for station in stations(short):
        traffic, *more = flows_of(station)
        if is_tcp(traffic) and traffic["kind"] in ("saturated", "transfer", "web"):
            size = {"size_bytes": 100_000, "transfers": 3, "think_ms": 200 * duration_s}
            traffic = traffic | size | {"kind": "transfer", "start_s": 0}
        elif traffic["kind"] != "none":
            # A few bursts, since a capture of saturated traffic is slow to write and to check.
            traffic = {
                "kind": "video",
                "direction": traffic["direction"],
                "rate_mbps": (1.5 if traffic["kind"] == "saturated" else 0.1) / duration_s,
                "frame_rate_fps": 4 / duration_s,
                "deadline_ms": 5000,
            } | ({"transport": "tcp"} if is_tcp(traffic) else {})
        station["traffic"] = [traffic, *more]
    phy = short.get("phy", {}) | {"sectors": draws.choice([8, 8, 16, 32, 128])}
    return short | {"mac": mac, "phy": phy, "warmup_s": 0, "duration_s": duration_s}


def most_servable(table, *, pinned, through_relays):
    """By trying every path for every station, but for those that are `pinned` to an AP."""
    cut = {tuple(outage["between"]) for outage in table["outage"] if outage["loss_db"] > 40}
    aps = [ap["name"] for ap in table["ap"]]
    helpers = [relay["name"] for relay in table["relay"] if through_relays and not relay.get("legacy")]
    names = [station["name"] for station in stations(table)]
    choices = [
        [None, *(ap for ap in aps if (station["name"], ap) not in cut)]
        + (helpers if station in table["client"] and not station.get("legacy") else [])
        for station in stations(table)
    ]
    choices = [[pinned[name]] if name in pinned else each for name, each in zip(names, choices, strict=True)]
    room, most = table["mac"].get("max_stations", len(names)), 0
    for peers in itertools.product(*choices):
        if len(names) - peers.count(None) > most and all(peers.count(relay) < 2 for relay in helpers):
            peer_of = dict(zip(names, peers, strict=True))
            under = [peer_of.get(peer, peer) for peer in peers if peer is not None]
            if None not in under and all(under.count(ap) <= room for ap in aps):
                most = len(under)
    return most
