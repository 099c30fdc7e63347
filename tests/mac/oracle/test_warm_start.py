"""Who begins where when APs are full."""

import itertools
import random

from tests.association.onair.networks import paths, run_table

APS = ["a1", "a2", "a3", "a4"]


def seated(folder, links):
    result = run_table(folder, links, 0.01, "none", mac__max_stations=1, results__gap_intervals=0)
    return {station: ap for station, ap in paths(result).items() if ap}


def test_as_many_begin_served_as_any_seating_allows(tmp_path):
    for seed in range(25):
        draws = random.Random(seed)
        reach = {f"c{n}": draws.sample(APS, draws.choice([1, 2, 2, 2])) for n in range(draws.randint(3, 5))}
        links = {f"{name} {ap}": draws.uniform(3, 20) for name, aps in reach.items() for ap in aps}
        most = max(len(set(seating)) for seating in itertools.product(*reach.values()))
        found = seated(tmp_path, links)
        assert len(found) == len(set(found.values())) == most, seed


def test_the_place_goes_to_the_station_that_would_lose_most_without_it(tmp_path):
    links = {"c1 a1": 25, "c1 a2": 20, "c2 a1": 20, "c2 a2": 3}
    for ordered in (links, dict(reversed(links.items()))):
        assert seated(tmp_path, ordered) == {"c1": "a2", "c2": "a1"}
