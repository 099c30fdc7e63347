import itertools
import math
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sixtyhop.core.errors import InputError, PluginError, SixtyhopWarning
from sixtyhop.phy.errors.registry import make_error_model
from sixtyhop.phy.errors.settings import ErrorSettings
from sixtyhop.phy.errors.table import format_error_table, read_error_table
from sixtyhop.phy.mcs import CONTROL, MCS_TABLE, find_mcs

HEADER = "mcs,snr_db,per,bytes\n"
TABLE = HEADER + "6,3,1,420\n6,4,0.1,420\n6,5,0.001,420\n9.1,9,0.5,4096\n9.1,10.5,0,4096\n"
FORMAT_1 = Path(__file__).with_name("error_table_format_1.csv")
ECHO = (np.array([0, 2e-9]), np.array([1, 0.7j]))
MCS_6, MCS_9_1 = find_mcs(6), find_mcs(9.1)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "mes courbes é.csv"

    def model(content, **keys):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return make_error_model(ErrorSettings(error_model=str(path), **keys), 5.0)

    return model


def test_sensitivity_is_a_step_at_the_standards_thresholds():
    model = make_error_model(ErrorSettings(error_model="Sensitivity"), 5.0)
    for name, snr_db in ((0, -11.5), (1, -1.5), (12, 13.5)):
        mcs = find_mcs(name)
        assert (model.per(mcs, snr_db - 0.01, 14), model.per(mcs, snr_db, 1000)) == (1, 0)
        assert model.threshold_db(mcs, 0.01, 1000) == model.clear_snr_db(mcs) == snr_db


def test_a_table_is_followed_between_and_beyond_its_points(load):
    model = load(TABLE)
    assert model.mcs_set == (MCS_6, MCS_9_1)
    assert model.per(MCS_6, 2, 14) == model.per(MCS_9_1, 8.9, 14) == 1
    assert model.per(MCS_6, 3.5, 420) == pytest.approx(0.55, abs=1e-3)
    assert model.per(MCS_6, 4, 420) == pytest.approx(0.1)
    assert model.per(MCS_6, 4, 840) == pytest.approx(0.19)
    assert model.per(MCS_6, 4.5, 420) == pytest.approx(0.01, rel=0.03)
    assert model.per(MCS_6, 6, 420) == pytest.approx(1e-5, rel=0.06)
    assert [model.is_fitted(MCS_6, snr_db, 420) for snr_db in (5, 5.1)] == [False, True]
    assert model.threshold_db(MCS_9_1, 0.25, 4096) == pytest.approx(9.75, abs=1e-3)
    assert model.clear_snr_db(MCS_9_1) == pytest.approx(10.5, abs=1e-3)


def test_a_floor_stays_and_a_single_point_is_a_step(load):
    model = load(HEADER + "6,3,0.5,420\n6,4,0.02,420\n6,5,0.02,420\n6,6,0.02,420\n7,8,0,100\n8,9,1,100\n")
    assert model.per(MCS_6, 90, 420) == pytest.approx(0.02)
    assert model.clear_snr_db(MCS_6) == model.threshold_db(MCS_6, 0.01, 420) == math.inf
    assert [model.per(find_mcs(7), snr_db, 100) for snr_db in (7.9, 8)] == [1, 0]
    assert model.per(find_mcs(8), 90, 100) == 1


def test_each_length_takes_its_nearest_curve(load):
    model = load(HEADER + "6,4,0.1,42\n6,4,0.2,4200\n")
    assert [model.per(MCS_6, 4, length) for length in (42, 84, 4200)] == pytest.approx([0.1, 0.19, 0.2])


def test_neither_loss_is_applied_twice(load):
    plain = load(TABLE)
    whole = load(TABLE, error_table_includes_implementation_loss=True, error_table_includes_multipath=True)
    assert whole.per(MCS_6, 4 - 5, 420) == pytest.approx(0.1)
    assert whole.multipath_loss_db(*ECHO, 10) == 0
    assert plain.multipath_loss_db(*ECHO, 10) > 1
    assert load("mcs,snr_db,per,bytes,channel\n6,4,0.1,42,multipath-0a\n").multipath_loss_db(*ECHO, 10) == 0
    with pytest.raises(InputError, match="describes an error table"):
        ErrorSettings(error_table_includes_multipath=True)


def test_control_frames_and_acknowledgements_get_stand_ins(load):
    shipped = make_error_model(ErrorSettings(), 5.0)
    assert load(TABLE).threshold_db(CONTROL, 0.1, 26) == shipped.threshold_db(CONTROL, 0.1, 26)
    generous = load(HEADER + "12,-5,1,1000\n12,-4.5,0,1000\n")
    assert all(generous.per(mcs, -4.5, 32) < 0.01 for mcs in MCS_TABLE[:5])
    with pytest.raises(InputError, match="no curve for MCS 6"):
        generous.per(MCS_6, 0, 100)


