"""Where to put APs and relays, so that the floor stays covered while people stand on it."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, Final, NamedTuple

import attrs
import numpy as np
from scipy.optimize import linear_sum_assignment

from sixtyhop.core.arrays import FloatArray
from sixtyhop.core.errors import InputError, warn
from sixtyhop.phy.channels.raytrace.floor_plan import FloorPlan, floor_plan
from sixtyhop.phy.channels.raytrace.geometry import Geometry
from sixtyhop.phy.channels.raytrace.model import MAX_PAIRS
from sixtyhop.phy.sites import Role
from sixtyhop.phy.spectrum import width_of
from sixtyhop.scenarios.building.world import channel_context
from sixtyhop.scenarios.description.node_settings import NodeSettings
from sixtyhop.scenarios.description.nodes import HEIGHTS_M, default_name, member_names
from sixtyhop.scenarios.description.scenario import Scenario
from sixtyhop.scenarios.mobility.settings import Area
from sixtyhop.scenarios.surveys import cover_search
from sixtyhop.scenarios.surveys.coverage import around
from sixtyhop.scenarios.surveys.crowds import PEOPLE_PER_M2, CrowdSets, share
from sixtyhop.scenarios.surveys.grid import Grid, lay_grid, require_geometry
from sixtyhop.scenarios.surveys.reach import CROWDS, Prospector, Reach

MAX_PLACED: Final = 100
MAX_PLACES: Final = 500
_USUAL_PLACES: Final = 80
_PLACES_FOR_EACH: Final = 4
_USUAL_POINTS: Final = 250
_RELAY_STARTS: Final = 4
_BELOW_CEILING_M: Final = 0.1
#: Without a room or an area, the floor reaches this far beyond the nodes.
_MARGIN_M: Final = 1.0
_UNGROUPED: Final[dict[str, Any]] = {"count": None, "area_m": None, "height_m": None, "member": {}}


class Choice(NamedTuple):
    """Rows of the places. Relays that are not placed go by their own order."""

    aps: tuple[int, ...]
    relays: tuple[int, ...]


class Score(NamedTuple):
    """Shares of the floor, as means over the crowds: where a clear path carries data, and where one is fast."""

    covered_share: float
    fast_share: float

    @property
    def score(self) -> float:
        return (self.covered_share + self.fast_share) / 2

    def described(self) -> dict[str, float]:
        return {"score": self.score, **self._asdict()}


@attrs.frozen(eq=False)
class Placement:
    scenario: Scenario
    places_m: FloatArray
    grid: Grid
    plan: FloorPlan | None
    reach: Reach
    choice: Choice
    is_exhaustive: bool
    people_per_m2: float
    fast_mbps: float
    #: Of the given scenario, if it had placed its nodes.
    before: Choice | None

    def shares(self, choice: Choice) -> FloatArray:
        """(2, points): each point's parts of the score."""
        return share(cover_search.union(self.reach.of_aps(choice.relays), choice.aps))

    def score(self, choice: Choice) -> Score:
        return Score(*self.shares(choice).mean(axis=1).tolist())

    def described(self) -> dict[str, Any]:
        """The content of placement.json."""
        before = self.before and {"aps": len(self.before.aps), **self.score(self.before).described()}
        nodes = {
            f"{role}s": {node.name: node.position_m for node in self.scenario.nodes if node.role == role}
            for role in ("ap", "relay")
        }
        return {
            **self.score(self.choice).described(),
            "before": before,
            **nodes,
            "exhaustive": self.is_exhaustive,
            "people_per_m2": self.people_per_m2,
            "fast_mbps": self.fast_mbps,
            "crowds": CROWDS,
            "points": len(self.grid.rows),
            "candidates_m": self.places_m.tolist(),
        }


