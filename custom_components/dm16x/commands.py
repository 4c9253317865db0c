"""Gathers the commands of a scene into one request, so that its lights change together."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from .client import Json, RefusedError

_GATHER_S = 0.01
_Outcomes = dict[str, int | RefusedError]


@dataclass(frozen=True)
class _Batch:
    """Holds commands by light id, and the task that will send them."""

    commands: dict[str, Json]
    task: asyncio.Task[_Outcomes]


class Batcher:
    """Sends light commands that come within moments of each other as one request, in order."""

    def __init__(self, send: Callable[[dict[str, Json]], Awaitable[int]]) -> None:
        self._send = send
        self._open_batch: _Batch | None = None  # The one that still takes commands.
        self._in_order = asyncio.Lock()

    async def submit(self, light_id: str, command: Json) -> int:
        """Returns what `send` returned for the command's batch, or raises this light's refusal."""
        if self._open_batch is None or light_id in self._open_batch.commands:
            commands: dict[str, Json] = {}
            self._open_batch = _Batch(commands, asyncio.create_task(self._flush(commands)))
        self._open_batch.commands[light_id] = command
        # The shield keeps a caller that is cancelled from cancelling the other lights' commands.
        outcomes = await asyncio.shield(self._open_batch.task)
        outcome = outcomes[light_id]
        if isinstance(outcome, RefusedError):
            raise outcome
        return outcome

    async def _flush(self, commands: dict[str, Json]) -> _Outcomes:
        """Sends a batch once it has stopped growing, or once a newer batch has been opened."""
        async with self._in_order:
            while self._is_open(commands):
                size_before = len(commands)
                await asyncio.sleep(_GATHER_S)
                if self._is_open(commands) and len(commands) == size_before:
                    self._open_batch = None
            return await self._send_and_isolate_refusals(commands)

    def _is_open(self, commands: dict[str, Json]) -> bool:
        return self._open_batch is not None and self._open_batch.commands is commands

    async def _send_and_isolate_refusals(self, commands: dict[str, Json]) -> _Outcomes:
        """Sends the commands, and returns each light's outcome.

        The bridge takes all of a request or none of it. So a refused request is sent again in
        halves, until only the commands that are at fault remain.
        """
        try:
            return dict.fromkeys(commands, await self._send(commands))
        except RefusedError as refusal:
            if len(commands) == 1:
                return dict.fromkeys(commands, refusal)
        pairs = list(commands.items())
        half = len(pairs) // 2
        first = await self._send_and_isolate_refusals(dict(pairs[:half]))
        second = await self._send_and_isolate_refusals(dict(pairs[half:]))
        return first | second
