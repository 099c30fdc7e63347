import pytest

from benchmarks.effective_sinr import PER, PSDU_BYTES, TOLERANCE_DB, chosen_links, predicted_db, simulated_db
from sixtyhop.phy.errors.table_model import shipped_model
from sixtyhop.phy.mcs import find_mcs
from sixtyhop.scenarios.description.loading import load_scenario

ROOM = {
    "channel": {
        "model": "raytrace",
        "room": {
            "size_m": [7, 4, 2.6],
            "wall_material": "metal",
            "furniture": [{"centre_m": [3.5, 1.2], "size_m": [0.4, 2.2, 2.6], "material": "metal"}],
        },
    },
    "ap": [{"position_m": [0.8, 1.1, 2.2]}],
    "client": [{"position_m": at} for at in ([2.3, 3.1, 1], [6.1, 0.9, 1], [5.2, 3.3, 1.3], [1.9, 0.6, 0.8])],
}


def test_the_effective_sinr_predicts_traced_links(simulator):
    links = list(chosen_links(load_scenario(ROOM), count=6, seed=1))
    assert {sight for _, sight, _, _ in links} == {True, False}
    losses_db = []
    for (_, _, _, link), number in zip(links, (9, 4, 12, 10, 12, 8), strict=True):
        mcs = find_mcs(number)
        prediction_db = predicted_db(link, mcs)
        simulation_db = simulated_db(simulator, link, mcs, prediction_db, packets=40)
        assert prediction_db == pytest.approx(simulation_db, abs=TOLERANCE_DB)
        losses_db.append(prediction_db - shipped_model().threshold_db(mcs, PER, PSDU_BYTES))
    assert max(losses_db) > 2 * TOLERANCE_DB, "these links would pass without any mapping"
