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
from typing import NamedTuple, TypeVar

from dm16x_bridge.changes.comparison import Comparison
from dm16x_bridge.changes.edits import EditedKeys, find_edited_keys
from dm16x_bridge.changes.misfits import shifted_lights
from dm16x_bridge.changes.review import Review, review_change
from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.config.load import parse_config, read_file
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.problems import NO_LINE, Problem
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.runtime import config_file
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.carried_data import CarriedData
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.model import with_chain_ids
from dm16x_bridge.state.transaction import Transaction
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

    async def review(self, content: bytes, config: Config) -> Review:
        """Says what saving this file would do, and changes nothing."""
        review, _ = await self._review(content, await self._carried_to(config))
        return review

    async def save(self, content: bytes, revision: str) -> Outcome:
        """Applies and saves a file that was edited from `revision`."""

        async def change() -> Outcome:
            config = await self._checked(content)
            if config_file.revision_of(await config_file.read(self._bridge)) != revision:
                raise RefusedError(
                    "The file has changed since it was loaded. Load it again, and redo the edit."
                )
            return await self._make(content, await self._carried_to(config), writes_file=True)

        return await self._in_turn(change)

    async def restore(
        self,
        content: bytes,
        allowed_paths: Collection[str],
        data_for: Callable[[Config], Awaitable[CarriedData]],
    ) -> Outcome:
        """Applies and saves a backup's file, together with the data that the backup brings."""

        async def change() -> Outcome:
            config = await self._checked(content, allowed_paths)
            return await self._make(content, await data_for(config), writes_file=True)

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
                return await self._make(content, await self._carried_to(config), writes_file=False)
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

    async def _carried_to(self, config: Config) -> CarriedData:
        return await asyncio.to_thread(CarriedData, await self.rewiring_for(config), config)

    async def _in_turn(self, change: Callable[[], Awaitable[T]]) -> T:
        """Runs a change once the earlier ones have ended. It ends even if its caller has gone."""

        async def locked() -> T:
            async with self._lock:
                return await change()

        return await asyncio.shield(locked())

    async def _checked(self, content: bytes, allowed_paths: Collection[str] = ()) -> Config:
        with self._bridge.gc_scheduler.making_lasting_objects():
            return await config_file.checked(self._bridge, content, allowed_paths)

    async def _make(self, content: bytes, data: CarriedData, *, writes_file: bool) -> Outcome:
        bridge = self._bridge
        review, comparison = await self._review(content, data)
        transaction = Transaction(bridge.file, bridge.state_directory.directory)
        async with bridge.saver.lock:
            async with data.changing(bridge) as state_files:
                try:
                    new_file = content if writes_file else None
                    transaction.keeps_previous = data.keeps_previous_file
                    await asyncio.to_thread(transaction.prepare, new_file, state_files)
                    await self._apply_and_commit(data, transaction)
                finally:
                    unfinished = await asyncio.to_thread(transaction.close)
                self._saved = data.config
                bridge.saver.led_map = data.led_map
                if unfinished:
                    bridge.saver.mark_unsaved()
            await data.take_effect(bridge)
        await self._keep_shows_fitting(comparison)
        await bridge.follow_new_file(content)
        _LOG.info("Applied the new configuration")
        for item in review.items:
            _LOG.info("%s", item.text)
        warnings = list(data.config.warnings)
        if unfinished:
            warnings.append(Problem(NO_LINE, unfinished))
        return Outcome(review, warnings, config_file.revision_of(content))

    async def _keep_shows_fitting(self, comparison: Comparison) -> None:
        """Spares the uploaded shows a false warning, if the change has moved no channel."""
        shows = self._bridge.shows
        if shows.store.shows and not await asyncio.to_thread(shifted_lights, comparison):
            old = comparison.before.patch_checksum
            if old != comparison.after.patch_checksum:
                await shows.follow_light_ids(old, comparison.after.patch_checksum)

    async def _review(self, content: bytes, data: CarriedData) -> tuple[Review, Comparison]:
        bridge = self._bridge
        present = await config_file.read(bridge)
        edited_keys: EditedKeys = {}
        if content != present:
            edited_keys = await bridge.parser.run(find_edited_keys, present, content)
        rewiring = await self.rewiring_for(data.config) if data.replaced else data.rewiring
        states = bridge.rig.light_states()
        scenes = bridge.scenes.scene_store.scenes
        shows = bridge.shows.store.shows

        def compare() -> tuple[Review, Comparison]:
            new_states = data.light_states(states)
            comparison = Comparison(self._saved, data.config, rewiring, states, new_states)
            review = review_change(comparison, edited_keys, scenes, shows)
            return review.without(data.replaced) if data.replaced else review, comparison

        return await asyncio.to_thread(compare)

    async def _apply_and_commit(self, data: CarriedData, transaction: Transaction) -> None:
        reloader = self._bridge.reloader
        saver = self._bridge.saver
        async with reloader.lock:
            running = self._bridge.rig.file
            saver.note_chains()
            known_faults = saver.chains
            saver.chains = with_chain_ids(known_faults, data.rewiring.chain_ids)
            undo = None
            try:
                undo = await reloader.apply(data.config, data.light_states)
                await asyncio.to_thread(transaction.commit)
            except BridgeError:
                if undo:
                    await reloader.apply(running, undo, may_wait=True)
                saver.chains = known_faults
                raise
