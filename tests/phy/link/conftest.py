import pytest


@pytest.fixture(scope="session")
def simulator():
    """One for all tests, since compiling takes seconds."""
    from sixtyhop.phy.link.simulator import LinkSimulator

    return LinkSimulator()
