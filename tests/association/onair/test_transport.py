import numpy as np
import pytest

from sixtyhop.association.distributed import (
    U8,
    Agent,
    DistributedPolicy,
    KeepBackup,
    Message,
    Move,
    Publish,
    Send,
    Watch,
    message,
)
from sixtyhop.association.protocols.messages import Crowd
from sixtyhop.core.errors import PluginError, SixtyhopWarning
from sixtyhop.scenarios.running.simulation import Simulation
from tests.association.onair.networks import INTERVAL_S, events_of, paths, row_of, run_table, table_scenario

# Everybody is nearest to a1, and c5 does far better through r1 than directly.
CROWDED = {
    **{f"c{n} a1": 25 for n in range(1, 5)},
    **{f"c{n} a2": 20 for n in range(1, 5)},
    "r1 a1": 30,
    "c5 a1": 0,
    "c5 r1": 30,
}


@pytest.mark.parametrize("policy", ["market", "auction", "optimal"])
def test_policies_balance_and_relay_on_the_air(tmp_path, policy):
    result = run_table(tmp_path, CROWDED, 30, policy, warmup_s=25 * INTERVAL_S)
    found = paths(result)
    assert found["c5"] == "r1"
    assert sum(peer == "a2" for peer in found.values()) == 3
    assert result.summary["gap"] == 0
    # Three stations share a1 equally, and the relayed one pays for both hops.
    assert row_of(result, "c5")["goodput_mbps"] == pytest.approx(
        row_of(result, "r1")["goodput_mbps"] / 2, rel=0.05
    )


@pytest.mark.parametrize("policy", ["market", "auction", "optimal", "least-loaded"])
def test_nobody_moves_when_every_element_is_lost(tmp_path, policy):
    result = run_table(tmp_path, CROWDED, 20, policy, association__signalling_loss=1)
    assert set(paths(result).values()) == {"a1"}
    assert result.summary["handovers"] == 0
    assert not any(row["backup_ap"] for row in result.stations)


@pytest.mark.parametrize("policy", ["market", "optimal"])
def test_policies_get_there_although_a_third_of_the_messages_are_lost(tmp_path, policy):
    assert run_table(tmp_path, CROWDED, 40, policy, association__signalling_loss=0.33).summary["gap"] == 0


def test_none_spends_no_air_on_signalling(tmp_path):
    summary = run_table(tmp_path, CROWDED, 6, "none").summary
    assert (summary["airtime"]["signalling"], summary["airtime"]["contention"], summary["messages"]) == (
        0,
        0,
        0,
    )


@pytest.mark.parametrize("policy", ["market", "optimal"])
def test_a_legacy_station_stays_put_and_the_others_make_room(tmp_path, policy):
    links = {f"c{n} {ap}": snr_db for n in range(1, 5) for ap, snr_db in (("a1", 25), ("a2", 20))}
    legacy = [{"name": name, "legacy": True} for name in ("c1", "c2")]
    found = paths(run_table(tmp_path, links, 15, policy, client=legacy))
    assert found == {"c1": "a1", "c2": "a1", "c3": "a2", "c4": "a2"}


def test_market_does_not_price_an_ap_as_full_when_it_is_not(tmp_path):
    links = {f"c{n} {ap}": snr_db for n in range(1, 7) for ap, snr_db in (("a1", 25), ("a2", 20))}
    simulation = Simulation(table_scenario(tmp_path, links, 15, traffic={"kind": "cbr", "rate_mbps": 100}))
    simulation.run()
    assert simulation.on_air.transport.board.published[0][Crowd].price == 0
    assert simulation.result().summary["handovers"] == 0


