"""Each planted mistake is found, and named."""

import random
import sys
import time

import numpy as np
import pytest

from sixtyhop.association import Assignment, Policy, check_policy
from sixtyhop.association.central.baselines import Rssi, strongest_ap
from sixtyhop.association.distributed import (
    U8,
    Agent,
    DistributedPolicy,
    Message,
    Move,
    Publish,
    Send,
    message,
)
from sixtyhop.association.registry import POLICIES
from sixtyhop.core.errors import InputError


def first(verdict, policy, **options):
    """The first finding with this verdict, as one line."""
    found = next(one for one in check_policy(policy, **options) if one.verdict == verdict)
    return f"{found.check}: {found.detail} | {found.remedy} | {found.trace}"


def central(decide, **members):
    return type("Mine", (Policy,), {"decide": lambda self, problem: decide(problem), **members})


def strongest(problem, **more):
    return Assignment(*np.split(strongest_ap(problem), [problem.clients]), **more)


def shuffled(problem, uniform):
    merit = np.where(problem.station_ap_mbps > 0, uniform(problem.station_ap_mbps.shape), -1)
    return Assignment.of_stations(problem.clients, np.where(merit.max(axis=1) < 0, -1, merit.argmax(axis=1)))


@pytest.mark.parametrize("name", POLICIES.built_in)
def test_every_built_in_keeps_the_contract(name):
    findings = check_policy(POLICIES.find(name))
    assert findings[-1].check == "the same seed again"
    assert [one for one in findings if one.verdict == "broken"] == []
    assert [one for one in findings if one.verdict == "advice"] == []


class ForgetsSuper(Rssi):
    def __init__(self):
        pass

    def decide(self, problem):
        return self.params


class CountsOnItsClass(Policy):
    calls = 0

    def decide(self, problem):
        type(self).calls += 1
        return shuffled(problem, np.random.default_rng(self.calls).random)


def best_relays(problem):
    return strongest(problem, client_relay=problem.client_relay_mbps.argmax(axis=1))


def first_client_on_its_best_relay(problem):
    relay = np.full(problem.clients, -1)
    relay[:1] = problem.client_relay_mbps[:1].argmax(axis=1)
    return strongest(problem, client_relay=relay)


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (type("Lazy", (Policy,), {}), ["building it", "does not define decide"]),
        (central(strongest, period_s=0), ["building it", "period_s = 0"]),
        (central(strongest, next_call_s="soon"), ["building it", "next_call_s = 'soon'"]),
        (central(lambda p: None), ["returned NoneType", "return Assignment("]),
        (central(lambda p: sys.exit()), ["raised SystemExit"]),
        (central(lambda p: Assignment(p.client_ap_mbps.argmax(axis=0))), ["has 3 entries", "axis=1"]),
        (central(lambda p: Assignment(p.client_ap_mbps)), ["has shape (11, 3)", "in one axis"]),
        (central(best_relays), ["two clients", "carries one"]),
        (central(first_client_on_its_best_relay), ["no relays:", "guard that case", "relay[:1] ="]),
        (central(lambda p: p.client_ap_mbps.sort()), ["change a copy"]),
        (central(lambda p: p.current.without_backups()), ["`current` is None at first"]),
        (central(lambda p: (p.client_ap_snr_db + 1, strongest(p))[1]), ["without SNRs:", "SNRs are None"]),
        (ForgetsSuper, ["super().__init__"]),
        (central(lambda p: shuffled(p, np.random.random)), ["global generator of `numpy.random`"]),
        (central(lambda p: (random.random(), strongest(p))[1]), ["global generator of `random`"]),
        (
            central(lambda p: shuffled(p, np.random.default_rng().random)),
            ["decided otherwise", "problem.rng"],
        ),
        (CountsOnItsClass, ["decided otherwise", "not on its class"]),
    ],
)
def test_a_central_policys_mistakes(policy, expected):
    found = first("broken", policy)
    assert all(part in found for part in expected), found
    assert "registry.py" not in found


