"""`market`: stations bid their improvement, and every move that is granted raises the objective."""

import attrs

from sixtyhop.association.distributed.agent import Agent
from sixtyhop.association.distributed.policy import DistributedPolicy
from sixtyhop.association.distributed.wire import to_fixed
from sixtyhop.association.protocols.market.ap import Broker
from sixtyhop.association.protocols.market.client import MarketClient
from sixtyhop.association.protocols.market.relay import MarketRelay
from sixtyhop.association.protocols.messages import MARKET
from sixtyhop.core.settings import Settings, setting


@attrs.frozen(kw_only=True, slots=False)
class MarketParameters(Settings):
    handover_cost: float = setting(
        0.02, "On the air, what a handover must add to the sum of log throughputs", low=0, high=10
    )
    relaying: bool = setting(True, "Whether relays offer to carry clients")


class Market(DistributedPolicy):
    """Stations bid their improvement, and APs grant the moves that raise the objective.

    docs/market.md gives the protocol, and why it converges.
    """

    Parameters = MarketParameters
    params: MarketParameters
    messages = MARKET
    quiet_ticks = 5
    makes_room = True

    @property
    def uses_relays(self) -> bool:
        return self.params.relaying

    def ap_agent(self) -> Agent:
        return Broker()

    def relay_agent(self) -> Agent:
        return MarketRelay(to_fixed(self.params.handover_cost), self.params.relaying)

    def client_agent(self) -> Agent:
        return MarketClient(to_fixed(self.params.handover_cost))
