"""Where Alpaca is, and the keys to it."""

import ipaddress
import os
import re
import time
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Self
from urllib.parse import urlsplit

from tradecost.brokers.live import Timer, Venue
from tradecost.errors import InputError

PAPER_URL = "https://paper-api.alpaca.markets"
DATA_URL = "https://data.alpaca.markets"


@dataclass(frozen=True)
class AlpacaConnection:
    """Keys and addresses. Only Alpaca's paper service and loopback are accepted."""

    key_id: str = field(repr=False)
    secret_key: str = field(repr=False)
    _: KW_ONLY
    url: str = PAPER_URL
    data_url: str = ""
    """Alpaca's own, or `url` if that is loopback."""
    timeout: float = 10.0
    """Seconds to wait for each reply."""
    timer: Timer = field(default=time, repr=False)

    def __post_init__(self) -> None:
        url = _accepted(self.url, PAPER_URL, "APCA_API_BASE_URL")
        data_url = self.data_url or (DATA_URL if url == PAPER_URL else url)
        object.__setattr__(self, "url", url)
        object.__setattr__(self, "data_url", _accepted(data_url, DATA_URL, "APCA_API_DATA_URL"))
        for name, key in (("APCA_API_KEY_ID", self.key_id), ("APCA_API_SECRET_KEY", self.secret_key)):
            # An HTTP library would quote a malformed key in its error.
            if not re.fullmatch(r"[!-~]+", key):
                raise InputError(f"{name} {'has a character that no key has' if key else 'is not set'}")

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        names = ("KEY_ID", "SECRET_KEY", "BASE_URL", "DATA_URL")
        values = (environment.get(f"APCA_API_{name}", "").strip() for name in names)
        key_id, secret_key, url, data_url = values
        return cls(key_id, secret_key, url=url or PAPER_URL, data_url=data_url)

    def redact(self, text: str) -> str:
        """`text` without the keys, should a reply or an error quote them."""
        for key in sorted((self.key_id, self.secret_key), key=len, reverse=True):
            # A stand-in key as short as "k" must not eat into ordinary words.
            pattern = re.escape(key) if len(key) >= 8 else rf"\b{re.escape(key)}\b"
            text = re.sub(pattern, "[key]", text)
        return text

    def _open_venue(self) -> Venue:
        from tradecost.brokers.alpaca.venue import AlpacaVenue  # The venue's module imports this one.

        return AlpacaVenue(self)


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _accepted(url: str, official: str, name: str) -> str:
    """The bare address. A strict pattern leaves no room for two parsers to read it differently."""
    bare = url.lower().rstrip("/").removesuffix("/v2")
    if bare in (official, f"{official}:443"):
        return official
    plain = re.fullmatch(r"https?://([a-z0-9.-]+|\[::1\])(:\d{1,5})?", bare)
    if plain and is_loopback(bare):
        return bare
    # Anything but a plain host could hold a password, so it is not repeated.
    found = f", not {plain[1]}" if plain and bare != official.replace("https", "http") else ""
    raise InputError(
        f"{name} must be {official} or a loopback address{found}; only paper accounts are traded"
    )