def drops_the_weakest(problem):
    ap = strongest_ap(problem)
    ap[problem.station_ap_mbps.max(axis=1).argmin()] = -1
    return Assignment.of_stations(problem.clients, ap)


@pytest.mark.parametrize(
    ("decide", "expected"),
    [
        (lambda p: Assignment.of_stations(p.clients, p.station_ap_mbps.argmax(axis=1)), "Give -1"),
        (lambda p: shuffled(p, p.rng.random), "still moves"),
        (drops_the_weakest, "though it has a link"),
        (lambda p: strongest(p, backup_ap=strongest_ap(p)), "backups were dropped"),
    ],
)
def test_what_is_allowed_but_doubtful_draws_advice(decide, expected):
    findings = check_policy(central(decide))
    assert {one.verdict for one in findings} == {"ok", "advice"}
    assert any(expected in one.detail + one.remedy for one in findings)


def test_a_policy_that_never_returns_is_stopped_where_it_is():
    def stuck(problem):
        while True:
            time.sleep(0.01)

    *_, last = findings = check_policy(central(stuck), time_limit_s=3)
    assert (len(findings), last.verdict) == (2, "broken")
    assert "in stuck" in last.trace


def test_bad_input_is_no_finding():
    for arguments in (["nonesuch"], ["rssi", {"margin": 1}], [Rssi()], [dict]):
        with pytest.raises(InputError):
            check_policy(*arguments)


@message(128)
class Note(Message):
    number: U8


@message(20)
class Squatter(Message):
    pass


def distributed(station, ap=Agent, messages=(Note,)):
    members = {"messages": messages, "client_agent": staticmethod(station), "ap_agent": staticmethod(ap)}
    return type("Mine", (DistributedPolicy,), members)


def agent(**methods):
    return type("Station", (Agent,), {name: staticmethod(method) for name, method in methods.items()})


class Gossip(Agent):
    seen = set()  # noqa: RUF012

    def on_tick(self, view):
        self.seen.add(view.node)


class Patient(Agent):
    """Asks once."""

    def on_tick(self, view):
        return [Send(1, Note(0))] if view.tick == 0 else None

    def on_message(self, view, sender, message):
        return [Move(sender)]


def echo(times):
    return agent(
        on_tick=lambda view: [Send(0, Note(0))] * (view.role == "client" and view.tick == 0),
        on_message=lambda view, sender, note: [Send(sender, note)] * times,
    )


ONE_FOR_ALL = Gossip()


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (distributed(Agent, messages=Note), "needs a comma"),
        (distributed(Agent, messages=(Squatter,)), "Use 128 to 255"),
        (distributed(agent(on_tick=lambda v: [Send(0, Note(1))]), messages=()), "List its class"),
        (distributed(agent(on_tick=lambda v: [Send(0, Note(300))])), "fit their fields"),
        (distributed(agent(on_tick=lambda v: [Publish(Note(1))])), "APs and relays publish"),
        (distributed(agent(on_tick=lambda v: Move(1))), "Return a list of actions"),
        (distributed(agent(on_tick=lambda v: [Move(0, 0)])), "has another role"),
        (distributed(agent(on_tick=lambda v: setattr(v, "ap", 2))), "changed view.ap"),
        (distributed(agent(on_tick=lambda v: v.ap_links.clear())), "changed view.ap_links"),
        (distributed(agent(on_tick=lambda v: v.ap_links[v.ap] and None)), "at tick 0 raised KeyError: -1"),
        (distributed(Gossip), "Gossip.seen belongs to the class"),
        (distributed(lambda: ONE_FOR_ALL), "the same agent"),
        (distributed(lambda: Gossip), "Return a new object"),
        (
            distributed(agent(on_tick=lambda v: [Move(int(random.random() * 2))] * v.on_air)),
            "global generator",
        ),
    ],
)
def test_an_agents_mistakes(policy, expected):
    assert expected in first("broken", policy)


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        (distributed(Agent), "no station moved"),
        (distributed(Patient, ap=echo(1)), "wait for an answer for ever"),
    ],
)
def test_advice_on_agents(policy, expected):
    assert expected in first("advice", policy)
