import attrs
import pytest

from sixtyhop.association import Assignment, Policy, Problem, decide, make_policy
from sixtyhop.association.registry import POLICIES, policy_name
from sixtyhop.core.errors import InputError, PluginError
from sixtyhop.core.settings import Settings, setting

PROBLEM = Problem([[1, 2]], time_s=0.25)


class Answers(Policy):
    def __init__(self, answer=None):
        self.answer = answer

    def decide(self, problem):
        return self.answer()


@pytest.mark.parametrize("name", POLICIES.built_in)
def test_every_built_in_loads_under_its_name(name):
    assert policy_name(make_policy(name)) == name


def test_declared_parameters():
    @attrs.frozen(kw_only=True, slots=False)
    class Choice(Settings):
        ap: int = setting(0, "Where everyone goes", low=0)

    class Fixed(Policy):
        Parameters = Choice

        def decide(self, problem):
            return Assignment([self.params.ap])

    assert decide(make_policy(Fixed, {"ap": "1"}), PROBLEM) == Assignment([1])
    with pytest.raises(InputError, match="policy 'Fixed', parameter ap: -1 is out of range"):
        make_policy(Fixed, {"ap": -1})


@pytest.mark.parametrize(
    ("reference", "params", "message"),
    [
        ("optimall", {}, "Did you mean 'optimal'"),
        ("rssi", {"margin": 1}, "takes no parameters"),
        ("rssi-hysteresis", {"margin": 1}, "Did you mean 'margin_db'"),
        (Answers, {"answers": 1}, "Did you mean 'answer'"),
        (Answers(), {"answer": 1}, "already built"),
        (dict, {}, "not a policy"),
    ],
)
def test_refusals(reference, params, message):
    with pytest.raises(InputError, match=message):
        make_policy(reference, params)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: None, "returned NoneType"),
        (lambda: Assignment([2]), r"broke the contract: client_ap\[0\] is 2"),
    ],
)
def test_a_failing_plug_in_is_named_with_the_time(answer, message):
    with pytest.raises(PluginError, match=f"policy 'Answers' at 0.25 s {message}"):
        decide(make_policy(Answers, {"answer": answer}), PROBLEM)


def test_a_policy_without_decide():
    with pytest.raises(PluginError, match="does not define decide"):
        make_policy(type("Lazy", (Policy,), {}))


def test_every_public_name_exists():
    from sixtyhop import association

    assert all(getattr(association, name).__name__ == name for name in association.__all__)


def test_a_built_in_is_found_under_the_module_that_an_older_result_names():
    assert type(make_policy("sixtyhop.association.distributed.market:Market")) is type(make_policy("market"))
    for reference in ("mylab.market:Market", "sixtyhop.association.distributed.market:Bazaar"):
        with pytest.raises(InputError, match="there is no module"):
            make_policy(reference)
