import numpy as np
import pytest

from sixtyhop.core.random import Streams
from sixtyhop.phy.blockage.two_state import TwoState
from sixtyhop.phy.channels.base import TableLink
from sixtyhop.phy.channels.settings import RandomBlockageSettings
from tests.phy.propagation.scenes import db, scene, site

SETTINGS = RandomBlockageSettings(mean_clear_s=0.9, mean_blocked_s=0.3)


def blocked(names, a, b, times_s):
    spells = TwoState(SETTINGS, Streams(), names).follow(a, b)
    return np.array([spells.loss_db(time_s) > 0 for time_s in times_s])


def test_the_chain_has_its_steady_state_and_its_memory():
    states = blocked(["a", "b"], 0, 1, np.arange(0, 4000, 0.05)).astype(float)
    assert states.mean() == pytest.approx(0.25, abs=0.015)
    lag = 4
    correlation = np.corrcoef(states[:-lag], states[lag:])[0, 1]
    assert correlation == pytest.approx(np.exp(-0.2 * (1 / 0.9 + 1 / 0.3)), abs=0.03)


def test_links_start_in_the_steady_state():
    process = TwoState(SETTINGS, Streams(), [f"n{i}" for i in range(2001)])
    assert np.mean([process.follow(0, b).loss_db(0.0) > 0 for b in range(1, 2001)]) == pytest.approx(
        0.25, abs=0.03
    )


def test_a_link_depends_on_its_names_alone():
    times_s = np.arange(0, 20, 0.1)
    alone = blocked(["a", "b"], 0, 1, times_s)
    assert (blocked(["x", "b", "a"], 1, 2, times_s) == alone).all()
    assert (blocked(["x", "b", "a"], 0, 2, times_s) != alone).any()


def test_it_weakens_a_table_link_both_ways():
    links = [TableLink(0, 1, 25.0, 0.8)]
    propagation = scene(
        [site("a"), site("b")], model="table", file="t", table_links=links, random_blockage=SETTINGS
    )
    band, seen = propagation.band(1), set()
    for tick in range(100):
        propagation.advance(tick / 10)
        seen.add((round(db(band.snr(0, 0, 1, 0)), 6), round(db(band.snr(1, 0, 0, 0)), 6)))
    assert seen == {(25, 25), (5, 5)}
    assert propagation.los_probability(0, 1) == pytest.approx(0.8 * 0.75)
