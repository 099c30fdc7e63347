import itertools

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sixtyhop.core.errors import SixtyhopWarning
from sixtyhop.phy.blockage.blocker import Blocker
from sixtyhop.phy.blockage.outages import OutageSettings
from sixtyhop.phy.channels.base import ChannelModel, Paths, TableLink
from sixtyhop.phy.propagation import QUASI_OMNI, gain_table, pairs
from sixtyhop.phy.sites import Stationary, rotation
from tests.phy.propagation.scenes import (
    CENTRE_HZ,
    OXYGEN_DB_PER_KM,
    C,
    Line,
    Mirrors,
    db,
    reference_snr,
    scene,
    site,
)

MODELS = ["free-space", "statistical", Mirrors]


def mixed_sites(seed, spread_m=3.0):
    """Unlike radios, and one node that moves."""
    random = np.random.default_rng(seed)
    places = random.uniform((-2, -2, 0.5), (spread_m, 3, 2.5), (5, 3))
    turned = {"orientation_deg": tuple(random.uniform(-180, 180, 3))}
    return [
        site("a", places[0]),
        site("b", places[1], sectors=8, tx_power_dbm=0, quasi_omni_gain_dbi=3, **turned),
        site("c", places[2], sectors=5, receive_beams=False, noise_figure_db=6),
        site("d", places[3], sectors=3, antenna="isotropic", implementation_loss_db=0),
        site("e", Line(places[4], (0.1, 0, 0)), sectors=12, array_mounts_deg=[(0, 0, 0), (180, 0, 0)]),
    ]


def ordered_pairs(propagation):
    return list(itertools.permutations(range(len(propagation.sites)), 2))


def all_snrs(propagation, channel=2):
    band = propagation.band(channel)
    return [band.snr(tx, 1, rx, beam) for tx, rx in ordered_pairs(propagation) for beam in (QUASI_OMNI, 2)]


@pytest.mark.parametrize(
    ("channel", "loss_at_1_m_db", "oxygen_db"),
    [(1, 67.76, 1.29), (2, 68.08, 1.5), (4, 68.68, 0.43), (6, 69.24, 0.04)],
)
def test_free_space_is_friis_with_oxygen(channel, loss_at_1_m_db, oxygen_db):
    radio = {"antenna": "isotropic", "tx_power_dbm": 35}
    propagation = scene([site("a", (0, 0, 1), **radio), site("b", (60, 80, 1), **radio)])
    snr = propagation.band(channel).snr(0, 31, 1, QUASI_OMNI)
    assert type(snr) is float
    assert propagation.noise_dbm[1] == pytest.approx(-66.5, abs=0.05)
    assert propagation.noise_dbm[1] + db(snr) == pytest.approx(35 - loss_at_1_m_db - 40 - oxygen_db, abs=0.01)


@pytest.mark.parametrize(("channel", "noise_dbm"), [(2, -71.5), (9, -68.5), (17, -66.8), (25, -65.5)])
def test_a_bonded_channel_has_the_noise_of_its_members_and_no_more_power(channel, noise_dbm):
    radio = {"antenna": "isotropic", "tx_power_dbm": 40, "implementation_loss_db": 0}
    propagation = scene([site("a", (0, 0, 1), **radio), site("b", (300, 0, 1), **radio)])
    loss_db = 20 * np.log10(4 * np.pi * 300 * CENTRE_HZ[channel] / C) + 0.3 * OXYGEN_DB_PER_KM[channel]
    snr = propagation.band(channel).snr(0, 0, 1, QUASI_OMNI)
    assert db(snr) == pytest.approx(40 - loss_db - noise_dbm, abs=0.05)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=12)
