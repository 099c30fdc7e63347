"""A distributed policy. `help(View)` lists what an agent knows; all else must come by message."""

import attrs

from sixtyhop.association.distributed import (
    U16,
    Actions,
    Agent,
    DistributedPolicy,
    Message,
    Move,
    Publish,
    View,
    message,
)
from sixtyhop.core.settings import Settings, setting


@message(128)  # each type needs its own code, from 128 to 255
class Load(Message):
    stations: U16


class Ap(Agent):
    def on_tick(self, view: View) -> Actions:
        # A notice rides in beacons. Send(node, message) is a unicast. Either may be lost.
        return [Publish(Load(len(view.members)))]


class Station(Agent):
    def __init__(self, least_gain: float) -> None:
        self.least_gain = least_gain
        self.loads: dict[int, int] = {}

    def on_message(self, view: View, sender: int, message: Message) -> Actions:
        if isinstance(message, Load):
            self.loads[sender] = message.stations
        return None

    def on_tick(self, view: View) -> Actions:
        offers_mbps = {
            ap: link.rate_mbps / max(self.loads[ap] + (ap != view.ap), 1)
            for ap, link in view.ap_links.items()
            if ap in self.loads
        }
        # All hear the same loads, so only a few may act on them at once. Draw only from view.rng.
        if view.ap not in offers_mbps or view.rng.random() > 0.25:
            return None
        best = max(offers_mbps, key=lambda ap: offers_mbps[ap])
        if offers_mbps[best] > (1 + self.least_gain) * offers_mbps[view.ap]:
            return [Move(best)]
        return None


class MyPolicy(DistributedPolicy):
    """APs announce their loads, and a station moves to the one that offers it the most throughput."""

    @attrs.frozen(kw_only=True, slots=False)
    class Parameters(Settings):
        least_gain: float = setting(0.1, "The share of throughput that a move must add", low=0)

    messages = (Load,)

    def ap_agent(self) -> Agent:
        return Ap()

    def relay_agent(self) -> Agent:
        return Station(self.params.least_gain)

    def client_agent(self) -> Agent:
        return Station(self.params.least_gain)
