import pytest


@pytest.fixture
def paper(make_paper):
    """The adapter's tests reach the simulator with the real client, over a socket."""
    return make_paper(http=True)
