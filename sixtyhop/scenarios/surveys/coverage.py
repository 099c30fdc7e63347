"""What a client would get at each point of a grid: its two best APs, the MCS, and how often people are in the way."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Final

import attrs
import numpy as np

from sixtyhop.core.arrays import BoolArray, FloatArray, IntArray
from sixtyhop.core.errors import InputError
from sixtyhop.core.table_writer import format_table
from sixtyhop.mac.choices.ladder import Ladder, shared_widths
from sixtyhop.phy.channels.base import ChannelContext
from sixtyhop.phy.channels.raytrace.floor_plan import FloorPlan, floor_plan
from sixtyhop.phy.channels.raytrace.model import RayTraced
from sixtyhop.phy.mcs import Mcs
from sixtyhop.phy.propagation import Band, Propagation
from sixtyhop.phy.receiver import Decoder
from sixtyhop.phy.settings import PhySettings
from sixtyhop.phy.sites import Role, Site, Stationary, Vector
from sixtyhop.phy.spectrum import REFERENCE_CHANNEL, to_db, width_of
from sixtyhop.scenarios.building.world import channel_context
from sixtyhop.scenarios.description.nodes import ResolvedNode
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.mobility.settings import Area
from sixtyhop.scenarios.surveys.crowds import PEOPLE_PER_M2, Crowds, share
from sixtyhop.scenarios.surveys.fan import Fan, decoder_of
from sixtyhop.scenarios.surveys.grid import Grid, lay_grid, require_geometry

DEFAULT_POINTS: Final = 2000
CROWDS: Final = 4096
_MARGIN_M: Final = 10.0
# Models without a tracer relate every node to every other, so the points go to them a few at a time.
_POINTS_AT_ONCE: Final = 50
_COLUMNS: Final = (
    *(
        "x_m",
        "y_m",
        "z_m",
        "ap",
        "snr_db",
        "mcs",
        "rate_mbps",
        "second_ap",
        "second_snr_db",
        "second_rate_mbps",
    ),
    *("best_path_blocked_share", "all_paths_blocked_share", "standard", "bonded_channels"),
)


@attrs.frozen
class Service:
    """What one AP gives a point. It is empty without an AP that can train; with too low an SNR, `mcs` is None."""

    ap: str | None = None
    snr_db: float | None = None
    mcs: Mcs | None = None
    rate_mbps: float = 0.0


@attrs.frozen
class Reading:
    """One point. The shares are of random crowds, and None where no AP carries data."""

    best: Service
    second: Service
    best_path_blocked_share: float | None
    all_paths_blocked_share: float | None


@attrs.frozen(eq=False)
class Coverage:
    """A reading for each point of the grid."""

    grid: Grid
    readings: list[Reading]
    nodes: list[tuple[str, Role, Vector]]
    plan: FloorPlan | None
    people_per_m2: float

    @property
    def served_share(self) -> float:
        return sum(reading.best.mcs is not None for reading in self.readings) / len(self.readings)

    @property
    def twice_served_share(self) -> float:
        return sum(reading.second.mcs is not None for reading in self.readings) / len(self.readings)

    def to_csv(self) -> str:
        rows = (
            (
                *(*point_m, best.ap, best.snr_db, best.mcs and best.mcs.name, best.rate_mbps),
                *(second.ap, second.snr_db, second.rate_mbps),
                *(reading.best_path_blocked_share, reading.all_paths_blocked_share),
                *((best.mcs.standard, best.mcs.width) if best.mcs else (None, None)),
            )
            for point_m, reading in zip(self.grid.points_m.tolist(), self.readings, strict=True)
            for best, second in [(reading.best, reading.second)]
        )
        return format_table(_COLUMNS, rows)


def survey(
    scenario: Scenario,
    step_m: float | None = None,
    height_m: float = 1.0,
    area_m: Area | None = None,
    progress: Callable[[float], None] | None = None,
    people_per_m2: float = PEOPLE_PER_M2,
) -> Coverage:
    """At time 0, for a client with the scenario's `[phy]`, without its people, relays or interference."""
    require_geometry(scenario)
    context = attrs.evolve(channel_context(scenario, progress), duration_s=0.0)
    nodes = [(site.name, site.role, site.motion.position_m(0.0)) for site in context.sites if site.motion]
    if len(nodes) < len(context.sites):
        raise InputError(
            "some nodes have no position, so there is no coverage map", "Give each its position_m"
        )
    aps = [site for site in context.sites if site.role == "ap"]
    positions_m = np.array([position_m for _, _, position_m in nodes])
    area_m = area_m or scenario.floor_m or around(positions_m, _MARGIN_M)
    grid = lay_grid(scenario, area_m, step_m, height_m, DEFAULT_POINTS, positions_m[: len(aps)])
    surveyor = _Surveyor(
        scenario, aps, Crowds(people_per_m2, CROWDS, scenario.streams.generator("", "crowds"))
    )
    readings = list(surveyor.readings(context, sites_at(grid.points_m, "point", "client", scenario.phy)))
    plan = floor_plan(scenario.channel) if scenario.channel.model == "raytrace" else None
    return Coverage(grid, readings, nodes, plan, people_per_m2)


def around(positions_m: FloatArray, margin_m: float) -> Area:
    (west, south), (east, north) = positions_m[:, :2].min(axis=0), positions_m[:, :2].max(axis=0)
    return (west - margin_m, south - margin_m), (east + margin_m, north + margin_m)


def sites_at(points_m: FloatArray, noun: str, role: Role, phy: PhySettings) -> list[Site]:
    return [
        Site(f"{noun} {x:g} {y:g}", role, Stationary((x, y, z)), phy=phy) for x, y, z in points_m.tolist()
    ]


