"""An AP knows others' notices only from what frames and the backbone have brought it."""

import pytest

from sixtyhop.association.distributed import (
    U32,
    Agent,
    DistributedPolicy,
    Message,
    Move,
    Publish,
    Watch,
    Withdraw,
    message,
)
from sixtyhop.association.protocols.messages import WatchList
from sixtyhop.scenarios.running.simulation import Simulation
from tests.association.onair.networks import INTERVAL_S, table_scenario

#: c1 hears only a1, and watches r1, which is under a2. Nobody hears both APs but r1.
LINKS = {"c1 a1": 25, "r1 a2": 25, "r1 a3": 15, "c2 a3": 25}
A1, A2, A3, R1, C1 = range(5)


@message(200)
class Stamp(Message):
    time_us: U32


class Stamping(DistributedPolicy):
    """APs and relays publish the time: at each tick, or only `once`. `script` has more actions, by node and tick."""

    messages = (Stamp,)

    def __init__(self, once=False, script=None):
        super().__init__()
        self.once, self.script = once, {(C1, 0): [Watch([R1])]} | (script or {})
        self.heard, self.published = [], []

    def agent(self, role):
        return Stamper(self)

    def run(self, folder, intervals, links=LINKS, **settings):
        scenario = table_scenario(folder, links, intervals, association__backup=False, **settings)
        self.simulation = Simulation(scenario, policy=self)
        self.sent = []
        self.simulation.connect("/association/message", lambda _, *record: self.sent.append(record))
        self.simulation.run()
        return self

    def times_s(self, hearer, publisher):
        return [now_s for node, sender, now_s, _ in self.heard if (node, sender) == (hearer, publisher)]


class Stamper(Agent):
    def __init__(self, policy):
        self.policy = policy

    def on_tick(self, view):
        policy = self.policy
        if view.role != "client" and not (policy.once and view.tick):
            policy.published.append(Stamp(int(policy.simulation.now_s * 1e6)))
            yield Publish(policy.published[-1])
        yield from policy.script.get((view.node, view.tick), ())

    def on_message(self, view, sender, message):
        self.policy.heard.append((view.node, sender, self.policy.simulation.now_s, message))


@pytest.mark.parametrize("delay_ms", [0.1, 150, 1000])
@pytest.mark.parametrize("route", [(A1, A2), (C1, A2), (C1, R1)], ids=["AP", "beacon", "watch"])
def test_a_notice_is_as_old_as_the_backbone_makes_it(tmp_path, delay_ms, route):
    policy = Stamping().run(tmp_path, 16, mac__backbone_delay_ms=delay_ms)
    heard = [(now_s, stamp) for *ends, now_s, stamp in policy.heard if tuple(ends) == route]
    ages_s = [now_s - stamp.time_us / 1e6 for now_s, stamp in heard]
    assert delay_ms / 1000 <= min(ages_s) <= max(ages_s) < delay_ms / 1000 + 2 * INTERVAL_S
    assert not {id(stamp) for _, stamp in heard} & set(map(id, policy.published))


@pytest.mark.parametrize("publisher", [A2, R1])
def test_notices_outlast_a_dead_ap_for_a_while(tmp_path, publisher):
    links = {"c1 a1": 25, "r1 a2": 25, "c2 a3": 25}
    policy = Stamping(once=True).run(tmp_path, 36, links, ap=[{"name": "a2", "off_s": [[2.0, 100]]}])
    times_s = policy.times_s(C1, publisher)
    assert 2.0 + INTERVAL_S < times_s[-1] < 2.0 + 11 * INTERVAL_S
    # While the AP lived, its one notice never lapsed.
    assert len(times_s) == round((times_s[-1] - times_s[0]) / INTERVAL_S) + 1


def test_an_ap_that_restarts_is_sent_the_standing_notices_again(tmp_path):
    policy = Stamping(once=True).run(tmp_path, 22, ap=[{"name": "a1", "off_s": [[0.9, 1.1]]}])
    assert (
        1.1 + INTERVAL_S < min(each for each in policy.times_s(A1, A2) if each > 1.1) < 1.1 + 9 * INTERVAL_S
    )


@pytest.mark.parametrize("publisher", [A2, R1])
def test_a_withdrawal_takes_the_backbones_delay(tmp_path, publisher):
    script = {(publisher, 8): [Withdraw(Stamp)]}
    policy = Stamping(once=True, script=script).run(tmp_path, 18, mac__backbone_delay_ms=500)
    assert 0.5 + 7 * INTERVAL_S < policy.times_s(C1, publisher)[-1] < 0.5 + 10 * INTERVAL_S


def test_a_watched_relay_is_still_heard_of_after_it_has_moved(tmp_path):
    policy = Stamping(once=True, script={(R1, 2): [Move(A3)]}).run(tmp_path, 8)
    assert policy.simulation.result().summary["handovers"] == 1
    assert len([each for each in policy.times_s(C1, R1) if each > 4 * INTERVAL_S]) == 4
    assert policy.times_s(A2, R1)[-1] < 4 * INTERVAL_S < policy.times_s(A3, R1)[-1]


def test_a_client_tells_its_new_ap_what_it_watches(tmp_path):
    policy = Stamping(script={(C1, 2): [Move(A3)]}).run(tmp_path, 8, LINKS | {"c1 a3": 15})
    assert [to for _, _, to, sent in policy.sent if sent == WatchList((R1,))] == ["a1", "a3"]
    assert policy.times_s(C1, R1)[-1] > 7 * INTERVAL_S