def place(
    given: Scenario,
    aps: int,
    relays: int | None = None,
    *,
    step_m: float | None = None,
    ap_height_m: float | None = None,
    height_m: float = HEIGHTS_M["client"],
    area_m: Area | None = None,
    people_per_m2: float = PEOPLE_PER_M2,
    fast_mbps: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Placement:
    """`given` needs no AP, and its APs need no positions. With `relays`, so many replace its own."""
    for noun, count, least in (("APs", aps, 1), ("relays", relays or 0, 0)):
        if not least <= count <= MAX_PLACED:
            raise InputError(f"{count} {noun} cannot be placed", f"Ask for {least} to {MAX_PLACED}")
    require_geometry(given)
    area_m = area_m or given.floor_m or _around_nodes(given)
    place_height_m = _usual_height_m(given) if ap_height_m is None else ap_height_m
    given = attrs.evolve(
        given, ap=_ungrouped(given, "ap"), relay=_ungrouped(given, "relay") if relays else given.relay
    )
    own_aps_m, own_relays_m = _positions_m(given.ap), _positions_m(given.relay if relays else ())
    wanted = aps + (relays or 0)
    own_m = np.concatenate([own_aps_m, own_relays_m])
    places_m = _places_m(given, own_m, area_m, step_m, place_height_m, wanted)
    # Any places will do to check the scenario, and to settle its radios, before the slow work.
    trial = _moved(given, places_m[:aps], None if relays is None else places_m[aps:wanted])
    _warn_of_unlike_radios(trial, ("ap", "relay") if relays else ("ap",))
    others_m = [site.motion.position_m(0.0) for site in channel_context(trial).sites if site.motion]
    grid = lay_grid(trial, area_m, None, height_m, _USUAL_POINTS, np.concatenate([places_m, others_m]))
    if (pairs := len(places_m) * len(grid.rows)) > MAX_PAIRS:
        raise InputError(f"{pairs:,} links would be surveyed", f"Keep to {MAX_PAIRS:,}, by a longer step")

    prospector = Prospector(trial, people_per_m2, fast_mbps, progress)
    reach = prospector.reach(places_m, grid.points_m, places_relays=bool(relays))
    if not reach.ap_to_point.any():
        raise InputError("no place for an AP reaches any point of the floor", "Check the heights and [phy]")
    own = len(own_aps_m)
    own_relays = range(own, own + len(own_relays_m)) if relays else range(len(reach.relay_to_point))
    before = Choice(tuple(range(own)), tuple(own_relays))
    if ap_height_m is None:
        choice, is_exhaustive = search(reach, aps, relays or 0, before)
    else:
        choice, is_exhaustive = _search_from(len(own_m), reach, aps, relays or 0)
    chosen_relays_m = None if relays is None else places_m[list(choice.relays)]
    scenario = _moved(given, places_m[list(choice.aps)], chosen_relays_m)
    plan = floor_plan(given.channel) if given.channel.model == "raytrace" else None
    is_comparable = own and (relays is None or len(before.relays) == len(given.relay))
    return Placement(
        *(scenario, places_m, grid, plan, reach, choice, is_exhaustive),
        *(people_per_m2, prospector.fast_mbps, before if is_comparable else None),
    )


def search(reach: Reach, aps: int, relays: int, start: Choice) -> tuple[Choice, bool]:
    """The best choice found, and whether all were tried. With no `relays` to place, those of `start` stay."""
    if not relays:
        sets = _rows(reach.of_aps(start.relays))
        if cover_search.cost_words(sets, aps) <= cover_search.MOST_WORDS:
            return start._replace(aps=cover_search.best_of_all(sets, aps).chosen), True
        return start._replace(aps=cover_search.best_by_swaps(sets, aps, start.aps).chosen), False
    direct = _rows(reach.ap_to_point)
    if math.comb(len(direct), aps) * cover_search.cost_words(direct, relays) <= cover_search.MOST_WORDS / 4:
        covers = {
            chosen: cover_search.best_of_all(_rows(reach.of_relays(chosen)), relays, chosen)
            for chosen in itertools.combinations(range(len(direct)), aps)
        }
        best = max(covers, key=lambda chosen: covers[chosen].bits)
        return Choice(best, covers[best].chosen), True
    # APs that are best alone may leave a relay nothing to add, so some starts place a relay first.
    firsts = np.linspace(0, len(direct) - 1, _RELAY_STARTS + 2)[1:-1].astype(int).tolist()
    starts = [start._replace(relays=start.relays[:relays]), Choice((), ())]
    starts += [Choice((), (first,)) for first in firsts]
    return max(_in_turns(reach, aps, relays, each) for each in starts)[1], False


def _search_from(first: int, reach: Reach, aps: int, relays: int) -> tuple[Choice, bool]:
    """Among the places from that one on."""
    start = Choice((), () if relays else tuple(range(len(reach.relay_to_point))))
    found, is_exhaustive = search(reach.from_place(first, places_relays=bool(relays)), aps, relays, start)
    ap_rows, relay_rows = (tuple(row + first for row in rows) for rows in found)
    return Choice(ap_rows, relay_rows if relays else found.relays), is_exhaustive


def _in_turns(reach: Reach, aps: int, relays: int, choice: Choice) -> tuple[int, Choice]:
    """The best APs for the relays, and the best relays for those, until neither gains."""
    bits = -1
    while True:
        chosen = cover_search.best_by_swaps(
            _rows(reach.of_aps(choice.relays)), aps, choice.aps, choice.relays
        ).chosen
        cover = cover_search.best_by_swaps(_rows(reach.of_relays(chosen)), relays, choice.relays, chosen)
        if cover.bits <= bits:
            return bits, choice
        bits, choice = cover.bits, Choice(chosen, cover.chosen)


def _rows(sets: CrowdSets) -> CrowdSets:
    return sets.reshape(len(sets), -1)


def _ungrouped(given: Scenario, role: Role) -> tuple[NodeSettings, ...]:
    """Each node in an entry of its own, with its name."""
    entries = []
    for number, entry in enumerate(getattr(given, role), start=1):
        name = entry.name or default_name(role, number, entry.count is not None)
        for member in [name] if entry.count is None else member_names(name, entry.count):
            own = entry.of_member(member) if member in entry.member else entry
            entries.append(attrs.evolve(own, name=member, **_UNGROUPED))
    return tuple(entries)


def _positions_m(entries: Sequence[NodeSettings]) -> FloatArray:
    """None unless all have one."""
    positions_m = [entry.position_m for entry in entries]
    return np.array(positions_m if all(positions_m) else [], dtype=float).reshape(-1, 3)


def _around_nodes(given: Scenario) -> Area:
    entries = (*given.ap, *given.relay, *given.client)
    areas_m = [corner_m for entry in entries for corner_m in entry.area_m or ()]
    points_m = [entry.position_m[:2] for entry in entries if entry.position_m]
    if not (areas_m or points_m):
        raise InputError("there is no floor to cover", "Describe a [channel.room], or give --area-m")
    return around(np.array([*areas_m, *points_m]), 0.0 if areas_m else _MARGIN_M)


def _usual_height_m(given: Scenario) -> float:
    heights_m = (entry.position_m[2] if entry.position_m else entry.height_m for entry in given.ap)
    room = given.channel.room
    highest_m = HEIGHTS_M["ap"] if room is None else round(room.ceiling_m - _BELOW_CEILING_M, 3)
    return next((height_m for height_m in heights_m if height_m is not None), highest_m)


def _places_m(
    given: Scenario,
    own_m: FloatArray,
    area_m: Area,
    step_m: float | None,
    height_m: float,
    wanted: int,
) -> FloatArray:
    """The scenario's own positions, and then a grid's."""
    if given.channel.model == "raytrace":
        Geometry(given.channel).check_positions(("a node", (x, y, z)) for x, y, z in own_m.tolist())
    taken_m = [entry.position_m for entry in (*given.ap, *given.relay, *given.client) if entry.position_m]
    usual = max(_USUAL_PLACES, _PLACES_FOR_EACH * wanted)
    grid = lay_grid(given, area_m, step_m, height_m, usual, np.array(taken_m))
    if not wanted <= len(grid.rows) <= MAX_PLACES:
        cause = f"a step of {grid.step_m:g} m gives {len(grid.rows):,} places for {wanted} nodes"
        raise InputError(cause, f"Choose a --step-m that gives {wanted} to {MAX_PLACES}")
    return np.concatenate([own_m, grid.points_m])


def _moved(given: Scenario, aps_m: FloatArray, relays_m: FloatArray | None) -> Scenario:
    relays = given.relay if relays_m is None else _entries(given, "relay", relays_m)
    scenario = attrs.evolve(given, ap=_entries(given, "ap", aps_m), relay=relays)
    _ = scenario.nodes
    return scenario


def _entries(given: Scenario, role: Role, positions_m: FloatArray) -> tuple[NodeSettings, ...]:
    """The role's first nodes keep their names and keys, and move as little as they can. More are like the first."""
    own: tuple[NodeSettings, ...] = getattr(given, role)
    entries = list(own[: len(positions_m)])
    pattern = attrs.evolve(own[0], off_s=()) if own else NodeSettings()
    # Single channels go in turn. A bonded one stays, as the search has counted on its width.
    if pattern.channel is not None and width_of(pattern.channel) == 1:
        pattern = attrs.evolve(pattern, channel=None, primary_channel=None)
    taken = {entry.name for entry in (*entries, *given.ap, *given.relay, *given.client)}
    names = (
        name for number in itertools.count(1) if (name := default_name(role, number, False)) not in taken
    )
    entries += [attrs.evolve(pattern, name=next(names)) for _ in range(len(positions_m) - len(entries))]
    distances_m = np.zeros((len(entries), len(entries)))
    own_m = _positions_m(own)[: len(entries)]
    distances_m[: len(own_m)] = np.linalg.norm(own_m[:, None] - positions_m, axis=2)
    _, places = linear_sum_assignment(distances_m)
    return tuple(
        attrs.evolve(entry, position_m=positions_m[at], mobility=None)
        for entry, at in zip(entries, places, strict=True)
    )


def _warn_of_unlike_radios(scenario: Scenario, roles: Sequence[Role]) -> None:
    for role in roles:
        first, *others = (node for node in scenario.nodes if node.role == role)
        if unlike := [node.name for node in others if node.phy != first.phy]:
            warn(f"every place is scored with the radio of '{first.name}', though '{unlike[0]}' has another")