def client_ladder(scenario: Scenario, ap: ResolvedNode) -> Ladder:
    """Of a client with the scenario's `[phy]` and `[mac]`."""
    phy, model = scenario.phy, decoder_of(scenario.phy).model
    widths = shared_widths(phy, ap.phy, width_of(ap.channel or REFERENCE_CHANNEL))
    return Ladder(phy, scenario.mac.suited_to(phy), model, scenario.traffic.payload_bytes, ap.phy, widths)


class _Surveyor:
    def __init__(self, scenario: Scenario, aps: Sequence[Site], crowds: Crowds) -> None:
        self._aps = aps
        self._crowds = crowds
        self._channels = [node.primary_channel for node in scenario.nodes if node.primary_channel is not None]
        self._decoders = [decoder_of(ap.phy) for ap in aps]
        self._own_decoder = decoder_of(scenario.phy)
        self._ladders = [client_ladder(scenario, node) for node in scenario.nodes[: len(aps)]]

    def readings(self, context: ChannelContext, probes: list[Site]) -> Iterator[Reading]:
        is_traced = context.settings.model == "raytrace"
        batch = len(probes) if is_traced else _POINTS_AT_ONCE
        for start in range(0, len(probes), batch):
            part = attrs.evolve(
                context,
                settings=attrs.evolve(context.settings, random_blockage=None),
                sites=[*self._aps, *probes[start : start + batch]],
            )
            propagation = Propagation(
                part, model=RayTraced(part, range(len(self._aps))) if is_traced else None
            )
            points = np.arange(len(self._aps), len(part.sites))
            for first in range(0, len(points), _POINTS_AT_ONCE):
                yield from self._readings(propagation, points[first : first + _POINTS_AT_ONCE])

    def _readings(self, propagation: Propagation, points: IntArray) -> Iterator[Reading]:
        snrs_db = np.array(
            [
                _link_snrs_db(
                    propagation.band(channel),
                    ladder.narrowest_mode,
                    ap,
                    points,
                    self._decoders[ap],
                    self._own_decoder,
                )
                for ap, (channel, ladder) in enumerate(zip(self._channels, self._ladders, strict=True))
            ]
        )
        ranks = np.argsort(-snrs_db, axis=0, kind="stable")
        carries = snrs_db >= np.array([[ladder.floor_db] for ladder in self._ladders])
        blocked = self._blocked_shares(propagation, points, carries, ranks[0]).round(4).T.tolist()
        for place, own in enumerate(ranks[:2].T.tolist()):
            best, second, *_ = *(self._service(ap, snrs_db.item(ap, place)) for ap in own), Service()
            yield Reading(best, second, *(blocked[place] if best.mcs else (None, None)))

    def _service(self, ap: int, snr_db: float) -> Service:
        if not math.isfinite(snr_db):
            return Service()
        ladder = self._ladders[ap]
        mcs = ladder.rungs[ladder.rung_at(snr_db)] if snr_db >= ladder.floor_db else None
        return Service(self._aps[ap].name, round(snr_db, 2), mcs, round(ladder.goodput_mbps(snr_db), 1))

    def _blocked_shares(
        self, propagation: Propagation, points: IntArray, carries: BoolArray, best_aps: IntArray
    ) -> FloatArray:
        """(2, points): for the strongest path of the best AP, and for all paths that carry data alone."""
        clear = np.zeros((2, len(points), self._crowds.words), dtype=np.uint64)
        for ap, channel in enumerate(self._channels):
            if not len(places := np.flatnonzero(carries[ap])):
                continue
            fan = Fan(propagation.model, ap, points[places].tolist())
            decoders = self._decoders[ap], self._own_decoder
            snrs_db = fan.snrs_db(propagation.radios, (ap, points.item(0)), decoders, channel)
            by_strength = np.lexsort((-snrs_db, fan.target))
            is_strongest = np.zeros(len(snrs_db), dtype=bool)
            is_strongest[by_strength[np.unique(fan.target, return_index=True)[1]]] = True
            is_best = is_strongest & (best_aps[places] == ap)[fan.target]
            is_usable = is_strongest | (snrs_db >= self._ladders[ap].floor_db)
            clear[:, places] |= fan.clear(self._crowds, np.array([is_best, is_usable]))
        return 1 - share(clear)


def _link_snrs_db(
    band: Band, mode: Mcs, ap: int, points: IntArray, at_ap: Decoder, at_point: Decoder
) -> FloatArray:
    """With trained beams, in the weaker direction. Minus infinity where a sweep would not be decoded."""

    def effective_db(tx: int, tx_beam: int, rx: int, rx_beam: int, receiver: Decoder) -> float:
        snr_db = to_db(band.snr(tx, tx_beam, rx, rx_beam))
        response = band.response(tx, tx_beam, rx, rx_beam)
        return snr_db - (receiver.model.mode_loss_db(mode, *response, snr_db) if response else 0.0)

    beams = band.train(np.full(len(points), ap), points)
    down, up = at_point.control_floor, at_ap.control_floor
    snrs_db = np.full(len(points), -math.inf)
    for place in np.flatnonzero((beams.sweep_ab >= down) & (beams.sweep_ba >= up)).tolist():
        point = points.item(place)
        snrs_db[place] = min(
            effective_db(ap, beams.a_beam.item(place), point, beams.b_rx_beam.item(place), at_point),
            effective_db(point, beams.b_beam.item(place), ap, beams.a_rx_beam.item(place), at_ap),
        )
    return snrs_db
