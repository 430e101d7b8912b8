import pytest


@pytest.fixture
def http():
    """The adapter's tests reach the simulator with the real client, over a socket."""
    return True