@given(seed=st.integers(0, 10_000), channel=st.sampled_from([1, 2, 3, 4, 9, 17, 25]))
def test_snr_equals_the_sub_band_sum(model, seed, channel):
    propagation = scene(mixed_sites(seed), model=model, interference_floor_db=-200)
    propagation.advance(1.0)
    band, random = propagation.band(channel), np.random.default_rng(seed)
    for tx, rx in ordered_pairs(propagation):
        tx_beam, rx_beam = (int(random.integers(-1, propagation.antennas[n].sectors)) for n in (tx, rx))
        expected = reference_snr(propagation, channel, tx, tx_beam, rx, rx_beam, 1.0)
        first = band.snr(tx, tx_beam, rx, rx_beam)
        assert first == pytest.approx(expected, rel=1e-3, abs=1e-12)
        assert band.snr(tx, tx_beam, rx, rx_beam) == first


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("blocked", [False, True])
def test_sweeps_training_and_reach_agree_with_single_snrs(model, blocked):
    extras = {"random_blockage": {"mean_clear_s": 0.3, "loss_db": 7}} if blocked else {}
    outages = [OutageSettings(between=("a", "b"), loss_db=3)]
    propagation = scene(mixed_sites(3, spread_m=40), outages=outages, model=model, **extras)
    band = propagation.band(3)
    a, b = np.array(ordered_pairs(propagation)).T
    trained = band.train(a, b)
    assert np.count_nonzero(trained.sweep_ab) > 0
    for row, (tx, rx) in enumerate(ordered_pairs(propagation)):
        sweep = [band.snr(tx, beam, rx, QUASI_OMNI) for beam in range(propagation.antennas[tx].sectors)]
        beam = int(trained.a_beam[row])
        heard = [band.snr(tx, beam, rx, rx_beam) for rx_beam in range(propagation.antennas[rx].sectors)]
        assert band.sweep_snr(tx, range(5))[rx] == pytest.approx(sweep, rel=1e-6)
        assert band.receive_snr(tx, beam, rx) == pytest.approx(heard, rel=1e-6)
        assert trained.sweep_ab[row] == pytest.approx(max(sweep)) == sweep[beam]
        assert trained.trained_ab[row] == pytest.approx(max(heard)) == heard[trained.b_rx_beam[row]]
        assert trained.sweep_ba[row] == pytest.approx(band.snr(rx, int(trained.b_beam[row]), tx, QUASI_OMNI))
        back = band.snr(rx, int(trained.b_beam[row]), tx, int(trained.a_rx_beam[row]))
        assert trained.trained_ba[row] == pytest.approx(back)
        assert max(sweep) < 10**-1.5 or rx in band.reach(tx)


@pytest.mark.parametrize("model", MODELS)
def test_a_node_does_not_hear_itself_and_empty_questions_get_empty_answers(model):
    band = scene(mixed_sites(1), model=model).band(2)
    for node in (0, 4):
        assert band.snr(node, 0, node, 0) == 0.0
        assert node not in band.reach(node)
    assert band.sweep_snr(0, []).shape == (0, 32)
    assert band.train(np.zeros(0, int), np.zeros(0, int)).trained_ab.shape == (0,)


def test_far_pairs_are_left_out_but_none_above_the_floor():
    random = np.random.default_rng(0)
    sites = [site(f"n{i}", (*random.uniform(0, 400, 2), 1), tx_power_dbm=10 * (i % 2)) for i in range(25)]
    floored, whole = (scene(sites, model="statistical", interference_floor_db=floor) for floor in (-20, -200))
    a, b = np.array(ordered_pairs(whole)).T
    kept, everything = (propagation.band(1).train(a, b).trained_ab for propagation in (floored, whole))
    assert 0 < np.count_nonzero(kept) < len(a) / 2
    assert kept == pytest.approx(np.where(everything >= 0.01, everything, 0))
    assert len(floored.band(1).reach(0)) < 12


class TwoEqualPaths(ChannelModel):
    def paths(self, a, b, time_s):
        ways = np.array([[1.0, 0, 0], [0, 1.0, 0]])
        amplitude = np.array([1e-4, 0.95e-4] if a < b else [0.95e-4, 1e-4], dtype=complex)
        return Paths(np.array([10e-9, 40e-9]), amplitude, ways, ways)


def test_two_ends_that_sweep_onto_different_paths_still_receive_on_the_right_one():
    phy = {"sector_directions_deg": [(0, 0), (90, 0)]} | {"array_rows": 6, "array_columns": 6}
    band = scene([site("a", **phy), site("b", **phy)], model=TwoEqualPaths).band(2)
    trained = band.train(np.array([0]), np.array([1]))
    assert (trained.a_beam[0], trained.b_beam[0], trained.b_rx_beam[0], trained.a_rx_beam[0]) == (0, 1, 0, 1)
    assert db(trained.trained_ab[0] / trained.sweep_ab[0]) == pytest.approx(db(36), abs=0.01)


