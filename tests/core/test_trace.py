import pytest

from sixtyhop.core.errors import InputError
from sixtyhop.core.trace import TraceRegistry, path_matches


@pytest.mark.parametrize(
    ("pattern", "matches"),
    [
        ("/nodes/c1/mac/tx", True),
        ("/nodes/*/mac/tx", True),
        ("nodes/c*/mac/*/", True),
        ("/nodes/*/tx", False),
        ("/nodes/*", False),
        ("/nodes/c2/mac/tx", False),
    ],
)
def test_a_wildcard_stays_within_one_part(pattern, matches):
    assert path_matches(pattern, "/nodes/c1/mac/tx") is matches


def test_a_name_with_brackets_matches_itself():
    assert path_matches("/nodes/desk[1]/tx", "/nodes/desk[1]/tx")


def test_listeners_learn_which_source_fired():
    registry, seen = TraceRegistry(), []
    sources = {path: registry.add(path, "") for path in ("/nodes/c1/tx", "/nodes/c2/tx", "/nodes/c1/rx")}
    assert registry.connect("/nodes/*/tx", lambda *record: seen.append(record)) == list(sources)[:2]
    for number, source in enumerate(sources.values()):
        source.fire(number)
    assert seen == [("/nodes/c1/tx", 0), ("/nodes/c2/tx", 1)]


def test_no_match_and_a_second_source_of_one_path_are_errors():
    registry = TraceRegistry()
    registry.add("/nodes/c1/tx", "")
    with pytest.raises(InputError, match="Did you mean '/nodes/c1/tx'"):
        registry.connect("/node/c1/tx", print)
    with pytest.raises(ValueError, match="exists already"):
        registry.add("/nodes/c1/tx", "")
