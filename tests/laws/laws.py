"""What must hold of any network. Each law yields a sentence for each way in which it is broken."""

import math
import warnings
from statistics import fmean, geometric_mean

from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.mac.compliance.report import check_capture
from sixtyhop.phy.spectrum import MEMBERS
from sixtyhop.scenarios.description.loading import load_scenario
from sixtyhop.scenarios.measuring.stalls import is_missed, measured_frames
from sixtyhop.scenarios.running.simulation import Simulation
from tests.laws import networks
from tests.laws.networks import INTERVAL_S, SECOND_FLOW, SETTLING_INTERVALS, flows_of, is_tcp, stations

#: The built-in policies that send clients through relays.
_RELAYING = ("market", "auction", "optimal")
#: Where these put a station is a matter of names or of order, by their definition.
_ARBITRARY = ("random", "least-loaded")
#: These move one station at a time, so the order of moves decides which local optimum they reach.
_WITHOUT_SWAPS = ("auction", "auction-direct", "load-bias")
#: Longer headers and an ACK for every two segments leave TCP this part of UDP's goodput at most.
_TCP_EFFICIENCY = 0.96


def _simulation(table, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SixtyhopWarning)
        return Simulation(load_scenario(table), **options)


class Trial:
    """A network, run to its end. `settled` holds its flows as they stood when the measured time began."""

    def __init__(self, table):
        self.table = table
        simulation = _simulation(table)
        simulation.run(table["warmup_s"])
        self.settled = simulation.flows()
        simulation.run()
        self.result = simulation.result()
        self.rows = {row["station"]: row for row in self.result.stations}
        self.traffic = {station["name"]: flows_of(station)[0] for station in stations(table)}
        self.is_still = not any("mobility" in station for station in stations(table))
        taken = [each for ap in table["ap"] for each in MEMBERS[ap["channel"]]]
        #: Beams of different BSSs on one channel cross, so no link there is sure to be good.
        self.is_quiet = len(taken) == len(set(taken))
        self.uses_sps = table["mac"]["access"] == "sp"
        self.policy = table["association"]["policy"]
        self.bulk = [name for name, traffic in self.traffic.items() if traffic["kind"] == "saturated"]
        tcp = [(each["name"], flow) for each in stations(table) for flow in flows_of(each) if is_tcp(flow)]
        #: The stations at which a TCP flow starts or ends.
        self.over_tcp = {end for name, flow in tcp for end in (name, flow.get("peer", name))}
        #: A long period is obeyed, though a window in each may carry less than the SPs would. In a CBAP, a hidden
        #: station gives up so many packets that TCP stops.
        is_hard = "sp_period_ms" in table["mac"] if self.uses_sps else len(self.bulk) > 1
        self.starves_tcp = is_hard and not self.over_tcp.isdisjoint(self.bulk)


def _is_bulk(trial, flow):
    return flow["station"] in trial.bulk and flow["flow"] != SECOND_FLOW


def a_still_scene_is_calm(trial):
    if not (trial.is_still and trial.is_quiet):
        return
    # Where two need one relay, a policy may give it to the faster as it settles.
    displaced = {
        event["station"]
        for event in trial.result.events
        if event["detail"] == "its relay has no path for it"
        and event["time_s"] <= SETTLING_INTERVALS * INTERVAL_S
        and not trial.rows[event["station"]]["served"]
    }
    for name, row in trial.rows.items():
        if row["outages"] and name not in displaced:
            yield f"calm: {name} has {row['outages']} outages, of {row['outage_ms']:.1f} ms in all"
    for event in [each for each in trial.result.events if each["station"] not in displaced]:
        is_late = event["time_s"] > SETTLING_INTERVALS * INTERVAL_S
        if event["event"] == "link_lost" or (is_late and event["event"] in ("handover", "backup_used")):
            yield f"calm: {event}"


def a_light_load_is_delivered(trial):
    """By contention a light flow has no claim against a saturated one, so there the whole load must be light."""
    if not trial.is_quiet or (trial.bulk and not trial.uses_sps):
        return
    for before, flow in zip(trial.settled, trial.result.flows, strict=True):
        name = flow["station"]
        ends = [name, flow["peer"]] if flow["peer"] else [name]
        if _is_bulk(trial, flow) or not all(trial.rows[end]["served"] for end in ends):
            continue
        if flow["dropped"] > before["dropped"] and trial.is_still:
            yield f"light load: {name} dropped {flow['dropped'] - before['dropped']} packets"
        if flow["delivered"] + flow["dropped"] < before["offered"] or (
            flow["delay_max_ms"] or 0
        ) > 3500 * INTERVAL_S * len(ends):
            yield f"light load: {name} has {flow['queued']} packets queued, and waited {flow['delay_max_ms']} ms"


