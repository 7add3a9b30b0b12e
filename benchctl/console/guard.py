"""Stands before every request and websocket: Host, Origin, token and size."""

import ipaddress
import re
import secrets
import socket
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_UPLOAD_BYTES = 100_000_000
_MOST_BODY_BYTES = MOST_UPLOAD_BYTES + 1_000_000  # with the form's own wrapping
_TOKEN_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that look alike: it may be typed
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")
_TOKEN_FORM = """<!doctype html><html lang="en"><title>benchctl</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<body style="font: 24px system-ui; margin: 15vh auto; max-width: 26em; padding: 1em">
<form><p><label for="token">Type the token that <b>benchctl console</b> printed.</label></p>
<input id="token" name="token" style="font: inherit" autofocus autocapitalize="none"
autocomplete="off"> <button style="font: inherit">Open</button></form></body></html>"""


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    names: frozenset[str]
    """What a request may call this server, beside the address that it came to."""
    token: str | None

    @classmethod
    def for_host(cls, host: str, *, with_token: bool = False) -> Self:
        names = {"localhost", "127.0.0.1", "::1", host.lower()}
        if not is_loopback(host):
            computer = socket.gethostname().lower()
            names |= {computer, f"{computer}.local"}
        needs_token = with_token or not is_loopback(host)
        return cls(frozenset(names), _new_token() if needs_token else None)

    def accepts(self, typed: str) -> bool:
        given = typed.strip().lower().encode("utf-8", "replace")
        return self.token is None or secrets.compare_digest(given, self.token.encode())


def _new_token() -> str:
    return "-".join("".join(secrets.choice(_TOKEN_LETTERS) for _ in range(4)) for _ in range(4))


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request = HTTPConnection(scope)
        refusal = self._foreign(request) or self._without_token(request) or _too_large(request)
        if refusal and scope["type"] == "websocket":
            return await send({"type": "websocket.close", "code": 1008})
        if refusal:
            return await refusal(scope, receive, send)

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.append("Content-Security-Policy", _policy(request.headers["host"]))
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        return await self._app(scope, receive, send_with_policy)

    def _foreign(self, request: HTTPConnection) -> Response | None:
        """A page from elsewhere has its own Origin, or its own name if it has rebound that."""
        host = request.headers.get("host", "").lower()
        match = _HOST.fullmatch(host)
        if not match or (match[1] or match[2]) not in {*self._access.names, _server(request)[0]}:
            return PlainTextResponse("Refused: that is not this console's address.", 403)
        # Images and scripts are fetched with no Origin.
        embedded = request.headers.get("sec-fetch-site") in ("cross-site", "same-site") and (
            request.headers.get("sec-fetch-dest") != "document"
        )
        if embedded or request.headers.get("origin", f"http://{host}").lower() != f"http://{host}":
            return PlainTextResponse("Refused: the request comes from another site.", 403)
        return None

    def _without_token(self, request: HTTPConnection) -> Response | None:
        if self._access.token is None:
            return None
        cookie = f"benchctl-{_server(request)[1]}"  # cookies take no account of ports
        if self._access.accepts(request.query_params.get("token", "")):
            # Sent on, so that the token does not stay in the address bar.
            onward = RedirectResponse(str(request.url.remove_query_params("token")), 303)
            onward.set_cookie(cookie, self._access.token, httponly=True, samesite="lax")
            return onward
        if self._access.accepts(request.cookies.get(cookie, "")):
            return None
        return HTMLResponse(_TOKEN_FORM, 401)


def _server(request: HTTPConnection) -> tuple[str, int]:
    address, port = request.scope["server"]
    return address, port


def _too_large(request: HTTPConnection) -> Response | None:
    length = request.headers.get("content-length", "0")
    if "transfer-encoding" in request.headers or not length.isdecimal():
        return PlainTextResponse("Refused: an upload must state its length.", 411)
    if int(length) > _MOST_BODY_BYTES:
        return PlainTextResponse(f"Refused: more than {MOST_UPLOAD_BYTES / 1e6:g} MB.", 413)
    return None


def _policy(host: str) -> str:
    """The browser itself then refuses to reach anywhere else. Vue needs the inline scripts."""
    # Some Safaris do not count a websocket as 'self'; the policy has no syntax for IPv6.
    websocket = "" if host.startswith("[") else f" ws://{host}"
    return (
        f"default-src 'self' data: blob:{websocket}; "
        "script-src 'self' 'unsafe-inline' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    )
