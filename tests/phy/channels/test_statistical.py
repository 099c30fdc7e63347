import numpy as np
import pytest
from scipy import stats

from sixtyhop.core.errors import InputError
from sixtyhop.core.random import Streams
from sixtyhop.phy.channels.base import ChannelContext
from sixtyhop.phy.channels.settings import ChannelSettings
from sixtyhop.phy.channels.statistical import PRESETS, Statistical, draw_links
from sixtyhop.phy.pair_draws import PairDraws
from sixtyhop.phy.sites import Site, Stationary

COUNT = 5000
DISTANCE_M = 40.0


def model(places, streams=None, **statistical):
    sites = [Site(name, "client", place and Stationary(place)) for name, place in places.items()]
    settings = ChannelSettings(model="statistical", statistical=statistical)
    return Statistical(ChannelContext(settings, sites, streams or Streams()))


def gains(distance_m=DISTANCE_M, **statistical):
    places = {"ap": (0, 0, 0)} | {f"c{i}": (distance_m, 0, 0) for i in range(COUNT)}
    return model(places, **statistical).rays(0, np.arange(1, COUNT + 1), 0.0).gain


def plain_losses_db(los, nlos, rayleigh):
    random, losses = np.random.default_rng(7), []
    for _ in range(COUNT):
        intercept, exponent, deviation = los if random.random() < np.exp(-DISTANCE_M / 67.1) else nlos
        fade = abs(complex(*random.normal(size=2))) ** 2 / 2 if rayleigh else 1
        losses.append(
            intercept
            + 10 * exponent * np.log10(DISTANCE_M)
            + random.normal(0, deviation)
            - 10 * np.log10(fade)
        )
    return losses


@pytest.mark.parametrize(
    ("preset", "los", "nlos"),
    [
        ("paper", (68, 2.5, 5.8), (78.6, 2.92, 8.7)),
        ("akdeniz-28ghz", (61.4, 2, 5.8), (72, 2.92, 8.7)),
        ("akdeniz-73ghz", (69.8, 2, 5.8), (82.7, 2.69, 7.7)),
        ("akdeniz-73ghz-pooled", (69.8, 2, 5.8), (86.6, 2.45, 8)),
    ],
)
def test_losses_follow_the_published_law(preset, los, nlos):
    expected = plain_losses_db(los, nlos, rayleigh=preset == "paper")
    dropped, _ = draw_links(np.full(COUNT, DISTANCE_M), np.random.default_rng(1), PRESETS[preset])
    assert stats.ks_2samp(-10 * np.log10(gains(preset=preset)), expected).pvalue > 0.005
    assert stats.ks_2samp(-dropped, expected).pvalue > 0.005


def test_akdeniz_links_vanish_beyond_156_m():
    assert gains(155.0, preset="akdeniz-28ghz").all()
    assert np.mean(gains(180.0, preset="akdeniz-28ghz") > 0) == pytest.approx(
        np.exp(5.2 - 180 * 0.0334), abs=0.02
    )
    assert gains(180.0).all()


def test_a_preset_can_be_changed():
    plain = {"rayleigh": False, "los_shadowing_db": 0, "los_decay_m": 1e12, "los_exponent": 2}
    assert 10 * np.log10(gains(10.0, **plain)) == pytest.approx(np.full(COUNT, -88.0))
    assert 10 * np.log10(gains(0.2, **plain)) == pytest.approx(np.full(COUNT, -68.0))


def test_a_link_depends_on_its_names_and_the_run_alone():
    a, b = (0, 0, 1), (9, 2, 1)
    small, large = model({"a": a, "b": b}), model({"new": (1, 1, 1), "b": b, "a": a})
    gain = small.paths(0, 1, 0.0).amplitude
    assert gain == small.paths(1, 0, 5.0).amplitude == large.paths(2, 1, 0.0).amplitude
    assert gain != model({"a": a, "b": b}, Streams(run=2)).paths(0, 1, 0.0).amplitude
    assert small.los_probability(0, 1, 0.0) == pytest.approx(np.exp(-np.hypot(9, 2) / 67.1))


def test_pair_draws_are_uniform_and_independent():
    draws = PairDraws(Streams(), [f"n{i}" for i in range(COUNT)], "test")
    others = np.arange(2, COUNT)
    rows = np.vstack([draws.uniform(0, others, 4), draws.uniform(1, others, 4)])
    assert stats.kstest(rows.ravel(), "uniform").pvalue > 0.005
    assert np.abs(np.corrcoef(rows) - np.eye(8)).max() < 0.05
    assert (draws.uniform(0, others, 2, first=2) == rows[2:4]).all()


def test_nodes_in_one_place_work_and_one_without_a_place_is_named():
    together = model({"a": (1, 1, 1), "b": (1, 1, 1)})
    assert (
        together.paths(0, 1, 0.0).departure.tolist()
        == together.paths(1, 0, 0.0).arrival.tolist()
        == [[1, 0, 0]]
    )
    with pytest.raises(InputError, match="'b' has no position"):
        model({"a": (0, 0, 0), "b": None})