def a_light_flow_keeps_its_deadline(trial):
    """In SPs whose period it sets itself."""
    if not (trial.is_still and trial.is_quiet and trial.uses_sps) or "sp_period_ms" in trial.table["mac"]:
        return
    frames = [
        row
        for row in measured_frames(trial.result.video, trial.table["warmup_s"])
        if row["flow"] == SECOND_FLOW and trial.rows[row["station"]]["served"]
    ]
    if (missed := sum(map(is_missed, frames))) > 0.03 * len(frames):
        yield f"deadline: {frames[0]['station']} missed {missed} of {len(frames)} frames"


def unused_air_goes_to_the_others(trial):
    """The time that an AP's goodputs would take at their links' rates fills most of its air."""
    if not (trial.is_still and trial.is_quiet) or (len(trial.bulk) > 1 and not trial.uses_sps):
        return
    if trial.starves_tcp:
        return
    rates_mbps = {(link.station, link.peer): link.rate_mbps for link in trial.result.links.links}
    for ap in {trial.rows[name]["ap"] for name in trial.bulk if not trial.rows[name]["relay"]} - {None, ""}:
        used, hops = 0.0, 0
        for name, row in trial.rows.items():
            if row["ap"] == ap:
                path = [(name, row["relay"]), (row["relay"], ap)] if row["relay"] else [(name, ap)]
                is_parallel = trial.table["association"].get("relay_duplex") == "full"
                gross_mbps = row["goodput_mbps"] / (_TCP_EFFICIENCY if name in trial.over_tcp else 1)
                used += sum(gross_mbps / rates_mbps[hop] for hop in path[-1 if is_parallel else 0 :])
                hops += len(path) * (2 if trial.traffic[name].get("direction") == "both" else 1)
        # Each hop keeps 150 us of each round, to show that it has traffic.
        rounds = math.ceil(1000 * INTERVAL_S / trial.table["mac"].get("sp_period_ms", math.inf)) or 1
        upkeep_s = (hops * rounds + _own_rounds(trial, ap)) * 150e-6 + _tcp_rounds(trial, ap) * 55e-6
        least = 0.85 - upkeep_s / INTERVAL_S if trial.uses_sps else 0.7
        if used < least:
            yield f"unused air: {ap} is saturated, and carries {used:.0%} of what it could"


def _own_rounds(trial, ap):
    """Over the hops of a second flow with a deadline, which is 10 ms or more, at both of its ends."""
    ends = [
        name
        for station in stations(trial.table)
        for flow in flows_of(station)[1:]
        if "deadline_ms" in flow or flow["access_category"] != "best-effort"
        for name in (station["name"], flow.get("peer"))
    ]
    # Both hops of a relayed path recur as often, and so do the other hops of a full-duplex pair.
    relayed = 4 if trial.table["association"].get("relay_duplex") == "full" else 2
    rows = [trial.rows[name] for name in ends if name]
    return sum(52 * (relayed if row["relay"] else 1) for row in rows if row["ap"] == ap)


def _tcp_rounds(trial, ap):
    """Every 5 ms, on each hop in both directions."""
    rows = [trial.rows[name] for name in trial.over_tcp]
    return sum(21 * (4 if row["relay"] else 2) for row in rows if row["ap"] == ap)


def whoever_can_be_served_is(trial):
    # Without a policy, nobody is asked to make room.
    if trial.policy == "none" and "max_stations" in trial.table["mac"]:
        return
    # A legacy station takes no orders, and so makes no room.
    legacy = [station["name"] for station in stations(trial.table) if station.get("legacy")]
    pinned = {name: trial.rows[name]["ap"] for name in legacy if trial.rows[name]["served"]}
    servable = networks.most_servable(trial.table, pinned=pinned, through_relays=trial.policy in _RELAYING)
    # A station that turns sharply can lose its beam just as the run ends.
    served = max(row["served"] for row in trial.result.intervals[-1 if trial.is_still else -10 :])
    if served < servable and trial.is_quiet:
        yield f"service: {served} are served, and {servable} can be"
    room = trial.table["mac"].get("max_stations", math.inf)
    for ap in trial.table["ap"]:
        if sum(row["ap"] == ap["name"] for row in trial.rows.values()) > room:
            yield f"service: {ap['name']} has more than {room} stations"
    for flow in () if trial.starves_tcp and not trial.uses_sps else trial.result.flows:
        if _is_bulk(trial, flow) and trial.rows[flow["station"]]["served"] and not flow["goodput_mbps"]:
            yield f"service: {flow['station']} is served, and gets nothing {flow['direction']}"


