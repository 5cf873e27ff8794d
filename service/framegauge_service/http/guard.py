"""Decides who may come in, from the headers alone, before any of a body is read."""

import hashlib
import hmac
import ipaddress
import re
from collections.abc import Sequence

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from framegauge_service.http.problems import problem

GUARDED = ("/v1", "/metrics")
_HOST = re.compile(r"(?:\[([0-9a-f:]+)\]|([a-z0-9.-]+))(?::[0-9]{1,5})?")
_ALWAYS = {"X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY"}


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _digest(key: bytes) -> bytes:
    """Digests have one length, so that comparing them tells nothing of a key's."""
    return hashlib.sha256(key).digest()


class Guard:
    def __init__(self, app: ASGIApp, api_keys: Sequence[str]) -> None:
        self._app = app
        self._digests = [_digest(key.encode()) for key in api_keys]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_hardened(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_ALWAYS)
            await send(message)

        check = self._without_valid_key if self._digests else self._from_elsewhere
        refusal = check(scope["path"].startswith(GUARDED), Headers(scope=scope))
        await (refusal or self._app)(scope, receive, send_hardened)

    def _without_valid_key(self, is_guarded: bool, headers: Headers) -> Response | None:
        if not is_guarded:
            return None
        scheme, _, token = headers.get("authorization", "").partition(" ")
        key = token.strip() if scheme.lower() == "bearer" else headers.get("x-api-key", "")
        if not key:
            return problem(401, "this service needs an API key, as `Authorization: Bearer KEY`")
        offered = _digest(key.encode("latin-1"))
        matches = [hmac.compare_digest(offered, digest) for digest in self._digests]
        return None if any(matches) else problem(401, "the API key is not valid")

    def _from_elsewhere(self, is_guarded: bool, headers: Headers) -> Response | None:
        """With no key, a web page must not be able to drive the service through its visitor's browser."""
        host = headers.get("host", "").lower()
        if not (named := _HOST.fullmatch(host)) or not is_loopback(named[1] or named[2]):
            return problem(403, "without an API key, this service answers only as localhost")
        is_foreign = headers.get("origin", f"http://{host}").lower() != f"http://{host}"
        if is_foreign or (is_guarded and headers.get("sec-fetch-site", "none") not in ("none", "same-origin")):
            return problem(403, "without an API key, this service takes no requests from other sites' pages")
        return None
