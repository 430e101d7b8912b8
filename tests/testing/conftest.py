import pytest


@pytest.fixture
def paper(make_paper):
    """These tests are about the simulator's HTTP server, so they need it running."""
    return make_paper(http=True)
