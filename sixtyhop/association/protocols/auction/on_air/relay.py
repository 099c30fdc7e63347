"""The auction's relay on the air: it sells its place, calls the winner, and changes AP with its client."""

from typing import Final

from sixtyhop.association.distributed.agent import NONE, Action, Actions, Move, Publish, Send, View
from sixtyhop.association.distributed.wire import Message, to_fixed
from sixtyhop.association.protocols.auction.on_air.station import AirStation
from sixtyhop.association.protocols.auction.stations import Lot, Rules, highest
from sixtyhop.association.protocols.levels import level_of, pair_levels
from sixtyhop.association.protocols.messages import Bid, Hop, RelayPrice, Release, Vacancy

#: A winner that has not come this long after it could have loses the place.
ABSENCE_TICKS: Final = 10
# A smaller change of its link is not worth a new notice.
_LEVEL_STEP: Final = to_fixed(0.02)


class AirSeller(AirStation):
    """The auction's relay on the air."""

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._lot = Lot(rules.air_epsilon)
        self._won_tick = 0
        self._client = NONE
        self._hops: tuple[Hop, ...] = ()

    def on_tick(self, view: View) -> Actions:
        self.links.update(view)
        self._offer_own_link(view)
        self._free_if_abandoned(view)
        actions = self._publish() + self._change_ap(view)
        is_due = view.tick - self._won_tick >= self.rules.commit_intervals
        if is_due and self._hops and self._lot.holder != NONE and view.client == NONE:
            actions.append(Send(self._lot.holder, Vacancy(view.ap)))
        elif is_due and view.client not in (NONE, self._lot.holder) and self._lot.holder != NONE:
            actions.append(Send(view.client, self._notice()))
        return actions

    def _offer_own_link(self, view: View) -> None:
        """A beacon has room for one link of each relay. A free place is kept for a station that has no other."""
        level = self.links.levels.get(view.ap)
        if level is None or (view.unserved and view.client == NONE):
            self._hops = ()
        elif not any(ap == view.ap and abs(level - old) < _LEVEL_STEP for ap, old in self._hops):
            self._hops = (Hop(view.ap, level),)

    def _free_if_abandoned(self, view: View) -> None:
        holder, former, self._client = self._lot.holder, self._client, view.client
        is_overdue = view.tick - self._won_tick > self.rules.commit_intervals + ABSENCE_TICKS
        if holder not in (NONE, view.client) and (holder == former or is_overdue):
            self._lot.sell(NONE, 0)

    def _change_ap(self, view: View) -> list[Action]:
        levels, weight = self.links.levels, 1 + (view.client != NONE)
        charges = self.charges(view, weight)
        own_levels = {ap: levels[ap] for ap in charges if ap in levels}
        if view.ap not in own_levels:
            return []
        staying = self._benefit(view, levels[view.ap])
        gains = {
            ap: self._benefit(view, levels[ap]) - staying - weight * inertia
            for ap, inertia in self.inertia(view, own_levels, {ap: ap for ap in own_levels}).items()
        }
        net, ap = highest((gain - charges[ap] + charges[view.ap], ap) for ap, gain in gains.items())
        return self.go(view, Move(ap), gains[ap], weight) if net else []

    def _benefit(self, view: View, backhaul: int) -> int:
        if view.client == NONE:
            return backhaul
        access = level_of(view.client_link.rate_mbps) if view.client_link else backhaul
        return sum(pair_levels(access, backhaul, view.duplex))

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        lot, former = self._lot, self._lot.holder
        if type(message) is Bid:
            if lot.is_won_by(sender, message.premium):
                lot.sell(sender, message.premium)
                self._won_tick = view.tick
            elif sender == former and message.premium != lot.premium:
                lot.sell(sender, message.premium)
            told = [sender, former] if former not in (NONE, lot.holder) else [sender]
            return [*(Send(client, self._notice()) for client in told), *self._publish()]
        if type(message) is Release and sender == former:
            lot.sell(NONE, 0)
            return self._publish()
        return super().on_message(view, sender, message)

    def _notice(self) -> RelayPrice:
        return RelayPrice(self._lot.serial, self._lot.premium, self._lot.holder, self._hops)

    def _publish(self) -> list[Action]:
        return [Publish(self._notice())] if self.rules.relaying else []
