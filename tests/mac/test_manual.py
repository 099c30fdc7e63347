import re
from pathlib import Path

TESTS = Path(__file__).parent


def test_the_page_on_the_standard_names_only_tests_that_exist():
    page = (TESTS.parents[1] / "docs" / "standard.md").read_text()
    named = re.findall(r"`([\w/]+\.py)(?:::(\w+))?`", page)
    assert len(named) > 30
    assert [
        (file, name) for file, name in named if f"def test_{name}" not in (TESTS / file).read_text()
    ] == []
