"""Makes every change to the configuration of a running bridge, one at a time.

Forms, text, import, set-up, a restore and a reload all go through the same steps:

1. Check the new file, and review what it would do.
2. Stage every file that changes. A full or read-only disk shows here, before any light is touched.
3. Apply it between two frames, with the lights' states carried over.
4. Commit the files. If that fails, the old configuration and the old states are put back.

A change takes its locks in this order: its own, the saver's, the pictures', the scenes', and the
reloader's.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection
from contextlib import AsyncExitStack
from typing import NamedTuple, TypeVar

from dm16x_bridge.changes.comparison import Comparison
from dm16x_bridge.changes.edits import EditedKeys, find_edited_keys
from dm16x_bridge.changes.review import Review, review_change
from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.config.load import parse_config, read_file
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.problems import NO_LINE, Problem
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.runtime import config_file
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.stored_data import StoredData
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.scene_format import check_limits
from dm16x_bridge.state.transaction import StateFiles, Transaction
from dm16x_bridge.text import without_secret

T = TypeVar("T")
_UNSAVED = "Set-up is trying a chain that is not saved yet. Finish or cancel it under Set up."
_LOG = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """Describes a change that has been made."""

    review: Review
    warnings: list[Problem]
    revision: str


class ConfigService:
    """Checks, reviews and makes changes. After a BridgeError, nothing has changed."""

    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self._lock = asyncio.Lock()
        self._saved = bridge.rig.file  # What runs, but for set-up's trial.

    @property
    def has_trial(self) -> bool:
        """Returns whether a configuration that was never saved runs, for set-up."""
        return "trial" in self._bridge.problems

    def unchanging(self) -> asyncio.Lock:
        """Returns a context in which no change is under way, and none begins."""
        return self._lock

    async def review(
        self, content: bytes, config: Config, stored_data: StoredData | None = None
    ) -> Review:
        """Says what saving this file would do, and changes nothing."""
        bridge = self._bridge
        present = await config_file.read(bridge)
        edited_keys: EditedKeys = {}
        if content != present:
            edited_keys = await bridge.parser.run(find_edited_keys, present, content)
        comparison = await asyncio.to_thread(
            Comparison,
            self._saved,
            config,
            bridge.rig.light_states(),
            stored_data.light_states if stored_data else None,
        )
        scenes = bridge.scenes.scene_store.scenes
        shows = bridge.shows.store.shows
        return await asyncio.to_thread(review_change, comparison, edited_keys, scenes, shows)

    async def save(self, content: bytes, revision: str) -> Outcome:
        """Applies and saves a file that was edited from `revision`."""

        async def change() -> Outcome:
            config = await self._checked(content)
            if config_file.revision_of(await config_file.read(self._bridge)) != revision:
                raise RefusedError(
                    "The file has changed since it was loaded. Load it again, and redo the edit."
                )
            stored_data = StoredData(await self.rewiring_for(config))
            return await self._make(content, config, stored_data, writes_file=True)

        return await self._in_turn(change)

    async def restore(
        self,
        content: bytes,
        allowed_paths: Collection[str],
        stored_data_for: Callable[[Config], Awaitable[StoredData]],
    ) -> Outcome:
        """Applies and saves a backup's file, together with the data that the backup brings."""

        async def change() -> Outcome:
            config = await self._checked(content, allowed_paths)
            stored_data = await stored_data_for(config)
            return await self._make(content, config, stored_data, writes_file=True)

        return await self._in_turn(change)

    async def reload(self) -> Outcome:
        """Applies the file as it is on the disk. A refusal is also listed as a problem."""
        bridge = self._bridge
        name = str(bridge.file)

        async def change() -> Outcome:
            try:
                content = await asyncio.to_thread(read_file, bridge.file)
                with bridge.gc_scheduler.making_lasting_objects():
                    config = await bridge.parser.run(parse_config, content, name)
                await config_file.check_api_address(bridge, config, content, name)
                stored_data = StoredData(await self.rewiring_for(config))
                return await self._make(content, config, stored_data, writes_file=False)
            except BridgeError as error:
                cause = without_secret(str(error), bridge.token)  # A slip may put it under any key.
                bridge.problems["file"] = f"The file was refused, and the old one runs on. {cause}"
                raise

        outcome = await self._in_turn(change)
        for warning in outcome.warnings:
            _LOG.warning("%s", warning.at(name))
        return outcome

    async def begin_trial(self, trial_of: Callable[[Config], Config]) -> None:
        """Runs a variant of the configuration, unsaved, until `end_trial` or the next change."""

        async def change() -> None:
            async with self._bridge.reloader.lock:
                await self._bridge.reloader.apply(trial_of(self._saved))
            self._bridge.problems["trial"] = _UNSAVED

        await self._in_turn(change)

    async def end_trial(self) -> None:
        async def change() -> None:
            if self.has_trial:
                async with self._bridge.reloader.lock:
                    await self._bridge.reloader.apply(self._saved, may_wait=True)
                del self._bridge.problems["trial"]
                await self._bridge.artwork.refresh()

        await self._in_turn(change)

    async def close(self) -> None:
        """Waits for the changes that are under way, so that the bridge stops between two."""
        await self._lock.acquire()

    async def rewiring_for(self, config: Config) -> Rewiring:
        """Returns how the states and scenes that the bridge has would follow their LEDs."""
        led_map = self._bridge.saver.led_map or LedMap.of(self._saved)
        return await asyncio.to_thread(Rewiring, led_map, config)

    async def _in_turn(self, change: Callable[[], Awaitable[T]]) -> T:
        """Runs a change once the earlier ones have ended. It ends even if its caller has gone."""

        async def locked() -> T:
            async with self._lock:
                return await change()

        return await asyncio.shield(locked())

    async def _checked(self, content: bytes, allowed_paths: Collection[str] = ()) -> Config:
        with self._bridge.gc_scheduler.making_lasting_objects():
            return await config_file.checked(self._bridge, content, allowed_paths)

    async def _make(
        self, content: bytes, config: Config, stored_data: StoredData, *, writes_file: bool
    ) -> Outcome:
        bridge = self._bridge
        items = (await self.review(content, config, stored_data)).items
        review = Review([item for item in items if stored_data.is_relevant(item)])
        led_map = await asyncio.to_thread(LedMap.of, config)
        transaction = Transaction(bridge.file, bridge.state_directory.directory)
        async with bridge.saver.lock:
            async with AsyncExitStack() as locks:
                files = await self._state_files(stored_data, led_map, locks)
                try:
                    new_file = content if writes_file else None
                    await asyncio.to_thread(transaction.prepare, new_file, files)
                    await self._apply_and_commit(config, stored_data, transaction)
                finally:
                    unfinished = await asyncio.to_thread(transaction.close)
                self._saved = config
                bridge.saver.led_map = led_map
                if unfinished:
                    bridge.saver.mark_unsaved()
            await stored_data.take_effect(bridge)
        await bridge.follow_new_file(content)
        _LOG.info("Applied the new configuration")
        for item in review.items:
            _LOG.info("%s", item.text)
        warnings = [*config.warnings, *([Problem(NO_LINE, unfinished)] if unfinished else [])]
        return Outcome(review, warnings, config_file.revision_of(content))

    async def _state_files(
        self, stored_data: StoredData, led_map: LedMap, locks: AsyncExitStack
    ) -> StateFiles:
        """Returns the state files that change with the configuration, and keeps others from them.

        The stores take on their new content when `locks` is left without an error.
        """
        bridge = self._bridge
        files = dict(stored_data.files)
        files |= await locks.enter_async_context(
            bridge.artwork.adding_pictures(stored_data.pictures)
        )
        await locks.enter_async_context(bridge.scenes.lock)
        scene_store = bridge.scenes.scene_store
        scenes = await asyncio.to_thread(stored_data.scenes, scene_store.scenes)
        if files or scenes != scene_store.scenes:
            check_limits(scenes)
            files |= await locks.enter_async_context(scene_store.replacing(scenes))
        # By itself, the state can follow later, since it says which LEDs it is for.
        if files and "state.json" not in bridge.state_directory.untouchable:
            state = stored_data.state(bridge.saver.current())
            states = await asyncio.to_thread(stored_data.light_states, bridge.rig.light_states())
            files["state.json"] = await asyncio.to_thread(
                lambda: state.with_light_states(states, led_map).encode()
            )
        return files

    async def _apply_and_commit(
        self, config: Config, stored_data: StoredData, transaction: Transaction
    ) -> None:
        reloader = self._bridge.reloader
        async with reloader.lock:
            running = self._bridge.rig.file
            self._bridge.saver.follow_chain_ids(stored_data.rewiring.chain_ids)
            undo = await reloader.apply(config, stored_data.light_states)
            try:
                await asyncio.to_thread(transaction.commit)
            except RefusedError:
                await reloader.apply(running, undo, may_wait=True)
                raise
