"""Which points of a floor each place for an AP or a relay would serve, in each of many random crowds."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Final, NamedTuple

import attrs
import numpy as np

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import InputError
from sixtyhop.phy.channels.base import ChannelModel
from sixtyhop.phy.channels.raytrace.model import RayTraced
from sixtyhop.phy.channels.registry import CHANNELS, make_channel
from sixtyhop.phy.propagation.radios import Radios
from sixtyhop.phy.sites import Site
from sixtyhop.scenarios.building.world import channel_context
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.surveys.coverage import client_ladder, sites_at
from sixtyhop.scenarios.surveys.crowds import Crowds, CrowdSets
from sixtyhop.scenarios.surveys.fan import Fan, decoder_of

CROWDS: Final = 1024
#: Every MCS works without errors at this SNR.
_AMPLE_DB: Final = 100.0
_SNR_STEP_DB: Final = 0.01


class Reach(NamedTuple):
    """The crowds in which a link has a clear path.

    A relay carries one client, on its AP's time, so a path through one never counts as fast.
    """

    #: (places, 2, points, words): a path that carries data, and one that is fast.
    ap_to_point: CrowdSets
    #: (places, relays, words) and (relays, points, words).
    ap_to_relay: CrowdSets
    relay_to_point: CrowdSets

    def from_place(self, first: int, *, places_relays: bool) -> "Reach":
        """Without the places before that one."""
        relays = slice(first if places_relays else 0, None)
        return Reach(self.ap_to_point[first:], self.ap_to_relay[first:, relays], self.relay_to_point[relays])

    def of_aps(self, relays: Sequence[int]) -> CrowdSets:
        """For each place for an AP: the points that it serves, directly or through one of these relays."""
        served = self.ap_to_point.copy()
        for relay in relays:
            served[:, 0] |= self.ap_to_relay[:, relay, None] & self.relay_to_point[relay]
        return served

    def of_relays(self, aps: Sequence[int]) -> CrowdSets:
        """For each place for a relay: the points that these APs serve, directly or through it."""
        direct, fed = (np.bitwise_or.reduce(each[list(aps)]) for each in (self.ap_to_point, self.ap_to_relay))
        served: CrowdSets = np.repeat(direct[None], len(fed), axis=0)
        served[:, 0] |= fed[:, None] & self.relay_to_point
        return served


class Prospector:
    """Every place for an AP has the radio of the scenario's first AP, and each point that of its `[phy]`."""

    def __init__(
        self,
        scenario: Scenario,
        people_per_m2: float,
        fast_mbps: float | None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self._scenario = scenario
        self._context = attrs.evolve(channel_context(scenario, progress), duration_s=0.0)
        self._crowds = Crowds(people_per_m2, CROWDS, scenario.streams.generator("", "crowds"))
        self._ladder = ladder = client_ladder(scenario, scenario.nodes[0])
        top_mbps = ladder.goodput_mbps(_AMPLE_DB)
        self.fast_mbps = top_mbps / 2 if fast_mbps is None else fast_mbps
        if not 0 < self.fast_mbps <= top_mbps:
            cause = f"no link of this scenario carries {self.fast_mbps:g} Mbit/s"
            raise InputError(cause, f"Give a rate above 0, up to {math.floor(top_mbps)}")
        self._levels_db = np.array([ladder.floor_db, self._needed_db(self.fast_mbps)])
        # The last radio is that of the points, and each other is that of the node with its number.
        radios = [site for site in self._context.sites if site.role != "client"]
        radios.append(Site("a client", "client", phy=scenario.phy))
        self._radios = Radios(radios, neutral=CHANNELS.find(scenario.channel.model).gives_snr)
        self._decoders = [decoder_of(site.phy) for site in radios]
        self._relays = [number for number, site in enumerate(radios) if site.role == "relay"]

    def reach(self, places_m: FloatArray, points_m: FloatArray, *, places_relays: bool) -> Reach:
        """Relays are the scenario's own, or else have the same places as APs, and the radio of its first relay."""
        places = sites_at(places_m, "place", "ap", self._scenario.nodes[0].phy)
        points = sites_at(points_m, "point", "client", self._scenario.phy)
        relays = [] if places_relays else [self._context.sites[number] for number in self._relays]
        model = self._model(places, [*points, *relays])
        at_points = range(len(places), len(places) + len(points))
        to_points, from_relays = [], []
        for place in range(len(places)):
            fan = Fan(model, place, at_points)
            to_points.append(self._clear(fan, 0, -1))
            if places_relays:
                from_relays.append(self._clear(fan, self._relays[0], -1)[0])
        if places_relays:
            return Reach(np.array(to_points), self._between(places), np.array(from_relays))
        to_relays = np.zeros((len(places), len(relays), self._crowds.words), dtype=np.uint64)
        for place, (relay, radio) in itertools.product(range(len(places)), enumerate(self._relays)):
            to_relays[place, relay] = self._clear(Fan(model, place, [at_points.stop + relay]), 0, radio)[0, 0]
        return Reach(np.array(to_points), to_relays, self._from_own_relays(relays, points))

    def _from_own_relays(self, relays: list[Site], points: list[Site]) -> CrowdSets:
        clear = np.zeros((len(relays), len(points), self._crowds.words), dtype=np.uint64)
        if relays:
            model = self._model(relays, points)
            for relay, radio in enumerate(self._relays):
                fan = Fan(model, relay, range(len(relays), len(relays) + len(points)))
                clear[relay] = self._clear(fan, radio, -1)[0]
        return clear

    def _between(self, places: list[Site]) -> CrowdSets:
        model = make_channel(attrs.evolve(self._context, sites=places))
        clear = np.zeros((len(places), len(places), self._crowds.words), dtype=np.uint64)
        for place, own in enumerate(clear):
            others = [other for other in range(len(places)) if other != place]
            own[others] = self._clear(Fan(model, place, others), 0, self._relays[0])[0]
        return clear

    def _model(self, sources: list[Site], targets: list[Site]) -> ChannelModel:
        context = attrs.evolve(self._context, sites=[*sources, *targets])
        is_traced = context.settings.model == "raytrace"
        return RayTraced(context, range(len(sources))) if is_traced else make_channel(context)

    def _clear(self, fan: Fan, source: int, target: int) -> CrowdSets:
        """`source` and `target` are radios. The first axis is for any data, and for the fast rate."""
        channel = self._scenario.nodes[0].primary_channel
        assert channel is not None
        decoders = self._decoders[source], self._decoders[target]
        snrs_db = fan.snrs_db(self._radios, (source, target), decoders, channel)
        return fan.clear(self._crowds, snrs_db >= self._levels_db[:, None])

    def _needed_db(self, rate_mbps: float) -> float:
        snrs_db = np.arange(self._ladder.floor_db, _AMPLE_DB, _SNR_STEP_DB).tolist()
        return next(
            (snr_db for snr_db in snrs_db if self._ladder.goodput_mbps(snr_db) >= rate_mbps), math.inf
        )
