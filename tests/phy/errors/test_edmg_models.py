import math
from pathlib import Path

import numpy as np
import pytest

from sixtyhop.core.errors import InputError, PluginError, SixtyhopWarning
from sixtyhop.phy.edmg import EDMG_NUMBERS, edmg_mcs, edmg_modes
from sixtyhop.phy.errors import table_model
from sixtyhop.phy.errors.modes import edmg_only_curves
from sixtyhop.phy.errors.registry import make_error_model
from sixtyhop.phy.errors.settings import ErrorSettings
from sixtyhop.phy.errors.table import SHIPPED_EDMG_TABLE, format_error_table, read_error_table
from sixtyhop.phy.errors.table_model import ShippedModel, covered_curves, shipped_model
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE, find_mcs

FORMAT_2 = Path(__file__).with_name("error_table_format_2.csv")
HEADER = "mcs,snr_db,per,bytes,standard,codeword_bits\n"
ECHO = (np.array([0, 2e-9]), np.array([1, 0.7j]))
# Where ns-3 WiGig's tables of EDMG MCS 1-21 pass a PER of 1% at 1458 octets.
PEER_DB = (
    -2, 0.5, 2, 3.25, 4.25, 5.25, 3.5, 4.75, 6.25, 7.25, 8.5,
    9, 11.25, 12.5, 13.75, 15, 14, 16.25, 18.25, 19.5, 21,
)  # fmt: skip


@pytest.fixture
def load(tmp_path):
    def model(content, **keys):
        (tmp_path / "table.csv").write_text(content)
        return make_error_model(ErrorSettings(error_model=str(tmp_path / "table.csv"), **keys), 5.0)

    return model


@pytest.fixture
def plug_in(tmp_path):
    def model(*methods):
        (tmp_path / "mine.py").write_text(
            "from sixtyhop.plugins import ErrorModel\nclass Mine(ErrorModel):\n"
            + "".join(
                f"    def {method}\n" for method in ("per(self, mcs, snr, octets): return 0.5", *methods)
            )
        )
        return make_error_model(ErrorSettings(error_model=f"{tmp_path / 'mine.py'}:Mine"), 5.0)

    return model


@pytest.mark.parametrize("number", EDMG_NUMBERS)
def test_thresholds_lie_beside_the_peers_and_long_codewords_gain_a_little(number):
    short_db, long_db = (
        shipped_model().threshold_db(edmg_mcs(number, long_codewords=is_long).curve, 0.01, 1458)
        for is_long in (False, True)
    )
    peer_db = PEER_DB[number - 1]
    assert -1.5 <= short_db - peer_db <= 0.5
    assert 0.2 < short_db - long_db < 0.9
    # The peer's curves are those of short codewords, so the gain takes a few long ones past the band.
    assert (long_db - peer_db < -1.5) == (number in (13, 17, 18, 19, 21))


@pytest.mark.parametrize("name", ["link-level", "sensitivity"])
def test_the_built_in_models_cover_every_mode(name):
    model = make_error_model(ErrorSettings(error_model=name), 5.0)
    assert model.mcs_set == MCS_TABLE
    assert len(edmg_only_curves()) == 23
    for curve in {mode.curve for mode in edmg_modes()}:
        assert model.covers(curve)
        assert model.per(curve, -10, 100) == 1
        assert model.per(curve, model.clear_snr_db(curve), curve.max_psdu_bytes) == 0


def test_the_edmg_table_is_read_once_and_only_for_its_own_curves(monkeypatch):
    model, read = ShippedModel(), []
    monkeypatch.setattr(
        table_model, "read_error_table", lambda path: read.append(path) or read_error_table(path)
    )
    assert all(model.covers(mode.curve) for mode in edmg_modes())
    assert all(model.threshold_db(mcs, 0.1, 100) < model.clear_snr_db(mcs) for mcs in MCS_TABLE)
    assert read == []
    assert all(model.clear_snr_db(curve) < math.inf for curve in edmg_only_curves())
    assert read == [SHIPPED_EDMG_TABLE]


def test_format_2_is_read_and_written_unchanged(load):
    assert format_error_table(read_error_table(FORMAT_2)) == FORMAT_2.read_text()
    model = load(FORMAT_2.read_text())
    assert covered_curves(model) == [find_mcs(6), edmg_mcs(6), edmg_mcs(12, long_codewords=True)]
    assert model.per(find_mcs(6), 4, 100) < 0.01 < 0.9 < model.per(edmg_mcs(6), 2, 100)


@pytest.mark.parametrize(("rates", "cells"), [("per,bytes", "0,100"), ("ber", "0")])
@pytest.mark.filterwarnings("ignore:.*ber is taken", "error:.*not used")
def test_the_standard_of_a_row_says_what_its_number_means(load, rates, cells):
    rows = ((12, "802.11ay", ""), (12, "DMG", 672), (17, "EDMG", 672), (12, "ay", 1344), (0, "ay", ""))
    content = HEADER.replace("per,bytes", rates) + "".join(
        f"{number},{snr_db},{cells},{standard},{bits}\n"
        for snr_db, (number, standard, bits) in enumerate(rows)
    )
    model = load(content)
    assert {curve: model.clear_snr_db(curve) for curve in covered_curves(model)} == {
        find_mcs(10): 0,
        find_mcs(12): 1,
        edmg_mcs(17): 2,
        edmg_mcs(12, long_codewords=True): 3,
        CONTROL: 4,
    }


