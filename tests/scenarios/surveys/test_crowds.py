import itertools

import numpy as np
import pytest

from sixtyhop.scenarios.surveys.crowds import HEIGHT_M, WIDTH_M, Crowds, share

PEOPLE_PER_M2 = 0.4


@pytest.fixture(scope="module")
def crowds():
    return Crowds(PEOPLE_PER_M2, 4096, np.random.default_rng(1))


def blocking(crowds, paths_m):
    """Each path is the list of its ends and the points where it turns."""
    legs_m = np.array([leg for path_m in paths_m for leg in itertools.pairwise(path_m)], dtype=float)
    path = np.repeat(np.arange(len(paths_m)), [len(path_m) - 1 for path_m in paths_m])
    return crowds.blocking(legs_m, path, np.array([(own[0], own[-1]) for own in paths_m], dtype=float))


def blocked_by_drawn_people(paths_m, generator, count=4000):
    """The plain reference, (paths, crowds): every person of every crowd against every leg, on a 10 m square."""
    crowd = np.repeat(np.arange(count), generator.poisson(PEOPLE_PER_M2 * 100, count))
    people_m = generator.uniform(-1, 9, (len(crowd), 2))
    blocked = np.zeros((len(paths_m), count), dtype=bool)
    for own, path_m in zip(blocked, paths_m, strict=True):
        is_there = np.ones(len(crowd), dtype=bool)
        for device_m in (path_m[0], path_m[-1]):
            is_there &= (device_m[2] >= HEIGHT_M) | (
                np.linalg.norm(people_m - device_m[:2], axis=1) >= WIDTH_M / 2
            )
        for start_m, end_m in itertools.pairwise(path_m):
            span_m = end_m - start_m
            along = (people_m - start_m[:2]) @ span_m[:2] / (span_m[:2] @ span_m[:2])
            nearest_m = start_m + along[:, None] * span_m
            is_near = np.linalg.norm(nearest_m[:, :2] - people_m, axis=1) <= WIDTH_M / 2
            own[crowd[is_there & is_near & (along >= 0) & (along <= 1) & (nearest_m[:, 2] <= HEIGHT_M)]] = (
                True
            )
    return blocked


def test_a_straight_path_is_blocked_as_a_poisson_field_has_it(crowds):
    generator = np.random.default_rng(2)
    lengths_m, angles = generator.uniform(1, 20, 300), generator.uniform(0, 2 * np.pi, 300)
    angles[:8] = np.arange(8) * np.pi / 4
    starts_m = generator.uniform(-500, 500, (300, 2))
    ends_m = starts_m + lengths_m[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    found = share(blocking(crowds, [[(*a, 1.0), (*b, 2.4)] for a, b in zip(starts_m, ends_m, strict=True)]))
    # Half of each is below head height, and nobody stands on its lower end.
    expected = 1 - np.exp(-PEOPLE_PER_M2 * (WIDTH_M * lengths_m / 2 - np.pi * WIDTH_M**2 / 8))
    assert abs((found - expected).mean()) < 0.002
    assert np.abs(found - expected).max() < 0.035


def test_a_path_over_peoples_heads_or_straight_down_is_never_blocked(crowds):
    assert not blocking(crowds, [[(0, 0, 2), (9, 1, 1.8)], [(3, 3, 3), (3, 3, 1)]]).any()


@pytest.mark.parametrize("seed", range(5))
def test_paths_with_common_ends_are_blocked_together_as_among_drawn_people(crowds, seed):
    generator = np.random.default_rng(seed)
    ap_m, client_m, *turns_m = generator.uniform([0, 0, 0], [8, 8, 2.5], (4, 3))
    floor_m = (ap_m + client_m) / 2 * [1, 1, 0]
    paths_m = [[ap_m, client_m], *([ap_m, turn_m, client_m] for turn_m in (floor_m, *turns_m))]
    found, drawn = blocking(crowds, paths_m), blocked_by_drawn_people(paths_m, generator)
    for chosen in map(list, itertools.combinations_with_replacement(range(4), 2)):
        together = share(np.bitwise_and.reduce(found[chosen]))
        assert together == pytest.approx(drawn[chosen].all(axis=0).mean(), abs=0.045)