@pytest.mark.parametrize(
    "content",
    [
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        "\ufeff" + TABLE.replace(",", ";").replace(".", ",").replace("0,001", "1,0E-03"),
        "Our curves\n\nBytes\tPER\tSNR (dB)\tMCS\tnote\n420\t100%\t3\tMCS 6\n420.0\t0.1%\t5.0\t6.0\n"
        '"420"\t10%\t4 dB\tmcs6\n420\t0.1\t4\t6\n4096\t0\t10.5\t9.1\n4096\t.5\t9\tMCS-9.1\n',
    ],
)
def test_a_table_as_people_save_it(load, content):
    def answers(model):
        return [model.threshold_db(mcs, per, 1500) for mcs in model.mcs_set for per in (0.3, 1e-3)]

    assert answers(load(content)) == pytest.approx(answers(load(TABLE)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER, "no rows"),
        ("mcs,snr_db,per\n6,3,1\n", "no column 'bytes'"),
        (HEADER + "13,3,1,420\n", "line 2: there is no MCS 13"),
        (HEADER + "6,nan,1,420\n", "line 2: snr_db"),
        (HEADER + "6,300,1,420\n", "line 2: snr_db"),
        (HEADER + "6,3,50,420\n", "line 2: per is 50"),
        (HEADER + "6,3,1,0\n", "line 2: bytes"),
        (TABLE + "6,4,0.2,420\n", "line 7: line 3 gives another per"),
        (HEADER + "6,3,0,420\n6,5,0.99,420\n", "rises with SNR"),
        ("# format: 3\n" + TABLE, "has format 3"),
        (FORMAT_1.read_text().replace(",1,awgn", ",2,awgn"), "has format 2, but no column 'standard'"),
        (HEADER[:-1] + ",packets,errors,codewords,codeword_errors\n6,3,0.1,42,10,5,10,5\n", "5 of 10"),
    ],
)
def test_a_bad_table_is_refused_by_file_and_line(load, content, message):
    with pytest.raises(InputError, match=f"courbes é.csv: .*{message}"):
        load(content)


def test_a_bump_is_reported_and_flattened(load):
    with pytest.warns(SixtyhopWarning, match="rises from 0.01 at 4 dB"):
        model = load(HEADER + "6,3,0.9,420\n6,4,0.01,420\n6,5,0.3,420\n6,6,0,420\n")
    assert model.per(MCS_6, 4, 420) == pytest.approx(0.3)


def test_format_1_is_read_and_written_unchanged(load):
    assert format_error_table(read_error_table(FORMAT_1)) == FORMAT_1.read_text()
    assert load(FORMAT_1.read_text()).per(find_mcs(2), -1, 4096) > 0.9


def keeps_the_contract(load, content):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", SixtyhopWarning)
            model = load(content)
    except InputError as error:
        assert error.file is not None
        return
    for mcs in model.mcs_set:
        pers = [model.per(mcs, snr_db, 1500) for snr_db in np.linspace(-101, 101, 405).tolist()]
        assert all(1 >= first >= second * (1 - 1e-9) >= 0 for first, second in itertools.pairwise(pers))
        assert model.clear_snr_db(mcs) == math.inf or model.per(mcs, model.clear_snr_db(mcs), 262143) == 0


@given(st.dictionaries(st.floats(-100, 100), st.floats(0, 1), min_size=1, max_size=6), st.integers(1, 262143))
def test_any_curve_keeps_the_contract(load, curve, psdu_bytes):
    rows = (f"6,{snr_db:e},{per:e},{psdu_bytes}\n" for snr_db, per in curve.items())
    keeps_the_contract(load, HEADER + "".join(rows))


@given(st.lists(st.tuples(st.integers(0, 2000), st.sampled_from(b'0159.,-e\n"% ;\xff')), max_size=4))
def test_a_damaged_table_gives_a_model_or_a_clear_error(load, damage):
    content = bytearray(FORMAT_1.read_bytes())
    for place, byte in damage:
        content[place % len(content)] = byte
    keeps_the_contract(load, bytes(content))


def plug_in(folder, expression):
    (folder / "mine.py").write_text(
        "from sixtyhop.phy.errors import ErrorModel\n"
        f"class Mine(ErrorModel):\n    def per(self, mcs, snr_db, psdu_bytes):\n        return {expression}\n"
    )
    return make_error_model(ErrorSettings(error_model=f"{folder / 'mine.py'}:Mine"), 5.0)


def test_a_plug_in_needs_only_per(tmp_path):
    model = plug_in(tmp_path, "min(1, 10 ** (mcs.index - snr_db))")
    assert model.threshold_db(MCS_6, 0.01, 100) == pytest.approx(8, abs=1e-4)
    assert model.clear_snr_db(MCS_6) == math.inf
    assert model.multipath_loss_db(*ECHO, 10) > 1


@pytest.mark.parametrize("expression", ["1 / 0", "None", "1.5", "float('nan')"])
def test_a_faulty_plug_in_is_named(tmp_path, expression):
    with pytest.raises(PluginError, match=r"mine\.py:Mine"):
        plug_in(tmp_path, expression).per(MCS_6, 3, 100)


@pytest.mark.parametrize(("name", "message"), [("sensitivty", "'sensitivity'"), ("gone.csv", "no such file")])
def test_an_unknown_model(name, message):
    with pytest.raises(InputError, match=message):
        make_error_model(ErrorSettings(error_model=name), 5.0)
