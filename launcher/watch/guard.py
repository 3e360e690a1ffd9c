"""Who may talk to the server: a browser on this machine, or behind `ssh -L`, that has the token."""

import hmac
import re
import secrets
import time
from collections.abc import Awaitable, Callable

from aiohttp import web

MOST_BODY_BYTES = 4096
# A second, and at once. A page reads three times a second, and more while its slider is dragged.
RATES = {"GET": (60, 120), "POST": (5, 20)}
_LOOPBACK = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?")  # ssh may change the port
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Allowance:
    """A token bucket."""

    def __init__(self, rate: float, most: float) -> None:
        self._rate, self._most = rate, most
        self._left, self._counted = most, time.monotonic()

    def spend(self) -> bool:
        """Take one request's worth, and say whether there was that much."""
        now = time.monotonic()
        self._left = min(self._most, self._left + self._rate * (now - self._counted))
        self._counted = now
        if self._left < 1:
            return False
        self._left -= 1
        return True


class Guard:
    """There is no cookie, as a browser would send one to every other user's port too."""

    def __init__(self) -> None:
        self.token = secrets.token_urlsafe(24)
        self._allowances = {method: Allowance(*limits) for method, limits in RATES.items()}

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Refuse a request, or have it handled."""
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not _LOOPBACK.fullmatch(host.lower()):
            raise web.HTTPForbidden(text="This server answers only to localhost.")
        if origin not in (None, f"http://{host}"):
            raise web.HTTPForbidden(text="This server takes no requests from other pages.")
        if not self._has_token(request):
            raise web.HTTPForbidden(text="Open the whole address that `billboard watch` printed.")
        if request.method not in self._allowances:
            raise web.HTTPMethodNotAllowed(request.method, self._allowances)
        # Only now is it counted, so that a stranger cannot use up the owner's allowance.
        if not self._allowances[request.method].spend():
            raise web.HTTPTooManyRequests(text="There are too many requests; wait a moment.")
        response = await handler(request)
        response.headers.update(_HEADERS)
        return response

    def _has_token(self, request: web.Request) -> bool:
        header = request.headers.get("Authorization", "").removeprefix("token ")
        given = header or request.query.get("token", "")
        return hmac.compare_digest(given.encode(errors="replace"), self.token.encode())
