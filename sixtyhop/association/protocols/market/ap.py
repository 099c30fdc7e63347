"""The market's AP: it posts its price, and puts the exact value of its time on each deal that passes."""

import math
from collections.abc import Iterable
from typing import Final, NamedTuple

from sixtyhop.association.distributed.agent import NONE, Action, Actions, Agent, Publish, Send, View
from sixtyhop.association.distributed.wire import PRICE_SCALE, Message
from sixtyhop.association.protocols.levels import MAX_LEVEL, level_of
from sixtyhop.association.protocols.market.swaps import WaitingList
from sixtyhop.association.protocols.messages import CROWD_SCALE, Crowd, Deal, Step, Verdict, Wish

# Longer than a move that must train its beams first.
_HOLD_TICKS: Final = 6


def need_of(demand: int, level: int) -> int:
    """The log of the share of time that meets a demand, from two levels. 0 is all the time there is."""
    return 0 if demand >= MAX_LEVEL else max(-MAX_LEVEL, min(0, demand - level))


def share_out(needs: Iterable[int]) -> tuple[float, float]:
    """The sum of the log shares, in fixed point, and the crowd, when equal shares are capped by needs."""
    ordered = sorted(needs)
    spare, value = 1.0, 0.0
    for satisfied, need in enumerate(ordered):
        sharers, share = len(ordered) - satisfied, math.exp(need / PRICE_SCALE)
        if share * sharers >= spare:
            return value + PRICE_SCALE * sharers * math.log(spare / sharers), sharers / spare
        spare, value = spare - share, value + need
    return value, 0.0


def aps_of(steps: tuple[Step, ...]) -> list[int]:
    """The APs that a deal visits, in order: those that lose most stations come first."""
    change: dict[int, int] = {}
    for step in steps:
        change[step.old_ap] = change.get(step.old_ap, 0) - 1
        change[step.ap] = change.get(step.ap, 0) + 1
    return sorted((ap for ap in change if ap != NONE), key=lambda ap: (change[ap], ap))


def movers_of(steps: tuple[Step, ...]) -> list[Step]:
    """The steps that a station must make itself: a relay's client is taken along."""
    return list(
        steps[:1] if len(steps) > 1 and steps[1].relay == steps[0].station != steps[0].relay else steps
    )


def call_off(deal: Deal, sender: int, *, busy: bool = False) -> list[Action]:
    """Tell everybody who has agreed to a deal so far that it is off."""
    movers = movers_of(deal.steps)
    parties = {*(step.station for step in movers), *(step.relay for step in movers)}
    parties.update(aps_of(deal.steps)[: deal.visited])
    verdict = Verdict(deal.steps[0].station, deal.serial, False, busy)
    return [Send(party, verdict) for party in sorted(parties - {NONE, sender})]


class _Hold(NamedTuple):
    """A step that this AP has agreed to, and not yet seen happen."""

    deal: tuple[int, int]
    step: Step
    tick: int


class Broker(Agent):
    """The market's AP."""

    def __init__(self) -> None:
        self._holds: dict[int, _Hold] = {}
        self._last_serial: dict[int, int] = {}
        self._needs: dict[int, int] = {}
        self._version = -1
        self._waiting = WaitingList()

    def on_tick(self, view: View) -> Actions:
        self._holds = {
            node: hold for node, hold in self._holds.items() if view.tick - hold.tick < _HOLD_TICKS
        }
        self._refresh(view)
        expected = _after(self._needs, view.node, (hold.step for hold in self._holds.values()))
        crowd = share_out(expected.values())[1]
        return [Publish(Crowd(min(round(crowd * CROWD_SCALE), 2**16 - 1))), self._waiting.post(view)]

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is Verdict:
            off = (message.proposer, message.serial)
            self._holds = {node: hold for node, hold in self._holds.items() if hold.deal != off}
        elif type(message) is Wish:
            self._waiting.take(view, sender, message)
        elif type(message) is Deal and self._last_serial.get(message.steps[0].station) != message.serial:
            self._last_serial[message.steps[0].station] = message.serial
            return self._consider(view, message)
        return None

    def _refresh(self, view: View) -> None:
        if self._version == view.version:
            return
        self._version = view.version
        self._needs = {
            node: need_of(level_of(member.demand_mbps), level_of(member.rate_mbps))
            for node, member in view.members.items()
        }
        for node, (_, step, _) in list(self._holds.items()):
            member = view.members.get(node)
            if (
                (member is not None and member.relay == step.relay)
                if step.ap == view.node
                else member is None
            ):
                del self._holds[node]

    def _consider(self, view: View, deal: Deal) -> list[Action]:
        self._refresh(view)
        here = view.node
        steps = [step for step in deal.steps if here in (step.ap, step.old_ap)]
        for step in deal.steps:
            self._holds.pop(step.station, None)
        # Other deals may or may not come off, so count on neither: take the worse of the two extremes.
        pending = [hold.step for hold in self._holds.values()]
        fullest = _after(self._needs, here, (step for step in pending if step.ap == here))
        if _peak(deal.steps, here) > max(0, view.room - (len(fullest) - len(self._needs))):
            return call_off(deal, here, busy=True)
        emptiest = _after(self._needs, here, (step for step in pending if step.ap != here))
        gain = deal.gain + math.floor(min(_change(needs, here, steps) for needs in (fullest, emptiest)))
        route = aps_of(deal.steps)
        is_last = here == route[-1]
        if is_last and gain <= 0:
            return call_off(deal, here)
        proposer = deal.steps[0].station
        self._holds |= {step.station: _Hold((proposer, deal.serial), step, view.tick) for step in steps}
        if is_last:
            return [Send(movers_of(deal.steps)[-1].station, Verdict(proposer, deal.serial, True, False))]
        return [
            Send(
                route[deal.visited + 1],
                Deal(deal.serial, gain, deal.bid, deal.level, deal.visited + 1, deal.steps),
            )
        ]


def _after(needs: dict[int, int], here: int, steps: Iterable[Step]) -> dict[int, int]:
    after = dict(needs)
    for step in steps:
        after.pop(step.station, None)
        if step.ap == here:
            after[step.station] = step.need
    return after


def _peak(steps: tuple[Step, ...], here: int) -> int:
    """The most places that a deal needs at this AP at one time. Its last step is made first."""
    peak = change = 0
    for step in reversed(steps):
        change += (step.ap == here) - (step.old_ap == here)
        peak = max(peak, change)
    return peak


def _change(needs: dict[int, int], here: int, steps: list[Step]) -> float:
    # A mover's old need is taken from its own step, as its gain rests on the rate that it measured.
    before = _after(needs, here, (step._replace(ap=step.old_ap, need=step.old_need) for step in steps))
    return share_out(_after(before, here, steps).values())[0] - share_out(before.values())[0]
