"""Stores, renames and deletes the running rig's shows."""

import asyncio
from pathlib import Path

from dm16x_bridge import names
from dm16x_bridge.config import references
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.runtime.player_service import PlayerService
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.shows.show import Show
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.shows import describe_show, with_uses
from dm16x_bridge.text import quoted


class ShowService:
    """Changes the stored shows one at a time, and has the player follow."""

    def __init__(self, store: ShowStore, rig: Rig, player: PlayerService) -> None:
        self.store = store
        self._rig = rig
        self._player = player
        self._lock = player.lock
        self._renaming_lock = asyncio.Lock()
        self._entries: Json = {}  # Cached for `_described_shows` and `_described_config`.
        self._described_shows: object = None
        self._described_config: object = None

    @property
    def problems(self) -> list[str]:
        problems = [
            found.problem
            for found in references.missing_from(self._rig.file, shows=self.store.shows, scenes=())
            if found.kind == "show" and found.section != "triggers"
        ]
        return [*problems, *self.store.unreadable().values(), *self._player.problems]

    def entries(self) -> Json:
        """Returns the shows' entries of a status frame."""
        shows = self.store.shows
        config = self._rig.config
        if shows is not self._described_shows or config is not self._described_config:
            self._entries = {show.id: describe_show(show, config) for show in shows.values()}
            self._described_shows = shows
            self._described_config = config
        purposes = references.purposes_by_id(self._rig.file, "show")
        loop = self._rig.player.stored()
        for show_id in set(loop.shows if loop else ()):
            purposes.setdefault(show_id, []).append("the loop that is playing")
        return with_uses(self._entries, purposes)

    async def list_anew(self) -> None:
        """Lists the shows after a restore has changed their files."""
        async with self._lock:
            await asyncio.to_thread(self.store.list_anew)

    async def follow_light_ids(self, old_checksum: int, new_checksum: int) -> None:
        """Spares the uploaded shows a false warning, after lights have changed only their ids."""
        async with self._lock:
            await asyncio.to_thread(self.store.replace_checksum, old_checksum, new_checksum)

    async def store_file(self, path: Path, *, replaces: bool) -> Show:
        """Stores a file that has been recorded. The player changes over to it."""
        async with self._lock:
            return await self._keep(path, replaces)

    async def store_upload(self, path: Path, older: Show | None) -> Show:
        """Stores an upload. `older` is the show that had its id when it began.

        A recording that has got that id since then stays, and the upload gets another.
        """
        async with self._lock:
            present = self.store.shows.get(path.stem)
            is_newer = present and not (older and self.store.is_current(older))
            is_spared = is_newer and present and present.channels.is_recording
            return await self._keep(path, replaces=not is_spared)

    async def rename(self, show_id: str, name: str) -> Show:
        """Gives a show another name. The player goes on, and obeys while the file is copied."""
        async with self._renaming_lock:
            show = self.store.get(show_id)
            if name == show.name:
                return show
            taken = self.store.names()
            if any(names.is_same_name(name, taken[key]) for key in taken if key != show_id):
                raise RefusedError(f"Another show is called {quoted(name)}. Choose another name.")
            await asyncio.to_thread(self.store.copy_renamed, show, name)
            async with self._lock:
                return await asyncio.to_thread(self.store.keep_renamed, show)

    async def delete(self, show_id: str) -> None:
        """Removes a show, also from the list that is playing."""
        async with self._lock:
            await asyncio.to_thread(self.store.delete, show_id)
            await self._player.follow_changes(deleted=show_id)

    async def _keep(self, path: Path, replaces: bool) -> Show:
        show = await asyncio.to_thread(self.store.keep, path, replaces=replaces)
        await self._player.follow_changes()
        return show
