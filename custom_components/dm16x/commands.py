"""Gathers the commands of a scene into one request, so that they land in one frame."""

import asyncio
from collections.abc import Awaitable, Callable

from .client import Json, RefusedError

_GATHER_S = 0.01
_Outcomes = dict[str, int | RefusedError]


class Batcher:
    def __init__(self, send: Callable[[dict[str, Json]], Awaitable[int]]) -> None:
        self._send = send
        self._open: tuple[dict[str, Json], asyncio.Task[_Outcomes]] | None = None
        self._in_order = asyncio.Lock()

    async def submit(self, light_id: str, command: Json) -> int:
        """Returns what `send` did, or raises this light's own refusal."""
        if self._open is None or light_id in self._open[0]:
            commands: dict[str, Json] = {}
            self._open = commands, asyncio.create_task(self._flush(commands))
        commands, task = self._open
        commands[light_id] = command
        # One caller that gives up does not take the others with it.
        outcome = (await asyncio.shield(task))[light_id]
        if isinstance(outcome, RefusedError):
            raise outcome
        return outcome

    async def _flush(self, commands: dict[str, Json]) -> _Outcomes:
        async with self._in_order:
            gathered = -1
            while self._open and self._open[0] is commands:
                if gathered == len(commands):
                    self._open = None
                else:
                    gathered = len(commands)
                    await asyncio.sleep(_GATHER_S)
            return await self._send_all_that_fit(commands)

    async def _send_all_that_fit(self, commands: dict[str, Json]) -> _Outcomes:
        """The bridge takes all of a request or none, so one that is refused is sent in halves."""
        try:
            return dict.fromkeys(commands, await self._send(commands))
        except RefusedError as refusal:
            if len(commands) == 1:
                return dict.fromkeys(commands, refusal)
        pairs, half = list(commands.items()), len(commands) // 2
        first = await self._send_all_that_fit(dict(pairs[:half]))
        return first | await self._send_all_that_fit(dict(pairs[half:]))