def test_of_twins_in_one_table_802_11ads_serves_both(load):
    with pytest.warns(SixtyhopWarning, match="has MCS 6 and EDMG MCS 7, which share"):
        model = load(HEADER + "7,5,0,100,ay,\n6,3,0,100,ad,\n")
    assert model.clear_snr_db(edmg_mcs(7).curve) == 3


def test_acknowledgements_are_as_robust_as_an_edmg_curve(load):
    model = load(HEADER + "17,-5,0,100,ay,\n")
    assert all(model.per(mcs, -5, 32) < 0.01 for mcs in MCS_TABLE[:5])
    with pytest.raises(InputError, match=r"no curve for EDMG MCS 6\. Use one of: EDMG MCS 17"):
        model.per(edmg_mcs(6), 0, 100)


def test_an_unknown_standard_is_named(load):
    with pytest.warns(SixtyhopWarning, match="'WiGig' is read as 802.11ad"):
        assert load(HEADER + "12,5,0,100,WiGig,\n").mcs_set == (find_mcs(12),)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "22,5,0,100,ay,\n", "line 2: 802.11ay has no single-carrier MCS 22"),
        (HEADER + "9.1,5,0,100,ay,\n", "line 2: 802.11ay has no single-carrier MCS 9.1"),
        (HEADER + "17,5,0,100,,\n", "line 2: there is no MCS 17.*add a column standard"),
        (HEADER + "7,5,0,100,ad/ay,\n", "line 2: standard is 'ad/ay'"),
        (HEADER + "7,5,0,100,ay,1248\n", "line 2: codeword_bits is 1248"),
        (HEADER + "7,5,0,100,ad,1344\n", "line 2: 802.11ad has no long codewords"),
        (FORMAT_2.read_text().replace(",short,", ",tiny,"), "line .*the guard 'tiny'"),
        (FORMAT_2.read_text().replace("standard", "notes"), "no column 'standard'"),
        (FORMAT_2.read_text().replace(",ay,", ",,"), "line 2: standard is empty"),
    ],
)
def test_a_bad_table_is_refused_by_file_and_line(load, content, message):
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        load(content)


def test_a_plug_in_covers_the_edmg_curves_that_it_claims(plug_in):
    assert covered_curves(plug_in()) == list(MCS_TABLE)
    model = plug_in("covers(self, curve): return not curve.has_long_codewords")
    assert covered_curves(model) == [*MCS_TABLE, edmg_mcs(6), edmg_mcs(17)]
    with pytest.raises(PluginError, match="answered covers with None"):
        plug_in("covers(self, curve): pass")


def test_a_plug_ins_own_multipath_loss_holds_for_every_mode(plug_in):
    wide = edmg_mcs(12, 4, "short")
    assert plug_in().mode_loss_db(wide, *ECHO, 10) == shipped_model().mode_loss_db(wide, *ECHO, 10)
    assert plug_in("multipath_loss_db(self, *paths): return 7").mode_loss_db(wide, *ECHO, 10) == 7
    assert plug_in("mode_loss_db(self, mode, *paths): return mode.width").mode_loss_db(wide, *ECHO, 10) == 4
    with pytest.raises(PluginError, match="answered multipath_loss_db with None"):
        plug_in("multipath_loss_db(self, *paths): pass").mode_loss_db(wide, *ECHO, 10)


def test_one_channel_with_the_normal_guard_loses_exactly_what_802_11ad_does(load):
    generator, model = np.random.default_rng(1), shipped_model()
    for _ in range(20):
        paths = (generator.uniform(0, 1e-7, 6), generator.normal(size=(6, 2)) @ [1, 1j])
        for mode in (find_mcs(4), edmg_mcs(17), edmg_mcs(9, long_codewords=True)):
            assert model.mode_loss_db(mode, *paths, 15) == model.multipath_loss_db(*paths, 15) > 0
    whole = load(HEADER + "7,5,0,100,ay,\n", error_table_includes_multipath=True)
    assert whole.mode_loss_db(edmg_mcs(7, 2), *ECHO, 10) == 0


@pytest.mark.parametrize("width", [1, 2, 3, 4])
@pytest.mark.parametrize(("guard", "guard_ns"), [("short", 18.2), ("normal", 36.4), ("long", 72.7)])
def test_a_guard_lasts_as_long_at_every_width(width, guard, guard_ns):
    def sinr_db(delay_ns):
        paths = (np.array([0, delay_ns * 1e-9]), np.array([1, 0.3j]))
        return 60 - shipped_model().mode_loss_db(edmg_mcs(7, width, guard), *paths, 60)

    # On one channel a pulse rings for 4.5 ns to each side.
    assert sinr_db(guard_ns - 5) > 58
    assert sinr_db(guard_ns + 3) < 40
