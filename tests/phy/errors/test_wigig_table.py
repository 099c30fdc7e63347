import itertools
import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

from sixtyhop.core.errors import InputError, SixtyhopWarning
from sixtyhop.phy.edmg import EDMG_NUMBERS, edmg_mcs
from sixtyhop.phy.errors.modes import edmg_only_curves
from sixtyhop.phy.errors.registry import make_error_model
from sixtyhop.phy.errors.settings import ErrorSettings
from sixtyhop.phy.errors.table_model import shipped_model
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE, find_mcs
from tests.damage import damaged

SAMPLE = Path(__file__).with_name("data") / "lookup-table.txt"
TEXT = SAMPLE.read_text()
MCS_1 = find_mcs(1)
# The SNR at which each MCS, from 0 up, becomes free of errors.
AD_DB = [-11, -1, 1, 2, 3, 5, 4, 5, 6, 7, 9, 11, 13, 1, 2, 4, 5, 6, 9, 11, 13, 14, 16, 18, 20]
AY_DB = [-11, -1, 1, 2, 3, 4, 6, 4, 5, 6, 7, 8, 9, 11, 13, 14, 16, 15, 17, 18, 20, 21]


def lookup_table(curves):
    """Each curve is an MCS's number, with its first SNR and its BERs in steps of 1 dB."""
    lines = [len(curves), 1, 1.0]
    for number, (first_db, bers) in curves.items():
        snrs_db = range(first_db, first_db + len(bers))
        lines += [number, snrs_db[0], snrs_db[-1], bers[0], bers[-1], len(bers)]
        lines += [",".join(map(str, values)) for values in (snrs_db, bers)]
    return "".join(f"{line}\n" for line in lines)


def steps(clear_db):
    return lookup_table({number: (snr_db - 1, [0.3, 0]) for number, snr_db in enumerate(clear_db)})


@pytest.fixture
def load(tmp_path):
    def model(content, name="table.txt", **keys):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return make_error_model(ErrorSettings(error_model=str(tmp_path / name), **keys), 5.0)

    return model


def clear_db(model):
    return {mcs.name: model.clear_snr_db(mcs) for mcs in model.mcs_set}


def test_thresholds_of_a_lookup_table(cli):
    outcome = cli("link", "thresholds", "--table", SAMPLE, "--json")
    ber = 1 - 0.99 ** (1 / 32768)
    assert json.loads(outcome.out) == pytest.approx({"0": -12 - ber / 1e-4, "1": -1 - ber / 1e-5}, abs=1e-3)
    assert outcome.err == ""


@pytest.mark.parametrize("psdu_bytes", [1, 14, 1458, 262143])
def test_each_bit_fails_on_its_own_at_the_interpolated_rate(load, psdu_bytes):
    snrs_db = np.linspace(-6, 1, 57)
    ber = np.interp(snrs_db, [-4, -3, -2, -1], [0.1, 0.005, 0.00001, 0])
    model = load(TEXT)
    found = [model.per(MCS_1, snr_db, psdu_bytes) for snr_db in snrs_db]
    assert found == pytest.approx(1 - (1 - ber) ** (8 * psdu_bytes))
    assert model.clear_snr_db(MCS_1) == -1


def test_the_stated_rates_hold_beyond_the_ends(load):
    model = load(TEXT.replace("0.10000000\n0.00000000", "0.25\n1e-7"))
    assert [model.per(MCS_1, snr_db, 1) for snr_db in (-5, 50)] == pytest.approx([1 - 0.75**8, 8e-7])
    assert model.clear_snr_db(MCS_1) == math.inf


def test_only_a_dip_is_filled(load):
    model = load(lookup_table({1: (0, [0.3, 4e-7, 0, 1e-7, 0])}))
    found = [model.per(MCS_1, snr_db, 1) / 8e-7 for snr_db in (1.5, 1.9, 2, 3, 3.5, 4)]
    assert found == pytest.approx([2, 1, 1, 1, 0.5, 0], abs=1e-4)
    with pytest.warns(SixtyhopWarning, match="rises from 0 at 1 dB"):
        load(lookup_table({1: (0, [0.3, 0, 1e-4, 0])}))


def test_a_curve_that_never_loses_frames_draws_a_warning(load):
    with pytest.warns(SixtyhopWarning, match="get through at any SNR"):
        load(lookup_table({1: (0, [1e-5, 0])}))


def test_neither_loss_is_applied_twice(load):
    model = load(TEXT, error_table_includes_implementation_loss=True, error_table_includes_multipath=True)
    assert model.per(MCS_1, -3 - 5, 1) == pytest.approx(1 - 0.995**8)
    assert model.includes_multipath


def test_missing_mandatory_curves_get_stand_ins(load):
    model = load(lookup_table({5: (-3, [0.3, 0])}))
    assert model.mcs_set == (find_mcs(5),)
    assert model.per(CONTROL, -12.5, 26) == shipped_model().per(CONTROL, -12.5, 26) > 0
    for mcs in MCS_TABLE[:5]:
        assert model.per(mcs, -2, 256) <= 0.0101
        assert model.per(mcs, model.clear_snr_db(mcs), 1000) == 0
    with pytest.raises(InputError, match="no curve for MCS 6"):
        model.per(find_mcs(6), 0, 100)


def test_ofdm_is_left_out_with_a_word(load):
    with pytest.warns(SixtyhopWarning, match="802.11ad's MCS 13-24") as caught:
        model = load(steps(AD_DB))
    assert len(caught) == 1
    assert clear_db(model) == {str(number): AD_DB[number] for number in range(13)}


