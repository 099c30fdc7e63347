"""The auction's client on the air. It bids at once, but moves only on a win or a loss that has stood."""

from typing import Final

from sixtyhop.association.distributed.agent import (
    MAX_WATCHED,
    NONE,
    Action,
    Actions,
    Move,
    Send,
    View,
    Watch,
)
from sixtyhop.association.distributed.wire import Message
from sixtyhop.association.protocols.auction.on_air.relay import ABSENCE_TICKS
from sixtyhop.association.protocols.auction.on_air.station import AirStation
from sixtyhop.association.protocols.auction.stations import Rules, best_bid, highest, is_later
from sixtyhop.association.protocols.levels import pair_levels
from sixtyhop.association.protocols.messages import Bid, RelayPrice, Release, Vacancy

_BIDS_PER_TICK: Final = 4
# A relay whose notices have all seemed out of date for this long has started afresh.
_RESTART_TICKS: Final = 4
_PROBE_TICKS: Final = 6


class AirBidder(AirStation):
    """The auction's client on the air."""

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._offers: dict[int, RelayPrice] = {}
        self._heard_tick: dict[int, int] = {}
        # By peer: the log of what its path carries, less what its relay would lose, less its inertia.
        self._benefits: dict[int, int] = {}
        # By relay, over going direct to `_direct_ap`, where positive.
        self._gains: dict[int, int] = {}
        self._direct_ap = NONE
        self._pending: tuple[int, int] | None = None
        self._bids_left = 0
        self._outbid_ticks = 0
        # The relay that it has won and not yet reached, for how long, and the AP from which that has called it.
        self._awaited, self._awaited_ticks, self._calling_ap = NONE, 0, NONE
        self._watched: tuple[int, ...] = ()
        self._probed: dict[int, int] = {}

    def on_tick(self, view: View) -> Actions:
        self.links.update(view)
        self._pending, self._bids_left = None, _BIDS_PER_TICK
        if not self._value_paths(view):
            return None
        self._outbid_ticks = self._outbid_ticks + 1 if self._is_outbid(view) else 0
        self._await(view)
        moves = self._go_relayed(view) or self._go_direct(view)
        return self._release(view) + self._bid(view) + moves + self._watch(view)

    def _value_paths(self, view: View) -> bool:
        """False while it is unserved, or has yet to hear what its own path costs."""
        levels, charges = self.links.levels, self.charges(view, 1)
        benefits = {ap: levels[ap] for ap in charges if ap in levels}
        aps = {ap: ap for ap in benefits}
        for relay, offer in self._offers.items():
            if relay in levels and offer.hops and offer.hops[0].ap in charges:
                aps[relay], backhaul = offer.hops[0]
                benefits[relay] = sum(pair_levels(levels[relay], backhaul, view.duplex)) - backhaul
        if view.relay != NONE and not self.rules.relaying and view.ap in charges:
            aps[view.relay], benefits[view.relay] = view.ap, -self.rules.penalty
        self._gains = {}
        if aps.get(view.peer) != view.ap:
            return False
        inertia = self.inertia(view, benefits, aps)
        self._benefits = {peer: benefit - inertia[peer] for peer, benefit in benefits.items()}
        worths = {peer: benefit - charges[aps[peer]] for peer, benefit in self._benefits.items()}
        direct, self._direct_ap = highest((worth, ap) for ap, worth in worths.items() if ap in charges)
        floor = -self.rules.penalty if direct is None else direct
        self._gains = {
            peer: worth - floor for peer, worth in worths.items() if worth > floor and peer in self._offers
        }
        return True

    def _is_outbid(self, view: View) -> bool:
        return view.relay in self._offers and self._offers[view.relay].holder not in (NONE, view.node)

    def _held(self, view: View) -> int:
        """The best of the relays that it has won."""
        offers = self._offers
        return highest(
            (gain, each) for each, gain in self._gains.items() if offers[each].holder == view.node
        )[1]

    def _await(self, view: View) -> None:
        """A win that it can never take up counts as a move that failed."""
        held = self._held(view)
        if held != self._awaited or held in (NONE, view.relay):
            self._awaited, self._awaited_ticks, self._calling_ap = held, 0, NONE
            return
        self._awaited_ticks += 1
        if self._awaited_ticks == ABSENCE_TICKS:
            self.memory.count_failure(held)

    def _release(self, view: View) -> list[Action]:
        """Give back what it has won and does not want. The relay in use is given back by leaving it."""
        kept, actions = (self._held(view), view.relay), list[Action]()
        for relay, offer in self._offers.items():
            if offer.holder == view.node and relay not in kept:
                self._offers[relay] = RelayPrice(offer.serial + 1, 0, NONE, offer.hops)
                actions.append(Send(relay, Release()))
        return actions

    def _wanted(self, view: View) -> tuple[int, int]:
        """The paper's bid. A relay that it holds counts as free, since leaving it would earn nobody the premium."""
        offers = self._offers
        return best_bid(
            self._gains,
            lambda relay: 0 if offers[relay].holder == view.node else offers[relay].premium,
            self.rules.air_epsilon,
        )

    def _bid(self, view: View) -> list[Action]:
        relay, premium = self._wanted(view)
        if relay == NONE or not self._bids_left or self.is_moving(view):
            return []
        offer = self._offers[relay]
        if offer.holder == view.node and not self._has_drifted(premium, offer.premium):
            return []
        self._pending, self._bids_left = (relay, premium), self._bids_left - 1
        return [Send(relay, Bid(premium, self.links.levels[relay]))]

    def _has_drifted(self, worth: int, premium: int) -> bool:
        """A holder restates a premium that would bar a better use, or invite a vain contest.

        Holders that cannot go direct only lower theirs, as they would raise each other's without end.
        """
        slack = self.rules.air_epsilon + self.margin
        return worth < premium - slack or (worth > premium + slack and self._direct_ap != NONE)

    def _go_direct(self, view: View) -> list[Action]:
        if self._direct_ap in (NONE, view.peer):
            return []
        wanted, patience = self._wanted(view)[0], self.rules.commit_intervals
        if wanted == NONE:
            is_due = view.relay not in self._gains or self._outbid_ticks >= patience
        else:
            # Two clients that swap relays would each wait for the other, so step aside.
            is_due = wanted != view.relay and self._outbid_ticks > 2 * patience + 1
        return self._take(view, Move(self._direct_ap), self._direct_ap) if is_due else []

    def _take(self, view: View, move: Move, peer: int) -> list[Action]:
        gain = self._benefits[peer] - self._benefits[view.peer]
        if self._is_outbid(view):
            gain += self._offers[view.relay].premium
        return self.go(view, move, gain)

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if type(message) is RelayPrice:
            return self._hear_offer(view, sender, message)
        if type(message) is Vacancy:
            return self._answer_call(view, sender, message.ap)
        return super().on_message(view, sender, message)

    def _hear_offer(self, view: View, relay: int, offer: RelayPrice) -> list[Action]:
        known = self._offers.get(relay)
        is_old = known is not None and not is_later(offer.serial, known.serial)
        if is_old and view.tick - self._heard_tick[relay] <= _RESTART_TICKS:
            return []
        self._offers[relay], self._heard_tick[relay] = offer, view.tick
        if self._pending is None:
            is_news = known is not None and known.holder == view.node != offer.holder
        else:
            asked, premium = self._pending
            is_news = asked == relay and (
                offer.holder == view.node or premium < offer.premium + self.rules.air_epsilon
            )
        if not is_news:
            return []
        self._pending = None
        return [] if offer.holder == view.node else self._bid(view)

    def _answer_call(self, view: View, relay: int, ap: int) -> list[Action]:
        if relay == view.relay or not self._value_paths(view):
            return []
        if relay not in self._gains or (self._held(view) not in (NONE, relay)):
            return [Send(relay, Release())]
        is_repeated = (self._awaited, self._calling_ap) == (relay, ap)
        self._awaited, self._calling_ap = relay, ap
        return [] if is_repeated else self._go_relayed(view)

    def _go_relayed(self, view: View) -> list[Action]:
        relay, ap = self._awaited, self._calling_ap
        if ap == NONE or self._wanted(view)[0] != relay or self._offers[relay].hops[0].ap != ap:
            return []
        return self._take(view, Move(ap, relay), relay)

    def _watch(self, view: View) -> list[Action]:
        """Name the relays elsewhere: the one that it holds, those never heard that might pay, then the best."""
        if not self.rules.relaying:
            return []
        levels, offers, probed = self.links.levels, self._offers, self._probed
        direct = levels.get(self._direct_ap, -self.rules.penalty)
        unheard = [
            relay
            for relay in view.relay_links
            if relay not in offers and probed.get(relay, 0) < _PROBE_TICKS and levels[relay] > direct
        ]
        unheard.sort(key=lambda relay: (probed.get(relay, 0) // 2, -levels[relay]))
        known = [relay for relay in self._gains if offers[relay].hops[0].ap != view.ap]
        known.sort(key=lambda relay: -self._gains[relay] - self.margin * (relay in self._watched))
        held = [relay for relay in known if offers[relay].holder == view.node]
        watched = tuple(sorted([*dict.fromkeys([*held, *unheard, *known])][:MAX_WATCHED]))
        for relay in set(unheard).intersection(watched):
            probed[relay] = probed.get(relay, 0) + 1
        if watched == self._watched:
            return []
        self._watched = watched
        return [Watch(watched)]
