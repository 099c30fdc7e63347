"""How an AP divides SP time among its stations: the plug-in contract and the two built-ins."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Final, NamedTuple

from sixtyhop.core.plugins import PluginKind
from sixtyhop.mac.choices.filling import fill


class Request(NamedTuple):
    """What an AP knows of one station. A relayed client's rate and need cover both hops."""

    station: str
    rate_mbps: float
    #: The share of the SP time that would carry its traffic; infinite if it is saturated or new.
    need: float


class Scheduler(ABC):
    """One for each AP. `mac.scheduler_params` arrive as keywords."""

    @abstractmethod
    def shares(self, requests: Sequence[Request]) -> Sequence[float]:
        """Each station's share of the coming SP time. Shares sum to at most 1; the rest stays idle."""


class EqualTime(Scheduler):
    """Equal time, which is proportionally fair. What a station does not need goes to the others."""

    def shares(self, requests: Sequence[Request]) -> Sequence[float]:
        return fill([request.need for request in requests], [1.0] * len(requests))


class EqualRate(Scheduler):
    """Equal goodput, which is max-min fair: slow stations get more time."""

    def shares(self, requests: Sequence[Request]) -> Sequence[float]:
        return fill([request.need for request in requests], [1 / request.rate_mbps for request in requests])


SCHEDULERS: Final = PluginKind(
    "scheduler",
    Scheduler,
    "sixtyhop.schedulers",
    {"equal-time": f"{__name__}:EqualTime", "equal-rate": f"{__name__}:EqualRate"},
)
