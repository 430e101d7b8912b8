"""Which hosts and keys the adapter accepts, and the private parts of alpaca-py that it relies on."""

from dataclasses import replace

import pytest
from alpaca.common.rest import RESTClient
from requests import Session

from tests.conftest import refuse_outside_hosts
from tradecost import BrokerError, InputError
from tradecost.brokers import AlpacaConnection
from tradecost.testing.alpaca.replies import HttpError

KEYS = {"APCA_API_KEY_ID": "the-key-id", "APCA_API_SECRET_KEY": "the-secret"}


@pytest.mark.parametrize("name", ["APCA_API_BASE_URL", "APCA_API_DATA_URL"])
@pytest.mark.parametrize(
    "url",
    [
        "https://api.alpaca.markets",
        "http://paper-api.alpaca.markets",
        "https://paper-api.alpaca.markets.example",
        "https://paper-api.alpaca.markets@host.example",
        "http://127.0.0.1.example",
        "http://host.example\\@127.0.0.1",
        "http://user:the-secret@127.0.0.1",
        "localhost:80",
    ],
)
def test_other_hosts_are_refused_without_connecting(name, url):
    with pytest.raises(InputError, match=name) as caught:
        AlpacaConnection.from_environment(KEYS | {name: url})
    assert "the-secret" not in str(caught.value)


@pytest.mark.parametrize(
    ("given", "url", "data_url"),
    [
        ("", "https://paper-api.alpaca.markets", "https://data.alpaca.markets"),
        (
            "https://paper-api.alpaca.markets/v2/",
            "https://paper-api.alpaca.markets",
            "https://data.alpaca.markets",
        ),
        ("http://[::1]:8000/", "http://[::1]:8000", "http://[::1]:8000"),
    ],
)
def test_accepted_addresses(given, url, data_url):
    connection = AlpacaConnection.from_environment(KEYS | {"APCA_API_BASE_URL": given})
    assert (connection.url, connection.data_url) == (url, data_url)
    assert "the-" not in repr(connection)


def test_missing_malformed_and_wrong_keys(paper):
    with pytest.raises(InputError, match="APCA_API_KEY_ID is not set"):
        AlpacaConnection.from_environment({})
    with pytest.raises(InputError, match="APCA_API_SECRET_KEY has a character"):
        AlpacaConnection("id", "two\nlines")
    paper.connection = replace(paper.connection, secret_key="wrong")
    with pytest.raises(InputError, match="refused the keys"):
        paper.run()


def test_a_reply_that_quotes_the_keys_leaks_nowhere(paper, caplog):
    def refuse(order):
        raise HttpError(403, f"no orders for {paper.connection.key_id}:{paper.connection.secret_key}")

    paper.account.place = refuse
    with pytest.raises(BrokerError, match="no orders for") as caught:
        paper.run()
    stored = b"".join(path.read_bytes() for path in paper.settings.state.iterdir())
    assert b"no orders for" in stored
    assert b"SIMULATED" not in stored + f"{caught.value}{caught.value.run}{caplog.text}".encode()


def test_alpaca_pys_private_parts_are_where_we_expect():
    client = RESTClient("http://127.0.0.1", "id", "secret")
    assert client._retry > 0
    assert isinstance(client._session, Session)


def test_the_suite_refuses_outside_hosts():
    with pytest.raises(RuntimeError, match="only use loopback"):
        refuse_outside_hosts("socket.getaddrinfo", ("host.example", 443))
