import math

import numpy as np
import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.core.time import CHIPS_PER_S
from sixtyhop.phy.blockage.outages import OutageSettings
from sixtyhop.phy.channels.base import ChannelModel, Paths
from sixtyhop.phy.propagation import QUASI_OMNI
from sixtyhop.phy.sites import Stationary
from tests.phy.propagation.scenes import Line, Mirrors, db, scene, site


def three(first=(0, 0, 2), **phy):
    return [site("a", first, **phy), site("b", (2, 0, 1), **phy), site("c", (0, 2, 1), **phy)]


def changes(propagation, until_s):
    """Advance as a simulation does, on a clock of whole chips that rounds down."""
    time_s = 0.0
    while (change_s := propagation.next_change_s(time_s)) is not None and change_s <= until_s:
        time_s = math.floor(change_s * CHIPS_PER_S) / CHIPS_PER_S
        propagation.advance(time_s)
        yield change_s


def test_a_static_scene_never_changes():
    propagation = scene(three())
    propagation.advance(5.0)
    assert (propagation.next_change_s(0.0), propagation.epoch) == (None, 0)


@pytest.mark.parametrize("model", ["free-space", Mirrors])
def test_outages_start_and_end_exactly_add_up_and_touch_only_their_pair(model):
    outages = [
        OutageSettings(between=("b", "a"), start_s=0.12345678, end_s=2, loss_db=10),
        OutageSettings(between=("a", "b"), start_s=1, end_s=3, loss_db=5),
    ]
    propagation = scene(three(antenna="isotropic"), outages=outages, model=model)
    band = propagation.band(2)
    clear, other, versions = (
        band.snr(0, 0, 1, 0),
        (band.snr(0, 0, 2, 0), band.version(0, 2)),
        [band.version(1, 0)],
    )
    seen = []
    for change_s in changes(propagation, 10):
        seen.append((change_s, round(db(clear / band.snr(0, 0, 1, 0)), 6)))
        assert band.snr(1, 0, 0, 0) == pytest.approx(band.snr(0, 0, 1, 0))
        assert (band.snr(0, 0, 2, 0), band.version(0, 2)) == other
        versions.append(band.version(1, 0))
    assert seen == [(0.12345678, 10), (1, 15), (2, 5), (3, 0)]
    assert versions == sorted(set(versions))
    assert propagation.epoch == 4


def test_bad_outages_are_named():
    with pytest.raises(InputError, match=r"outage\[1\].between: there is no node 'x'"):
        scene(three(), outages=[OutageSettings(between=("a", "x"))])
    with pytest.raises(InputError, match="end_s"):
        OutageSettings(between=("a", "b"), start_s=2, end_s=1)
    with pytest.raises(InputError, match="both ends"):
        OutageSettings(between=("a", "a"))


def test_a_moving_node_follows_friis_on_each_tick():
    sites = three(Line((1, 0, 1), (-1, 0, 0)), antenna="isotropic")
    propagation = scene(sites, update_period_ms=100)
    band = propagation.band(2)
    at_1_m = band.snr(0, 0, 1, 0)
    ticks_s = []
    for time_s in changes(propagation, 1.05):
        ticks_s.append(time_s)
        assert db(at_1_m / band.snr(1, 0, 0, 0)) == pytest.approx(
            2 * db(1 + time_s) + 0.015 * time_s, abs=1e-6
        )
        assert band.version(1, 2) == 0 < band.version(0, 1)
    assert ticks_s == pytest.approx(np.arange(1, 11) / 10)


def test_a_turning_node_needs_another_sector():
    class Spinning(Stationary):
        turns = True

        def orientation_deg(self, time_s):
            return (min(round(time_s, 6), 1) * 90, 0, 0)

    phy = {"sector_directions_deg": [(0, 0), (-90, 0)], "array_rows": 4, "array_columns": 4}
    propagation = scene(three(Spinning((0, 0, 1)), **phy))
    band = propagation.band(2)
    before = band.snr(0, 0, 1, QUASI_OMNI)
    propagation.advance(1.0)
    assert band.snr(0, 0, 1, QUASI_OMNI) == 0.0
    assert band.snr(0, 1, 1, QUASI_OMNI) == pytest.approx(before)
    version = band.version(0, 1)
    propagation.advance(2.0)
    assert band.version(0, 1) == version


def test_a_model_changes_at_its_own_times():
    class Fading(ChannelModel):
        def paths(self, a, b, time_s):
            way = np.array([[1.0, 0, 0]])
            return Paths(np.zeros(1), np.array([1e-3 * 0.5 ** (int(time_s / 0.1) * (a + b == 1))]), way, way)

        def next_change_s(self, time_s):
            return (int(time_s / 0.1) + 1) * 0.1 if time_s < 0.35 else None

    propagation = scene(three(antenna="isotropic"), model=Fading)
    band = propagation.band(2)
    start, version = band.snr(0, 0, 1, 0), band.version(0, 2)
    assert [start / band.snr(0, 0, 1, 0) for _ in changes(propagation, 9)] == pytest.approx([4, 16, 64, 256])
    assert band.version(0, 2) == version
