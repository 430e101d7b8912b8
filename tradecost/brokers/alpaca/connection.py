"""The addresses of Alpaca's paper service, and the API keys for it."""

import os
import re
import time
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Self

from tradecost.brokers.live import Timer, Venue, is_loopback
from tradecost.errors import InputError

PAPER_URL = "https://paper-api.alpaca.markets"
DATA_URL = "https://data.alpaca.markets"


@dataclass(frozen=True)
class AlpacaConnection:
    """The API keys and addresses of an Alpaca paper account. A live-money address is never accepted.

    Args:
        key_id: The API key's id.
        secret_key: The API key's secret.
        url: The address of the trading API: Alpaca's paper service, or a loopback address for a simulator.
        data_url: The address of the market data API. By default it is Alpaca's, or `url` if that is loopback.
        timeout: The seconds to wait for each reply.
        timer: What measures and passes time, through `monotonic()` and `sleep(seconds)`. A simulator gives
            its own clock, so that waiting takes no real time.

    Raises:
        InputError: A key is missing or malformed, or an address is neither Alpaca's paper one nor loopback.
    """

    key_id: str = field(repr=False)
    secret_key: str = field(repr=False)
    _: KW_ONLY
    url: str = PAPER_URL
    data_url: str = ""
    timeout: float = 10.0
    timer: Timer = field(default=time, repr=False)

    def __post_init__(self) -> None:
        url = _checked_url(self.url, PAPER_URL, "APCA_API_BASE_URL")
        data_url = self.data_url or (DATA_URL if url == PAPER_URL else url)
        object.__setattr__(self, "url", url)
        object.__setattr__(self, "data_url", _checked_url(data_url, DATA_URL, "APCA_API_DATA_URL"))
        for name, key in (("APCA_API_KEY_ID", self.key_id), ("APCA_API_SECRET_KEY", self.secret_key)):
            # Reject a malformed key here, because the HTTP library would print it in its error message.
            if not re.fullmatch(r"[!-~]+", key):
                raise InputError(f"{name} {'has a character that no key has' if key else 'is not set'}")

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        """Read the connection from Alpaca's usual environment variables.

        Args:
            environment: Must have `APCA_API_KEY_ID` and `APCA_API_SECRET_KEY`. It may also have
                `APCA_API_BASE_URL` and `APCA_API_DATA_URL`.

        Raises:
            InputError: A key is missing or malformed, or an address is not accepted.
        """
        names = ("KEY_ID", "SECRET_KEY", "BASE_URL", "DATA_URL")
        values = (environment.get(f"APCA_API_{name}", "").strip() for name in names)
        key_id, secret_key, url, data_url = values
        return cls(key_id, secret_key, url=url or PAPER_URL, data_url=data_url)

    def redact(self, text: str) -> str:
        """Mask the API keys in a text before it is logged or stored.

        Args:
            text: A reply or an error message, which might quote a key.

        Returns:
            The text with "[key]" in place of each key.
        """
        for key in sorted((self.key_id, self.secret_key), key=len, reverse=True):
            # A short test key such as "k" is masked only as a whole word, or it would garble the text.
            pattern = re.escape(key) if len(key) >= 8 else rf"\b{re.escape(key)}\b"
            text = re.sub(pattern, "[key]", text)
        return text

    def _open_venue(self) -> Venue:
        from tradecost.brokers.alpaca.venue import AlpacaVenue  # Imported late to avoid a cycle.

        return AlpacaVenue(self)


def _checked_url(url: str, official: str, name: str) -> str:
    """Return `url` without its path if it is the `official` address or loopback, and raise otherwise.

    The pattern is strict so that the HTTP library cannot see another host in the address than this check did.
    """
    bare = url.lower().rstrip("/").removesuffix("/v2")
    if bare in (official, f"{official}:443"):
        return official
    plain = re.fullmatch(r"https?://([a-z0-9.-]+|\[::1\])(:\d{1,5})?", bare)
    if plain and is_loopback(bare):
        return bare
    # The error repeats the address only if it is a plain host, since anything else could hold a password.
    found = f", not {plain[1]}" if plain and bare != official.replace("https", "http") else ""
    raise InputError(
        f"{name} must be {official} or a loopback address{found}; only paper accounts are traded"
    )
