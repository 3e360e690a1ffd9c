"""The web server's three addresses: the page, a frame of the run, and an injection."""

import asyncio
import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from aiohttp import web

from launcher.engines import inbox
from launcher.model.errors import BillboardError, RunError
from launcher.watch.guard import MOST_BODY_BYTES, Guard
from launcher.watch.view import View

ASKING_SECONDS = 0.5  # between two questions to the launcher
PATIENCE_SECONDS = 2.0  # for its answer


class Server:
    def __init__(self, run_dir: Path) -> None:
        self._view = View(run_dir)
        self._run_dir = self._view.folder.path
        self.guard = Guard()
        self.last_frame = -float("inf")  # when a page last asked for one
        self._state: Mapping[str, Any] | None = None  # as the launcher gave it, if there is one
        self._asking: asyncio.Task[None] | None = None
        self._asked = -float("inf")

    def application(self) -> web.Application:
        """Make the application. Only its POST changes anything."""
        app = web.Application(middlewares=[self.guard.admit], client_max_size=MOST_BODY_BYTES)
        app.router.add_get("/", self._page)
        app.router.add_get("/frame", self._frame)
        app.router.add_post("/inject", self._inject)
        return app

    async def _page(self, _: web.Request) -> web.Response:
        page, policy = self._view.page()
        headers = {"Content-Security-Policy": policy}
        return web.Response(text=page, content_type="text/html", headers=headers)

    async def _frame(self, request: web.Request) -> web.Response:
        """Answer with the `round`, or else with the newest, unless the page has `seen` it."""
        try:
            round = int(request.query["round"]) if "round" in request.query else None
        except ValueError:
            raise web.HTTPBadRequest(text="`round` must be a whole number.") from None
        await self._keep_up_with_launcher()
        self.last_frame = time.monotonic()
        try:
            frame = self._view.frame(round, self._state, request.query.get("seen"))
        except (BillboardError, OSError) as error:
            raise web.HTTPConflict(text=str(error)) from None
        return web.json_response(frame)

    async def _keep_up_with_launcher(self) -> None:
        """Ask the launcher in the background. Only a frame after a long pause waits for it."""
        age = time.monotonic() - self._asked
        if self._asking is None or (self._asking.done() and age > ASKING_SECONDS):
            self._asked, self._asking = time.monotonic(), asyncio.create_task(self._ask())
            await asyncio.wait([self._asking], timeout=0.5 if age > PATIENCE_SECONDS else 0.01)

    async def _ask(self) -> None:
        try:
            self._state = await asyncio.to_thread(inbox.state_of, self._run_dir, PATIENCE_SECONDS)
        except RunError:  # it is there, but busy
            self._state = self._state or {"rests_at": None, "troubles": {}}
        except (inbox.NotRunning, OSError):
            self._state = None

    async def _inject(self, request: web.Request) -> web.Response:
        try:
            words = json.loads(await request.read())["words"]
        except (ValueError, LookupError, TypeError, RecursionError):
            words = None
        if not inbox.are_words(words):
            raise web.HTTPBadRequest(text='Send {"words": ["KIND", "KEY=VALUE", ...]}.')
        try:
            return web.Response(text=await asyncio.to_thread(inbox.inject, self._run_dir, words))
        except (BillboardError, OSError) as error:
            raise web.HTTPConflict(text=f"Refused: {error}") from None