@pytest.mark.parametrize("ofdm_db", [[], AY_DB[2:]])
def test_802_11ay_curves_go_to_the_mcs_of_the_same_rate(load, ofdm_db):
    with pytest.warns(SixtyhopWarning) as caught:
        model = load(steps(AY_DB + ofdm_db))
    assert "a table of 802.11ay" in str(caught[0].message)
    assert ["MCS 22-41 (OFDM)" in str(each.message) for each in caught[1:]] == [True] * bool(ofdm_db)
    assert [model.clear_snr_db(edmg_mcs(number).curve) for number in EDMG_NUMBERS] == AY_DB[1:]
    assert list(filter(model.covers, edmg_only_curves())) == [edmg_mcs(6), edmg_mcs(17)]
    rates_mbps = [27.5, 385, 770, 962.5, 1155, 1251.25, 1347.5, 1540, 1925, 2310, 2502.5, 2695]
    rates_mbps += [3080, 3850, 4620, 5005, 5390, None, 5775, 6930, 7507.5, 8085]
    by_rate = dict(zip(rates_mbps, AY_DB, strict=True))
    assert clear_db(model) == {mcs.name: by_rate[mcs.rate_mbps] for mcs in MCS_TABLE}


def test_a_numbering_in_doubt_is_named_and_can_be_stated(load):
    content = lookup_table({12: (9, [0.3, 0])})
    with pytest.warns(SixtyhopWarning, match=r"read as 802.11ad's.*_ay\.txt"):
        assert clear_db(load(content, "array of may.txt")) == {"12": 10}
    with pytest.warns(SixtyhopWarning, match="its name says so"):
        assert clear_db(load(content, "table_ay.txt")) == {"10": 10}
    with pytest.raises(InputError, match=r"like 802.11ad's .* like 802.11ay's"):
        load(steps(AD_DB), "table_ay.txt")


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        "\ufeff# ours\n\n" + TEXT.replace("\n", ",,,\n") + "\n\n",
        TEXT.replace(",", "\t").rstrip(),
        TEXT.replace(",", ", "),
    ],
)
def test_a_lookup_table_as_people_save_it(load, content):
    assert load(content).per(MCS_1, -2.5, 10) == pytest.approx(1 - (1 - 0.002505) ** 80)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3" + TEXT[1:], "line 19: the file ends before the MCS of curve 3 of 3"),
        ("1" + TEXT[1:], "line 12: the file goes on after the 1 curves"),
        ("4000000000" + TEXT[1:], "line 1: expected 1 to 42"),
        (TEXT.replace("\n1\n", "\n0\n"), "line 12: MCS 0 has a second curve"),
        (TEXT.replace("\n1\n", "\n1.5\n"), "line 12: expected a whole number"),
        (TEXT.replace("\n4\n", "\n10001\n"), "line 9: expected 1 to 10000"),
        (TEXT.replace("0.2,0.01,", "0.2,"), "line 11: expected 4 numbers for the BERs of MCS 0, but found 3"),
        (TEXT.replace("0.2,0.01,", "20,1,"), "line 11: expected 0 to 1 .* found '20'"),
        (TEXT.replace("0.2,0.01,", "0.2,nan,"), "line 11: expected 0 to 1 .* found 'nan'"),
        (TEXT.replace("-14.00", "-13.00"), "line 10: an SNR of MCS 0 is listed twice"),
        (TEXT.replace("\n-12.00\n", "\n-11\n"), "line 10: .* run from -15 to -12 dB"),
        (TEXT.replace(",", ";").replace(".", ","), "line 2: .*Decimals take a point"),
        (lookup_table({1: (0, [0, 0.3])}), "rises with SNR"),
        (lookup_table({13: (0, [0.3, 0]), 25: (0, [0.3, 0])}), "only 802.11ad's MCS 13, 25"),
    ],
)
def test_a_bad_lookup_table_is_refused_by_file_and_line(load, content, message):
    with pytest.raises(InputError, match=rf"table\.txt: .*{message}"):
        load(content)


def test_a_damaged_lookup_table_gives_a_model_or_a_clear_error(load):
    warnings.simplefilter("ignore", SixtyhopWarning)
    outcomes = set()
    for seed in range(400):
        try:
            model = load(damaged(TEXT.encode(), seed))
        except InputError as error:
            outcomes.add(error.file and "refused")
            continue
        outcomes.add("loaded")
        for mcs in model.mcs_set:
            pers = [model.per(mcs, snr_db / 4, 100) for snr_db in range(-70, 10)]
            assert all(1 >= first >= second >= 0 for first, second in itertools.pairwise(pers))
    assert outcomes == {"loaded", "refused"}


def test_a_run_loses_the_share_of_frames_that_the_table_gives(cli, tmp_path):
    def goodput_mbps(floor_ber):
        table = tmp_path / f"{floor_ber}.txt"
        table.write_text(lookup_table({5: (0, [0.3, floor_ber])}))
        settings = ["--set", f"phy.error_model={table}", "--set", "phy.mcs=5"]
        options = ["--duration", 0.5, "--no-report", "--json", "--out", tmp_path / f"run {floor_ber}"]
        return json.loads(cli("run", "single-link", *settings, *options).out)["goodput_mbps"]["total"]

    # An MPDU holds five packets, in about 7650 octets.
    assert goodput_mbps(2e-6) / goodput_mbps(0) == pytest.approx((1 - 2e-6) ** (8 * 7650), abs=0.02)