_OF_ONE_RUN = (
    a_still_scene_is_calm,
    a_light_load_is_delivered,
    a_light_flow_keeps_its_deadline,
    unused_air_goes_to_the_others,
    whoever_can_be_served_is,
)


def a_disguise_changes_little(trial, seed):
    """Names, order and place; and the direction too, unless a relay contends."""
    table = trial.table
    if not (trial.bulk and trial.is_quiet) or trial.policy in _ARBITRARY or "max_stations" in table["mac"]:
        return
    if trial.starves_tcp:
        return
    # Without a policy, a station that moves stays with whichever AP was strongest as it scanned.
    if trial.policy == "none" and not trial.is_still:
        return
    # EDCA shares the air among senders, so uplink a relay has one share for two flows.
    is_relayed = any(row["relay"] for row in trial.rows.values())
    mirrored = trial.uses_sps or not is_relayed
    twin_table, names = networks.disguised(table, seed, mirrored=mirrored)
    twin = Trial(twin_table)
    yield from (f"in disguise, {each}" for law in _OF_ONE_RUN for each in law(twin))
    # Where two need one relay, either may have it.
    if any(row["served"] != twin.rows[names[name]]["served"] for name, row in trial.rows.items()):
        return
    # A station that is deaf to another's beam and to the AP's loses most of its turns, and only uplink.
    contend = not trial.uses_sps and len(trial.bulk) > 1
    ours, theirs = (_bulk_mbps(each, fmean if contend else geometric_mean) for each in (trial, twin))
    # A station that moves changes AP when it happens to have heard the other, which can be a second later.
    is_elsewhere = any(
        names.get(row["ap"]) != twin.rows[names[name]]["ap"] for name, row in trial.rows.items()
    )
    is_exact = trial.is_still and not contend and not (is_elsewhere and trial.policy in _WITHOUT_SWAPS)
    if not math.isclose(ours, theirs, rel_tol=0.1 if is_exact else 0.3):
        yield f"disguise: {ours:.0f} Mbit/s became {theirs:.0f}" + " with the flows turned round" * mirrored


def _bulk_mbps(trial, mean):
    rows = [trial.rows[name] for name in trial.bulk]
    return mean([row["goodput_mbps"] for row in rows if row["served"] and row["goodput_mbps"]] or [1])


def less_loss_never_carries_less(seed, is_mixed):
    goodputs_mbps = []
    for table in networks.lone_link(seed):
        simulation = _simulation(networks.with_802_11ay(table, seed) if is_mixed else table)
        simulation.run()
        goodputs_mbps.append(simulation.result().summary["goodput_mbps"]["total"])
    if goodputs_mbps[1] < 0.96 * goodputs_mbps[0]:
        yield f"less loss: {goodputs_mbps[0]:.0f} Mbit/s fell to {goodputs_mbps[1]:.0f}"


def every_frame_is_lawful(table, path):
    """A run sends the same, or is refused alike, with and without a capture; and that passes `check`."""

    def outcome(file):
        try:
            simulation = _simulation(table, capture=file)
            simulation.run()
        except InputError as error:
            return f"refused: {error}"
        return simulation.network.world.fingerprint.hexdigest()

    with path.open("wb") as file:
        captured = outcome(file)
    if captured != (bare := outcome(None)):
        yield f"lawful: with a capture {captured}, without {bare}"
    elif bare.startswith("refused"):
        if table["mac"]["beacon_interval_tu"] == 100:
            yield f"lawful: an ordinary interval was {bare}"
    else:
        for violation in check_capture(path, timestamp="start").violations[:3]:
            yield f"lawful: {violation}"


def broken_by(seed, folder, *, more_flows, deadline=False, tcp=False, mixed=False):
    table = networks.network(seed)
    if more_flows:
        table = networks.with_more_flows(table, seed)
    if deadline:
        table = networks.with_deadline(table, seed)
    if tcp:
        table = networks.with_tcp(networks.with_access(table, seed), seed)
    if mixed:
        table = networks.with_802_11ay(table, seed)
    trial = Trial(table)
    return [
        *(each for law in _OF_ONE_RUN for each in law(trial)),
        *a_disguise_changes_little(trial, seed),
        *less_loss_never_carries_less(seed, mixed),
        *every_frame_is_lawful(networks.for_capture(table, seed), folder / "air.pcapng"),
    ]
