"""Starts and ends the recording of what consoles send."""

import asyncio
import logging
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.inputs.merge.universe_tap import UniverseTap
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.runtime.scene_service import OnEngine
from dm16x_bridge.runtime.show_service import ShowService
from dm16x_bridge.shows.show import Show
from dm16x_bridge.shows.store import RECORDING
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import quoted

if TYPE_CHECKING:
    from dm16x_bridge.shows.recording import Recording

_TAP = "recorder"
_NO_CHANGE = "No console changed any patched slot. To keep a look that stands still, store a scene."
_LEFT = "Its file is still there, and the next start keeps that as a show."
_LOG = logging.getLogger(__name__)


class Recorder:
    """Runs one recording at a time. Only one that is stopped on request replaces an older show."""

    def __init__(self, shows: ShowService, rig: Rig, on_engine: OnEngine) -> None:
        self.problem: str | None = None  # Why the last recording ended early.
        self._shows = shows
        self._rig = rig
        self._on_engine = on_engine
        self._lock = asyncio.Lock()
        self._recording: Recording | None = None
        self._has_ended = asyncio.Event()

    def entry(self) -> Json:
        """Returns the recorder's entry of a status frame."""
        recording = self._recording
        if recording is None:
            return {"state": "idle"}
        state = "recording" if recording.duration_s else "waiting"
        duration_s = round(recording.duration_s, 1)
        return {"state": state, "show": recording.path.stem, "duration_s": duration_s}

    async def start(self, show_id: str, name: str) -> None:
        """Records the slots that are patched now. The show begins at their first change."""
        async with self._lock:
            if self._recording:
                running = quoted(self._recording.path.stem)
                raise RefusedError(f"Show {running} is being recorded. Stop that first.")
            self._has_ended.clear()
            loop = asyncio.get_running_loop()
            recording = await asyncio.to_thread(self._create, show_id, name, loop)
            self._recording = recording
            self.problem = None
            tap = UniverseTap(recording.universes, recording.receive)
            await self._on_engine(lambda now: self._rig.set_tap(_TAP, tap, now))

    async def stop(self) -> Show:
        """Ends the recording, and returns the show. Raises BridgeError if it was cut short."""
        async with self._lock:
            recording = self._recording
            if recording is None:
                problem = self.problem
                self.problem = None
                raise RefusedError(problem or "Nothing is being recorded.")
            recording.stop(time.monotonic())
            return await self._finish(recording, may_replace=True)

    async def discard(self) -> None:
        """Ends the recording, and keeps nothing of it. An older show with its id stays."""
        async with self._lock:
            recording = self._recording
            if recording is None:
                raise RefusedError("Nothing is being recorded.")
            recording.stop(time.monotonic())
            await self._detach()
            is_gone = await asyncio.to_thread(self._shows.store.discard, recording.path)
            self._recording = None
            if not is_gone:
                raise RefusedError(f"The recording has ended, but cannot be removed. {_LEFT}")

    async def close(self) -> None:
        """Writes the last frames as the bridge stops. The next start stores the show."""
        if self._recording:
            self._recording.stop(time.monotonic())
            with suppress(TimeoutError):
                await asyncio.wait_for(self._has_ended.wait(), 5)

    async def watch(self) -> None:
        """Keeps what there is of a recording that has ended by itself. Never returns."""
        while await self._has_ended.wait():
            async with self._lock:
                if self._recording and self._has_ended.is_set():
                    try:
                        await self._finish(self._recording, may_replace=False)
                    except BridgeError as failure:
                        self.problem = str(failure)
                        _LOG.warning("%s", failure)

    def _create(self, show_id: str, name: str, loop: asyncio.AbstractEventLoop) -> "Recording":
        from dm16x_bridge.shows.recording import Recording  # It loads zstd, which only shows need.

        slots = self._rig.config.patched_slots
        if not len(slots):
            raise RefusedError("No light has a DMX address, so there is nothing to record.")
        path: Path = self._shows.store.begin(show_id, RECORDING, name)
        try:
            return Recording(
                path, name, slots, lambda: loop.call_soon_threadsafe(self._has_ended.set)
            )
        except (OSError, BridgeError) as error:
            self._shows.store.discard(path)
            cause = f"{error.strerror}." if isinstance(error, OSError) else error
            raise RefusedError(f"The recording cannot be stored. {cause}") from None

    async def _detach(self) -> None:
        """Waits until the recording's thread has closed the file, and stops feeding it."""
        await self._has_ended.wait()
        self._has_ended.clear()
        await self._on_engine(lambda now: self._rig.set_tap(_TAP, None, now))

    async def _finish(self, recording: "Recording", *, may_replace: bool) -> Show:
        try:
            await self._detach()
            if not recording.has_frames_on_disk:
                await asyncio.to_thread(self._shows.store.discard, recording.path)
                cause = recording.failure or _NO_CHANGE
                raise RefusedError(f"Nothing was recorded. {cause}")
            replaces = may_replace and recording.failure is None
            try:
                show = await self._shows.store_file(recording.path, replaces=replaces)
            except RefusedError as refusal:
                raise RefusedError(f"{refusal} {_LEFT}") from None
        finally:
            self._recording = None
        if recording.failure:
            raise RefusedError(
                f"The recording ended early. {recording.failure} "
                f"Its first {show.duration_ms / 1000:,.0f} s are kept as {quoted(show.id)}."
            )
        return show
