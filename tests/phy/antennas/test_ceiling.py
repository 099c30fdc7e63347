import numpy as np
import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.phy.antennas import QUASI_OMNI, make_antenna
from sixtyhop.phy.antennas.directions import unit_vectors
from sixtyhop.phy.settings import PhySettings

#: From straight down to the horizon, all round.
BELOW = np.concatenate([unit_vectors(np.arange(0, 360, 2), -elevation_deg) for elevation_deg in range(91)])


def best_dbi(**phy):
    return 10 * np.log10(make_antenna(PhySettings(**phy)).gain(BELOW)[:, :QUASI_OMNI].max(axis=1))


def test_a_ceiling_array_is_nowhere_far_below_its_peak_as_the_default_is():
    ceiling, default = best_dbi(mounting="ceiling"), best_dbi()
    assert [ceiling.min(), ceiling.max()] == pytest.approx([9.1, 10 * np.log10(16)], abs=0.1)
    assert [default.min(), default.max()] == pytest.approx([5.6, 10 * np.log10(36)], abs=0.1)


@pytest.mark.parametrize("sectors", [8, 12, 16, 24, 48, 64, 128])
def test_any_number_of_sectors_covers_the_floor(sectors):
    assert np.ptp(best_dbi(mounting="ceiling", sectors=sectors)) < 5


@pytest.mark.parametrize(("mounting", "dip_db"), [(None, 9.0), ("ceiling", 1.7)])
def test_how_much_weaker_a_point_on_the_floor_is_than_one_further_out(mounting, dip_db):
    outward_m = np.arange(0, 10, 0.02)
    elevations_deg, distances_m = -np.degrees(np.arctan2(1.6, outward_m)), np.hypot(1.6, outward_m)
    made, dips_db = make_antenna(PhySettings(mounting=mounting)), []
    for azimuth_deg in range(0, 360, 2):
        gains = made.gain(unit_vectors(azimuth_deg, elevations_deg))[:, :QUASI_OMNI].max(axis=1)
        levels_db = 10 * np.log10(gains / distances_m**2)
        dips_db.append(max(np.maximum.accumulate(levels_db[::-1])[::-1] - levels_db))
    assert max(dips_db) == pytest.approx(dip_db, abs=0.1)


@pytest.mark.parametrize("keys", [{"array_mounts_deg": [[0, 0, 0]]}, {"sector_directions_deg": [[0, 0]]}])
def test_a_mounting_is_refused_beside_keys_that_it_would_override(keys):
    with pytest.raises(InputError, match="mounting"):
        make_antenna(PhySettings(mounting="ceiling", **keys))