def test_the_response_holds_the_power_of_the_snr():
    band = scene(mixed_sites(2), model=Mirrors).band(1)
    delay_s, amplitude = band.response(0, 4, 1, 2)
    offsets_hz = np.linspace(-0.88e9, 0.88e9, 20_001)
    power = np.mean(np.abs(np.exp(-2j * np.pi * np.outer(offsets_hz, delay_s)) @ amplitude) ** 2)
    assert power == pytest.approx(band.snr(0, 4, 1, 2), rel=1e-3)
    flat = scene(mixed_sites(2)).band(1)
    assert flat.response(0, 4, 1, 2) is flat.response(0, 4, 4, 2) is None


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=5)
@given(angles=st.tuples(*[st.floats(-180, 180)] * 3))
def test_rotating_a_whole_scene_changes_nothing(model, angles):
    turn = rotation(angles)
    sites = mixed_sites(5)[:4]
    turned = [attrs.evolve(s, motion=Stationary(tuple(turn @ s.motion.position_m(0)), angles)) for s in sites]

    class TurnedMirrors(Mirrors):
        planes = tuple((turn @ normal, offset) for normal, offset in Mirrors.planes)

    after = scene(turned, model=TurnedMirrors if model is Mirrors else model)
    assert all_snrs(after) == pytest.approx(all_snrs(scene(sites, model=model)), rel=1e-5)


def test_a_table_snr_holds_for_every_beam_channel_and_direction():
    sites = [site("ap", tx_power_dbm=3), site("c1", sectors=4, noise_figure_db=2), site("c2")]
    propagation = scene(sites, model="table", file="links.csv", table_links=[TableLink(1, 0, 12.5, 0.7)])
    for channel, beam in itertools.product((1, 4), (QUASI_OMNI, 0, 3)):
        band = propagation.band(channel)
        assert db(band.snr(0, beam, 1, 2)) == db(band.snr(1, 1, 0, beam)) == pytest.approx(12.5)
        assert band.snr(0, beam, 2, beam) == 0.0
    assert band.reach(0).tolist() == [1]
    assert (propagation.los_probability(0, 1), propagation.los_probability(0, 2)) == (0.7, None)


@pytest.mark.parametrize("model", MODELS)
def test_results_depend_neither_on_earlier_questions_nor_on_the_caches(model, monkeypatch):
    def make():
        people = [Blocker("p", Line((0, -2, 0), (0, 4, 0)))]
        return scene(mixed_sites(7), people, model=model, random_blockage={"mean_clear_s": 0.2})

    busy, idle = make(), make()
    for tick in range(1, 61):
        busy.advance(tick / 100)
        if tick % 7 == 0:
            all_snrs(busy)
    expected = all_snrs(busy)
    monkeypatch.setattr(pairs, "MAX_CACHE_BYTES", 10_000)
    monkeypatch.setattr(gain_table, "MAX_TABLE_BYTES", 1)
    idle.advance(0.6)
    assert all_snrs(idle) == expected
    assert sum(map(len, idle._pairs._pairs)) <= 6


def test_eirp_is_reported_and_too_much_draws_one_warning():
    assert scene([site("a", (0, 0, 0), tx_power_dbm=24)]).eirp_dbm == [pytest.approx(24 + db(36), abs=0.01)]
    sites = [site(name, (x, 0, 0), tx_power_dbm=25 + x) for x, name in enumerate("ab")]
    with pytest.warns(SixtyhopWarning, match=r"'b' has an EIRP of 41\.6 dBm.* 1 more"):
        scene(sites)


def test_an_antenna_key_that_nothing_reads_draws_a_warning():
    with pytest.warns(SixtyhopWarning, match="array_rows has no effect"):
        scene([site("a", (0, 0, 0), antenna="isotropic", array_rows=4), site("b", (1, 0, 0))])
