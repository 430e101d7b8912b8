"""HTTP calls to the user's webhook and heartbeat URLs, and message bodies for Slack and Discord."""

import base64
import html
import math
import re
from collections.abc import Mapping
from http.client import HTTPException
from importlib.metadata import PackageNotFoundError, version
from typing import Any, NamedTuple
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

from tradecost.brokers.live import is_loopback
from tradecost.errors import InputError, printable
from tradecost.reports import to_json

_DISCORD_HOST = re.compile(r"(.+\.)?discord(app)?\.com")
_FENCE = "```\n{}\n```"
_LONGEST_CONTENT = 2000 - len(_FENCE.format(""))
_LONGEST_TEXT = 4000
_SUPPRESS_EMBEDS = 4
_TIMEOUT = 10.0
_SEE_OTHER = 303


class DeliveryFailure(NamedTuple):
    """Why a webhook call failed, with any HTTP status and the seconds of any Retry-After header."""

    reason: str
    status: int = 0
    retry_after: float = 0.0

    @property
    def rejects_body(self) -> bool:
        return self.status in (400, 413, 422)


class Webhook:
    """A webhook or heartbeat URL. Such a URL often contains a secret token, so no message ever quotes it."""

    def __init__(self, url: str, option: str) -> None:
        try:
            parts = self._parts = urlsplit(url.strip())
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid or not re.fullmatch(r"[!-~]*", parts.path + parts.query):
            raise InputError(f"{option} must be a full http or https address")

    def request(self, body: Mapping[str, Any] | None) -> Request:
        """Build a POST request with `body` as JSON, or a GET request if `body` is None."""
        parts, headers = self._parts, {"User-Agent": f"tradecost/{_version()}"}
        login, _, host = parts.netloc.rpartition("@")
        if login:
            headers["Authorization"] = f"Basic {base64.b64encode(unquote(login).encode()).decode()}"
        if _DISCORD_HOST.fullmatch(parts.hostname or ""):
            headers["User-Agent"] = f"DiscordBot (tradecost, {_version()})"
            # Without `wait=true`, Discord reports success even for a message that it fails to save.
            if "wait=" not in parts.query:
                parts = parts._replace(query=f"{parts.query}&wait=true".lstrip("&"))
        url = parts._replace(netloc=host).geturl()
        if body is None:
            return Request(url, headers=headers)
        return Request(url, to_json(dict(body)).encode(), headers | {"Content-Type": "application/json"})

    def call(self, body: Mapping[str, Any] | None = None) -> DeliveryFailure | None:
        """Send one HTTP request to the webhook or heartbeat URL. Return why it failed, or None on success."""
        request = self.request(body)
        opener = build_opener(ProxyHandler({} if is_loopback(request.full_url) else None), _NoRedirects)
        try:
            opener.open(request, timeout=_TIMEOUT).close()
        except HTTPError as reply:
            with reply:
                return None if reply.code == _SEE_OTHER else _failure(reply)
        except (OSError, HTTPException, ValueError) as error:
            # Report only the error's type, since its text may quote the webhook's secret URL.
            return DeliveryFailure(type(error).__name__)
        return None


class _NoRedirects(HTTPRedirectHandler):
    """Refuses redirects. urllib would follow one without the POST's body, and the alert would be lost."""

    def redirect_request(self, *arguments: Any, **options: Any) -> None:
        return None


def chat_fields(text: str) -> dict[str, Any]:
    """Build the fields that make Slack and Discord show `text` literally, with no markup or mentions."""
    # Some Slack-compatible services notify everyone on a plain @channel. A zero-width space prevents that.
    text = "\n".join(map(printable, text.splitlines())).replace("@", "@\u200b")
    return {
        "text": html.escape(_truncate(text, _LONGEST_TEXT), quote=False),
        "mrkdwn": False,
        "unfurl_links": False,
        "unfurl_media": False,
        "content": _FENCE.format(_truncate(text.replace("`", "'"), _LONGEST_CONTENT)),
        "allowed_mentions": {"parse": []},
        "flags": _SUPPRESS_EMBEDS,
    }


def _truncate(text: str, length: int) -> str:
    """Shorten a message to a chat service's length limit, counting UTF-16 units, so an emoji may be two."""
    units = text.encode("utf-16-le", "replace")
    if len(units) <= 2 * length:
        return units.decode("utf-16-le")
    return units[: 2 * (length - 1)].decode("utf-16-le", "ignore") + "…"


def _failure(reply: HTTPError) -> DeliveryFailure:
    advice = ", a redirect, which is not followed: give the final address" if reply.code < 400 else ""
    try:
        wait = float(reply.headers.get("Retry-After", 0))
    except ValueError:
        wait = 0.0
    return DeliveryFailure(f"HTTP {reply.code}{advice}", reply.code, wait if 0 < wait < math.inf else 0.0)


def _version() -> str:
    try:
        return version("tradecost")
    except PackageNotFoundError:
        return "0"
