import traceback

import pytest

from sixtyhop.core.blame import Culprit, timed
from sixtyhop.core.errors import InputError, InternalError, PluginError


def fail(error):
    raise error


def test_an_exception_is_named_and_keeps_only_the_plug_ins_own_lines():
    with pytest.raises(PluginError) as caught:
        Culprit("the model Mine").call(fail, KeyError(3), remedy="Look it up first")
    assert str(caught.value) == "the model Mine raised KeyError: 3. Look it up first."
    assert [frame.name for frame in traceback.extract_tb(caught.value.__cause__.__traceback__)] == ["fail"]


def test_the_time_is_that_of_the_failure():
    times_s = []
    culprit = Culprit(lambda: timed(times_s[-1], "Mine"))
    assert culprit.call(divmod, 7, 2) == (3, 1)
    times_s.append(0.25)
    assert str(culprit.fault("returned None", "Return 1")) == "at 0.250000 s, Mine returned None. Return 1."


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (InputError("it is odd", "Halve it"), "Mine: it is odd. Halve it."),
        (
            InputError("it is odd", file="a.csv"),
            "Mine raised InputError: a.csv: it is odd. Mend the plug-in.",
        ),
    ],
)
def test_an_error_of_ours_is_passed_on_only_from_one_that_may_refuse(error, expected):
    with pytest.raises(PluginError) as caught:
        Culprit("Mine").call(fail, error)
    assert str(caught.value) == expected
    with pytest.raises(InputError) as caught:
        Culprit("Mine", may_refuse=True).call(fail, error)
    assert caught.value is error


def test_a_built_in_is_our_own_fault():
    with pytest.raises(InternalError, match=r"rssi raised ValueError\. This is a fault in sixtyhop"):
        Culprit("rssi", InternalError).call(fail, ValueError())