def test_market_follows_stations_that_come_and_go(tmp_path):
    links = {f"c{n} {ap}": 25 for n in (1, 2) for ap in ("a1", "a2")} | {"c3 a1": 25, "c4 a1": 25}
    visitors = [{"name": name, "off_s": [[0, 3], [5, 100]]} for name in ("c3", "c4")]
    simulation = Simulation(table_scenario(tmp_path, links, 60, client=visitors))
    loads = []
    for time_s in (2.9, 4.9, 6.1):
        simulation.run(time_s)
        loads.append(sorted(paths(simulation.result())[name] for name in ("c1", "c2")))
    assert loads == [["a1", "a2"], ["a2", "a2"], ["a1", "a2"]]


@pytest.mark.parametrize("dying", ["a1", "r1"])
def test_market_finds_the_optimum_again_after_a_death(tmp_path, dying):
    links = CROWDED | {"r1 a2": 15, "r2 a2": 20, "c5 r2": 15}
    node = {"ap" if dying == "a1" else "relay": [{"name": dying, "off_s": [[1.5, 100]]}]}
    result = run_table(tmp_path, links, 45, **node)
    assert dying not in paths(result).values()
    assert result.summary["served"] == result.summary["servable"]
    assert result.summary["gap"] < 0.01


@message(200)
class Ping(Message):
    number: U8


def policy_with(**agents):
    return type("Custom", (DistributedPolicy,), {"messages": (Ping,), **agents})


def test_a_receiver_gets_decoded_bytes_across_relay_and_backbone(tmp_path):
    sent, heard = Ping(7), []

    class Client(Agent):
        def on_tick(self, view):
            if view.tick == 1 and view.relay >= 0:
                yield Send(view.node + 1, sent)

        def on_message(self, view, sender, message):
            heard.append((view.node, sender, message))

    run_table(tmp_path, {"r1 a1": 20, "c1 r1": 20, "c2 a2": 20}, 4, policy_with(client_agent=Client))
    assert heard == [(4, 3, sent)]
    assert heard[0][2] is not sent


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: [Publish(Ping(1))], "which it cannot do"),
        (lambda: [Move(17)], "which it cannot do"),
        (lambda: [Send(0, Ping(300))], "cannot be encoded"),
        (lambda: 5, "not iterable"),
    ],
)
def test_a_faulty_agent_stops_the_run_with_its_name_and_the_time(tmp_path, action, words):
    class Client(Agent):
        def on_tick(self, view):
            return action() if view.tick == 2 else None

    with pytest.raises(PluginError, match=rf"policy 'Custom' at 0\.[23]\d* s: the agent of c1 .*{words}"):
        run_table(tmp_path, {"c1 a1": 20}, 4, policy_with(client_agent=Client))


def test_numpy_integers_serve_as_nodes(tmp_path):
    class Client(Agent):
        def on_tick(self, view):
            a1, a2, r1 = np.arange(3)
            return (
                [Move(a2), KeepBackup(a1), Watch(np.array([r1])), Send(a1, Ping(np.uint8(1)))]
                if view.tick == 1
                else None
            )

    links = {"c1 a1": 20, "c1 a2": 10, "r1 a1": 20}
    assert paths(run_table(tmp_path, links, 4, policy_with(client_agent=Client)))["c1"] == "a2"


def test_a_move_over_an_unknown_link_fails_and_the_path_is_kept(tmp_path):
    outcomes = []

    class Client(Agent):
        def on_tick(self, view):
            return [Move(1)] if view.tick == 1 and view.ap == 0 else None

        def on_moved(self, view, outcome):
            outcomes.append(outcome.succeeded)

    result = run_table(tmp_path, {"c1 a1": 20, "c2 a2": 20}, 4, policy_with(client_agent=Client))
    assert (outcomes, paths(result)["c1"], events_of(result, "handover")) == ([False], "a1", [])


@pytest.mark.parametrize("policy", ["auction", "market"])
def test_a_backbone_that_is_too_slow_for_the_bidders_draws_a_warning(tmp_path, policy):
    with pytest.warns(SixtyhopWarning, match="may give up a move"):
        run_table(tmp_path, {"c1 a1": 20, "c1 a2": 20}, 1, policy, mac__backbone_delay_ms=52)
