import itertools

import pytest

from tests.mac.bonded import AY, of_kind, run_on_air
from tests.mac.harness import SSW, ring, scenario

SWEEPING = AY | {"mac.retrain_intervals": 2, "traffic.kind": "cbr", "traffic.rate_mbps": 1}


def fields(packet):
    """Direction, source, destination, CDOWN, and the best CDOWN of a responder."""
    bits = int.from_bytes(packet.head, "little")
    return bits >> 1 & 1, bits >> 3 & 255, bits >> 11 & 255, bits >> 19 & 2047, bits >> 33 & 2047


@pytest.mark.parametrize("access", ["sp", "cbap"])
@pytest.mark.parametrize(("settings", "length_us"), [({}, 8.945), ({"mac.short_ssw_us": 13.411}, 13.411)])
def test_members_sweep_with_short_ssws_that_count_down_and_name_the_best(access, settings, length_us):
    source = scenario(ring(2, 3)[1:], SWEEPING | settings | {"mac.access": access}, intervals=4)
    run, air = run_on_air(source)
    sent = of_kind(air, "short ssw")[:64]
    assert not of_kind(air, SSW)
    assert [(fields(each)[0], fields(each)[3]) for each in sent] == list(
        itertools.product((0, 1), range(31, -1, -1))
    )
    for earlier, later in itertools.pairwise(sent[:32]):
        assert later.start_us - earlier.start_us == pytest.approx(length_us + 1, abs=0.001)
    best_sector = run.simulation.network.stations[0].standing.path.link.tx_beam
    assert {fields(each)[4] for each in sent[32:]} == {31 - best_sector}


@pytest.mark.parametrize("keys", [{"standard": "ad"}, {"short_ssw": False}])
def test_both_ends_must_have_them(keys):
    _, air = run_on_air(scenario(ring(1, **keys), SWEEPING, intervals=4))
    assert of_kind(air, SSW)
    assert not of_kind(air, "short ssw")


def test_a_change_of_antenna_leaves_at_least_lbifs():
    arrays = {"client.c1.sectors": 128}
    _, air = run_on_air(scenario(ring(1), SWEEPING | arrays, intervals=4))
    sent = [each for each in of_kind(air, "short ssw") if fields(each)[:3] == (0, 1, 0)][:128]
    gaps_us = sorted(round(later.start_us - earlier.end_us, 1) for earlier, later in itertools.pairwise(sent))
    assert gaps_us == [1.0] * 126 + [20.9]
