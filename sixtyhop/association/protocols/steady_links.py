"""Link levels that a brief change cannot move far, so that it starts no handover and no ping-pong."""

from typing import Final

from sixtyhop.association.distributed.agent import View
from sixtyhop.association.protocols.levels import MAX_LEVEL, level_of

_WEIGHT: Final = 0.25
_SETTLED: Final = 0.03
# A path that keeps less than this part of its usual rate is believed at once.
_COLLAPSE: Final = 0.6


class SteadyLinks:
    """A station's links as levels, by peer. A link that it might take counts at the lower of its rate now
    and its recent mean; the one that it uses counts at the higher, unless it has collapsed."""

    def __init__(self) -> None:
        self.levels: dict[int, int] = {}
        self.distinct: set[int] = set()
        self.top = -MAX_LEVEL
        self._means: dict[int, float] = {}
        self._rates: dict[int, float] = {}
        self._unsettled: set[int] = set()
        self._version = self._links_version = -1
        self._state: tuple[int, int, int, float] | None = None

    def update(self, view: View) -> bool:
        """Call once a tick. True if a level, the path, the client or the demand has changed."""
        if self._version == view.version and not self._unsettled:
            return False
        self._version = view.version
        if self._links_version != view.links_version:
            self._links_version = view.links_version
            rates = {peer: link.rate_mbps for peer, link in (view.ap_links | view.relay_links).items()}
            if not self._means:
                self._means = dict(rates)
                self.levels = {peer: level_of(rate) for peer, rate in rates.items()}
                self._state = None
            elif rates != self._rates:
                self._unsettled.update(peer for peer, _ in rates.items() ^ self._rates.items())
            self._rates = rates
        state, self._state = self._state, (view.ap, view.relay, view.client, view.demand_mbps)
        changed = bool(self._unsettled) or state != self._state
        for peer in sorted(self._unsettled):
            self._follow(peer, self._rates.get(peer, 0.0), peer == view.peer)
        if changed:
            self.distinct = set(self.levels.values())
            self.top = max(self.distinct, default=-MAX_LEVEL)
        return changed

    def _follow(self, peer: int, rate: float, is_used: bool) -> None:
        mean = self._means.get(peer, rate)
        mean += _WEIGHT * (rate - mean)
        if abs(rate - mean) <= _SETTLED * max(rate, 1.0):
            mean = rate
            self._unsettled.remove(peer)
        self._means[peer] = mean
        if rate <= 0:
            self.levels.pop(peer, None)
        elif is_used:
            self.levels[peer] = level_of(rate if rate < _COLLAPSE * mean else max(rate, mean))
        else:
            self.levels[peer] = level_of(min(rate, mean))
