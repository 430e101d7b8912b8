import pytest


@pytest.fixture
def http():
    """These tests are about the simulator's HTTP server, so they need it running."""
    return True
