import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.core.errors import InputError, PluginError
from sixtyhop.phy.antennas import QUASI_OMNI, make_antenna
from sixtyhop.phy.antennas.directions import sphere, unit_vectors
from sixtyhop.phy.settings import PhySettings

FORWARD = [(0, 0, 0)]


def antenna(**phy):
    return make_antenna(PhySettings(**phy))


def best_dbi(made, elevation_deg):
    return 10 * np.log10(made.gain(unit_vectors(np.arange(360), elevation_deg))[:, :QUASI_OMNI].max(axis=1))


def test_the_default_serves_every_direction():
    default = antenna()
    assert default.peak_gain_dbi == pytest.approx(10 * np.log10(36), abs=0.01)
    for elevation_deg in range(-30, 31, 5):
        assert best_dbi(default, elevation_deg).mean() > 13.4
        assert best_dbi(default, elevation_deg).min() > 10.5
    assert default.gain(sphere(20_000))[:, :QUASI_OMNI].max(axis=1).min() > 10**0.55


@pytest.mark.parametrize("sectors", [8, 16, 64, 128])
def test_the_array_grows_with_its_sectors_and_leaves_no_hole(sectors):
    made = antenna(sectors=sectors)
    assert best_dbi(made, 0).mean() == pytest.approx(10 * np.log10(sectors), abs=2)
    assert made.gain(sphere(5000))[:, :QUASI_OMNI].max(axis=1).min() > 1


@given(sectors=st.integers(1, 128), arrays=st.integers(0, 4))
def test_every_count_of_sectors_is_met_and_each_has_its_own_id(sectors, arrays):
    mounts = [(90 * n, 0, 0) for n in range(min(arrays, sectors))] or None
    made = antenna(sectors=sectors, array_mounts_deg=mounts)
    on_aim = np.diagonal(made.gain(made.steering))
    assert on_aim == pytest.approx(np.full(sectors, np.round(np.sqrt(sectors / len(mounts or [0]))) ** 2))
    ids = {made.sector_id(beam) for beam in made.beacon_sectors}
    assert len(ids) == sectors
    assert all(0 <= number <= 3 and 0 <= sector <= 63 for number, sector in ids)


@pytest.mark.parametrize("spacing", [0.5, 0.7])
def test_a_row_has_the_dirichlet_pattern(spacing):
    row = {"array_rows": 1, "array_columns": 8, "array_spacing_wavelengths": spacing}
    made = antenna(**row, array_mounts_deg=FORWARD, sector_directions_deg=[(20, 0)])
    azimuth_deg = np.arange(-89.5, 90)
    phase = np.pi * spacing * (np.sin(np.radians(azimuth_deg)) - np.sin(np.radians(20)))
    expected = np.sin(8 * phase) ** 2 / (8 * np.sin(phase) ** 2)
    assert made.gain(unit_vectors(azimuth_deg, 0))[:, 0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("bits", [2, 3])
def test_coarse_phase_shifters_cost_what_theory_says(bits):
    aims = np.random.default_rng(1).uniform(-50, 50, (60, 2))
    made = antenna(array_rows=16, array_columns=16, array_phase_bits=bits, sector_directions_deg=aims)
    assert np.diagonal(made.gain(made.steering)).mean() / 256 == pytest.approx(
        np.sinc(2.0**-bits) ** 2, abs=0.01
    )


def test_a_given_direction_goes_to_the_array_that_faces_it():
    made = antenna(
        array_mounts_deg=[(0, 0, 0), (180, 0, 0)], sector_directions_deg=[(170, 0), (10, 5), (-100, 0)]
    )
    assert made.array_of_sector.tolist() == [1, 0, 1]


def test_isotropic_is_0_dbi_in_any_number_of_sectors():
    made = antenna(antenna="isotropic", sectors=7)
    assert made.gain(sphere(10)).tolist() == [[1.0] * 8] * 10
    assert made.peak_gain_dbi == 0


@pytest.mark.parametrize(
    ("phy", "message"),
    [
        ({"antenna": "aray"}, "Did you mean 'array'"),
        ({"antenna": "missing.csv"}, "no such file"),
        ({"sectors": 1, "array_mounts_deg": FORWARD * 2}, "too few"),
        ({"array_mounts_deg": FORWARD * 5}, "Give 1 to 4"),
        ({"sector_directions_deg": [(0, 120)]}, "elevation"),
        ({"mcs": 13}, "mcs: there is no MCS 13"),
    ],
)
def test_bad_settings_are_named(phy, message):
    with pytest.raises(InputError, match=message):
        antenna(**phy)


PLUG_INS = """
import numpy as np
from sixtyhop.phy.antennas import Antenna

class Cardioid(Antenna):
    def sector_field(self, directions):
        return np.repeat(1 + directions[:, :1], self.sectors, axis=1)

class Broken(Antenna):
    def sector_field(self, directions):
        return np.full((len(directions), self.sectors), np.nan)
"""


def test_an_antenna_class_plugs_in(tmp_path):
    (tmp_path / "mine.py").write_text(PLUG_INS)
    assert antenna(antenna=f"{tmp_path / 'mine.py'}:Cardioid").peak_gain_dbi == pytest.approx(6.02, abs=0.01)
    with pytest.raises(PluginError, match="finite"):
        antenna(antenna=f"{tmp_path / 'mine.py'}:Broken")
