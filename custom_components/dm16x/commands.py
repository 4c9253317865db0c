"""Gathers the commands of a scene into one request, so that they land in one frame."""

import asyncio
from collections.abc import Awaitable, Callable

from .client import Json

_GATHER_S = 0.01


class Batcher:
    def __init__(self, send: Callable[[dict[str, Json]], Awaitable[None]]) -> None:
        self._send = send
        self._open: tuple[dict[str, Json], asyncio.Task[None]] | None = None
        self._in_order = asyncio.Lock()

    async def submit(self, light_id: str, command: Json) -> None:
        if self._open is None or light_id in self._open[0]:
            commands: dict[str, Json] = {}
            self._open = commands, asyncio.create_task(self._flush(commands))
        commands, task = self._open
        commands[light_id] = command
        await asyncio.shield(task)  # One caller that gives up does not take the others with it.

    async def _flush(self, commands: dict[str, Json]) -> None:
        async with self._in_order:
            gathered = -1
            while gathered != len(commands):
                gathered = len(commands)
                await asyncio.sleep(_GATHER_S)
            if self._open and self._open[0] is commands:
                self._open = None
            await self._send(commands)
