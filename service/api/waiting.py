"""Where requests wait for their turn or for a fit, holding neither a thread nor a connection."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Annotated, Literal, TypeVar
from weakref import WeakValueDictionary

from fastapi import Depends, Request
from starlette.requests import ClientDisconnect

from service.errors import Unavailable
from service.store import Database
from service.studies.core.waits import NotYet, pulses

T = TypeVar("T")

_POLL_SECONDS = 0.25  # for news that came with no signal
_COMPUTING_THREADS = 3  # for questions to surrogates, whose memory and processor time are large
_MOST_THREADS = 256  # far more than the lanes of busy studies need, so that one study never waits for another

Lane = Literal["read", "write", "again", "compute"]
# How many of one study's requests are in each lane at a time. The rest queue here, first come first served, so a
# study that is busy or locked cannot take the connections that others need, nor a crowd that is woken at once push
# aside new requests. Writers take turns in the database anyway, and a second one only lengthens the tail.
_LANE_WIDTH: dict[Lane, int] = {"read": 2, "write": 1, "again": 1, "compute": 1}


class WaitingRoom:
    """One server's queues: limits each study's concurrent requests, and wakes those that wait for a fit."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._waiters: dict[asyncio.Event, tuple[str, int]] = {}
        self._check_now = asyncio.Event()
        self._closed = False
        self._lanes = WeakValueDictionary[tuple[str, Lane], asyncio.Semaphore]()
        # Not Starlette's threads, whose hand-over takes as long as the work of a tell.
        self._threads = ThreadPoolExecutor(_MOST_THREADS, "request")
        self._computing = asyncio.Semaphore(_COMPUTING_THREADS)

    def __len__(self) -> int:
        return len(self._waiters)

    async def in_turn(self, study: str, lane: Lane, work: Callable[..., T], *arguments: object) -> T:
        """Run `work(*arguments)` in a thread, once the study's `lane` has room."""
        async with self._lane(study, lane):
            return await self._in_thread(work, *arguments)

    def _in_thread(self, work: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    def _lane(self, study: str, lane: Lane) -> asyncio.Semaphore:
        if (places := self._lanes.get((study, lane))) is None:
            places = self._lanes[study, lane] = asyncio.Semaphore(_LANE_WIDTH[lane])
        return places

    async def until(
        self,
        request: Request,
        seconds: float,
        attempt: Callable[[bool], T | NotYet],
        abandon: Callable[[], None] = lambda: None,
        lane: Lane = "read",
    ) -> T:
        """Try `attempt` whenever the request's study has news. It is told when its time is up, and must then answer."""
        loop, study = asyncio.get_running_loop(), request.path_params["name"]
        deadline = loop.time() + seconds
        while True:
            outcome = await self.in_turn(study, lane, attempt, self._closed or loop.time() >= deadline)
            if not isinstance(outcome, NotYet):
                return outcome
            woken, lane = asyncio.Event(), "again"
            self._waiters[woken] = study, outcome.pulse
            self._check_now.set()
            hang_up = asyncio.create_task(_hang_up(request, woken))
            try:
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(deadline):
                        await woken.wait()
                gone = hang_up.done()
            finally:
                hang_up.cancel()
                del self._waiters[woken]
            if gone:  # runs leased to nobody would sit idle until their lease ended
                await self.in_turn(study, lane, abandon)
                raise ClientDisconnect

    async def compute(self, study: str, work: Callable[[], T]) -> T:
        """Do slow work a little at a time, so that asks, tells and other studies keep their threads."""
        async with self._lane(study, "compute"), self._computing:
            return await self._in_thread(work)

    async def watch(self) -> None:
        """One task watches the studies for all the requests that wait."""
        loop = asyncio.get_running_loop()

        def on_news() -> None:
            if self._waiters and not loop.is_closed():
                loop.call_soon_threadsafe(self._check_now.set)

        self._db.listen("news", on_news)
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS if self._waiters else None):
                    await self._check_now.wait()
            self._check_now.clear()
            waiters, now = dict(self._waiters), {}
            if waiters and not self._closed:
                with suppress(Unavailable):  # then all are woken, and meet the outage themselves
                    names = {name for name, _ in waiters.values()}
                    now = await self._in_thread(pulses, self._db, names)
            for woken, (name, pulse) in waiters.items():
                if now.get(name) != pulse:
                    woken.set()

    def close(self) -> None:
        """Make every waiting request answer now, since the server is stopping."""
        self._closed = True
        self._check_now.set()


async def _hang_up(request: Request, woken: asyncio.Event) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
    woken.set()


async def _room(request: Request) -> WaitingRoom:
    room: WaitingRoom = request.app.state.waiting_room
    return room


Room = Annotated[WaitingRoom, Depends(_room)]
