"""Rate control, and what becomes of MPDUs that are lost."""

from itertools import pairwise

import pytest

from sixtyhop.core.errors import InputError, PluginError
from sixtyhop.mac.choices.rate_control import RateControl
from tests.mac import harness as kinds
from tests.mac import theory
from tests.mac.agreement import bundled
from tests.mac.harness import ISOTROPIC, Run, ring, scenario

#: The standard's sensitivities, at an SNR of -1.5 dB plus the power in dBm.
STEPS = ISOTROPIC | {
    "phy.error_model": "sensitivity",
    "mac.tracking_drop_db": 200,
    "mac.retrain_intervals": 0,
}


def used(run, after_s=0.0):
    return [each.mcs for each in run.exchanges if each.kind == "data" and each.start > 1.76e9 * after_s]


@pytest.mark.parametrize(
    ("power_dbm", "mcs"), [(1.5, "1"), (4.8, "4"), (5.8, "6"), (9.8, "9"), (14.8, "11"), (30, "12")]
)
def test_the_fastest_mcs_that_the_snr_allows_is_used(power_dbm, mcs):
    assert set(used(Run(scenario(ring(1), STEPS | {"phy.tx_power_dbm": power_dbm}, intervals=1)))) == {mcs}


@pytest.mark.parametrize(
    ("control", "retry_limit", "lost_ppdus"), [("snr", 7, 0), ("arf", 7, 1), ("arf", 8, 1), ("arf", 9, 0)]
)
@pytest.mark.parametrize("access", ["sp", "cbap"])
def test_the_rate_falls_in_a_fade_and_rises_after_it(control, retry_limit, lost_ppdus, access):
    """ARF fails twice at each of MCS 12 to 9, so the PPDU that meets the fade needs a ninth attempt."""
    outage = [{"between": ["c1", "ap1"], "start_s": 0.11, "end_s": 0.25, "loss_db": 10}]
    changes = STEPS | {"phy.tx_power_dbm": 17.8, "mac.rate_control": control, "mac.access": access}
    run = Run(scenario(ring(1), changes | {"mac.retry_limit": retry_limit}, intervals=4, outage=outage))
    data = [each for each in run.exchanges if each.kind == "data" and each.answered]
    faded = [each.mcs for each in data if 0.16 < each.start / 1.76e9 < 0.25]
    assert max(set(faded), key=faded.count) == "8"
    assert set(used(run, 0.38)) == {"12"}
    assert run.events("link_lost") == []
    assert run.summary["drops"]["retry"] == lost_ppdus * theory.exchange(12)[0]


@pytest.mark.parametrize(
    "mode", [{"mac.access": "sp"}, {"mac.access": "cbap"}, {"mac.access": "cbap", "mac.rts": True}]
)
def test_a_link_too_weak_for_data_is_given_up_and_taken_up_again(mode):
    outage = [{"between": ["c1", "ap1"], "start_s": 0.11, "end_s": 0.25, "loss_db": 24}]
    run = Run(scenario(ring(1), STEPS | mode | {"phy.tx_power_dbm": 17.8}, intervals=5, outage=outage))
    assert [(row["detail"], row["time_s"] < 0.14) for row in run.events("link_lost")] == [
        ("too weak for data", True)
    ]
    assert set(used(run, 0.45)) == {"12"}


@pytest.mark.parametrize("successes", [4, 10])
def test_arf_tries_the_next_rate_after_a_row_of_successes(successes):
    changes = STEPS | {"phy.tx_power_dbm": 9.8, "mac.rate_control": "arf"}
    run = Run(scenario(ring(1), changes | {"mac.rate_control_params": {"successes": successes}}, intervals=1))
    assert used(run)[: 2 * successes + 2] == (["9"] * successes + ["10"]) * 2


def test_a_laxer_target_error_rate_takes_a_faster_mcs():
    def rates(target_per):
        settings = ISOTROPIC | {"mac.target_per": target_per, "duration_s": 0.004}
        powers = [{"phy.tx_power_dbm": tenths / 10} for tenths in range(40, 120, 4)]
        return [int(used(Run(scenario(ring(1), settings | each, intervals=1)))[0]) for each in powers]

    strict, lax = rates(1e-5), rates(0.3)
    assert all(a <= b for a, b in zip(strict, lax, strict=True))
    assert strict != lax


def test_lost_mpdus_alone_are_resent_and_goodput_falls_by_the_error_rate(tmp_path):
    table = tmp_path / "errors.csv"
    rows = [f"12,{snr},{per},7648" for snr, per in ((-30, 1), (0, 0.2), (60, 0.2), (61, 1e-9))]
    table.write_text("\n".join(["mcs,snr_db,per,bytes", *rows]))
    changes = {
        "mac.access": "sp",
        "phy.error_model": str(table),
        "mac.retry_limit": 20,
        "mac.ampdu_bytes": 8 * 7652,
    }
    run = Run(bundled("single-link", changes, 3))
    assert run.result.stations[0]["retry_share"] == pytest.approx(0.2, abs=0.01)
    assert run.total_mbps == pytest.approx(
        0.8 * theory.lone_goodput_mbps("sp", 12, ampdu_bytes=8 * 7652), rel=0.025
    )
    run = Run(bundled("single-link", changes | {"mac.retry_limit": 2}, 3))
    assert run.summary["drops"]["retry"] / run.summary["packets"]["offered"] == pytest.approx(
        0.2**2, rel=0.15
    )


def test_a_block_ack_names_what_is_resent():
    changes = ISOTROPIC | {"mac.access": "cbap", "phy.mcs": 12, "mac.carrier_sense_dbm": -50}
    air = Run(scenario(ring(2, 3), changes), air=True).air
    own = [
        each
        for each in air
        if (each.kind, each.sender) == (kinds.DATA, 1) or (each.kind, each.receiver) == (kinds.BLOCK_ACK, 1)
    ]
    partial = 0
    for (data, reply), (_, after) in pairwise(pairwise(own)):
        if reply.kind == kinds.BLOCK_ACK:
            start = int.from_bytes(reply.mpdus[0][18:20], "little") >> 4
            bitmap = int.from_bytes(reply.mpdus[0][20:28], "little")
            sent, resent = (
                [int.from_bytes(mpdu[22:24], "little") >> 4 for mpdu in each.mpdus] for each in (data, after)
            )
            missing = {number for number in sent if not bitmap >> (number - start) % 4096 & 1}
            assert set(sent) & set(resent) <= missing
            partial += bool(missing) and missing <= set(resent)
    assert partial > 5


class Slowest(RateControl):
    def __init__(self, ladder, answer=None):
        super().__init__(ladder)
        self._answer = answer

    def choose(self, snr_db):
        return self._answer or self.ladder.rungs[0]


def test_a_rate_control_plug_in_chooses():
    assert set(used(Run(scenario(ring(1), {"mac.rate_control": f"{__name__}:Slowest"}, intervals=1)))) == {
        "1"
    }


def test_a_plug_in_that_chooses_no_rung_is_named():
    with pytest.raises(PluginError, match="Slowest chose 7"):
        Run(
            scenario(
                ring(1), {"mac.rate_control": f"{__name__}:Slowest", "mac.rate_control_params": {"answer": 7}}
            )
        )


@pytest.mark.parametrize("params", [{"colour": 1}, {"step_up_db": "fast"}, {"step_up_db": -1}])
def test_wrong_parameters_of_a_built_in_are_refused(params):
    with pytest.raises(InputError, match="rate_control_params"):
        Run(scenario(ring(1), {"mac.rate_control_params": params}))
