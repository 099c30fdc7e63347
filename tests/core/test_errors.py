import copy

import pytest

from sixtyhop.core.errors import InputError, SixtyhopWarning, suggest, warn


def test_a_message_reads_file_place_cause_remedy():
    error = InputError("it is wrong", "Mend it", file="a.toml", place="phy.mcs")
    assert str(error) == "a.toml: phy.mcs: it is wrong. Mend it."
    assert str(InputError("unknown", "Did you mean 'x'?")) == "unknown. Did you mean 'x'?"


def test_an_error_gains_its_place_on_the_way_up_but_keeps_its_own_file():
    inner = InputError("bad", place="mcs").located(within="phy").located("a.toml")
    assert str(inner) == "a.toml: phy.mcs: bad."
    assert str(inner.located("b.toml", within="client")) == str(inner)


def test_an_error_can_be_rebuilt_in_another_process():
    error = InputError("bad", "Mend it", "a.toml", "mcs")
    assert str(copy.deepcopy(error)) == str(error)


@pytest.mark.parametrize(
    ("word", "remedy"),
    [
        ("duration", "Did you mean 'duration_s'?"),
        ("SEDE", "Did you mean 'seed'?"),
        ("zzz", "Use one of: duration_s, seed"),
    ],
)
def test_suggestions(word, remedy):
    assert suggest(word, ["duration_s", "seed"]) == remedy


def test_warnings_have_their_own_category():
    with pytest.warns(SixtyhopWarning, match="careful"):
        warn("careful")
