"""Checks each request before the application sees it, and puts the security headers on every answer.

A request that passes has a known host, an allowed origin, and a whole body within the limit.
"""

import asyncio
import ipaddress
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fdc.web.errors import Refusal
from fdc.web.site import Site

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'; frame-ancestors 'self'"
)


class Guards:
    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app = app
        self._site = site
        self._settings = settings = site.edition.settings
        self._headers = {
            "Content-Security-Policy": " ".join([_POLICY, *settings.allow_origin]),
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "same-origin",
            "Cache-Control": "no-cache",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_secured(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in self._headers.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        request = Request(scope, receive)
        try:
            self._check_host(request)
            self._check_origin(request.headers)
            unread = [await self._read(request)]
        except Refusal as refusal:
            await refusal.response()(scope, receive, send_secured)
            return
        except ClientDisconnect:
            return

        async def receive_again() -> Message:
            return {"type": "http.request", "body": unread.pop()} if unread else await receive()

        # A plain `curl -d` calls its JSON a form. Forms of other sites have been refused by their origin.
        MutableHeaders(scope=scope)["content-type"] = "application/json"
        await self._app(scope, receive_again, send_secured)

    def _check_host(self, request: Request) -> None:
        """Any site can point its own name at a visitor's loopback address, and so be the same origin."""
        allowed = self._settings.allow_host
        arrived_at = (request.scope.get("server") or [""])[0]
        if "*" in allowed or not (allowed or _is_local(arrived_at)):
            return
        name = re.sub(r"\.?(:[0-9]*)?$", "", request.headers.get("host", "")[:300].lower(), count=1)
        if not (name in allowed or name == "localhost" or _is_local(name.strip("[]"))):
            raise Refusal(400, f"this server does not answer to the host '{name[:80]}'; see --allow-host")

    def _check_origin(self, headers: Headers) -> None:
        origin, allowed = headers.get("origin"), self._settings.allow_origin
        if origin is None or origin in allowed or "*" in allowed:
            return
        # A proxy may have rewritten the host, and then only the browser knows.
        if (
            origin.partition("://")[2] != headers.get("host")
            and headers.get("sec-fetch-site") != "same-origin"
        ):
            raise Refusal(403, f"pages from '{origin[:80]}' may not use this server; see --allow-origin")

    async def _read(self, request: Request) -> bytes:
        most, seconds = self._site.edition.settings.max_body, self._settings.timeout
        assert most is not None
        too_large = Refusal(413, f"the request is over the limit of {most:,} bytes (--max-body)")
        declared = request.headers.get("content-length", "")
        if declared.isdecimal() and int(declared[:20]) > most:
            raise too_large
        body = bytearray()
        try:
            async with asyncio.timeout(seconds):
                async for chunk in request.stream():
                    body += chunk
                    if len(body) > most:
                        raise too_large
        except TimeoutError:
            raise Refusal(408, f"the request did not arrive within {seconds:g} s (--timeout)") from None
        return bytes(body)


def _is_local(text: str) -> bool:
    try:
        address = ipaddress.ip_address(text)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified
