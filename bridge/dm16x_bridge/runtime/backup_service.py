"""Makes backups of the running bridge, and restores them: all of one, or nothing."""

import asyncio
import io
import logging
import shutil
from collections.abc import AsyncGenerator, Generator, Iterable
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

from dm16x_bridge.changes.comparison import ReviewItem
from dm16x_bridge.changes.review import Review
from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.problems import NO_LINE, ConfigError, Problem
from dm16x_bridge.errors import BridgeError, NotFoundError, RefusedError
from dm16x_bridge.runtime import config_file, restore_review
from dm16x_bridge.runtime.backup_address import fit_to_this_machine
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.carried_data import CarriedData
from dm16x_bridge.runtime.config_service import ConfigService, Outcome
from dm16x_bridge.runtime.restored_data import RestoredArchive, RestoredScenes
from dm16x_bridge.shows.header import read_show
from dm16x_bridge.shows.store import MAX_SHOWS, file_name_of
from dm16x_bridge.state import archive, archive_content
from dm16x_bridge.state.backup import Backup, write_backup
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.transaction import UNPACKED
from dm16x_bridge.text import quoted

_LOG = logging.getLogger(__name__)


class BackupService:
    """Makes and restores both kinds of backup: the archive, and the JSON file that holds less."""

    def __init__(self, bridge: Bridge, changes: ConfigService) -> None:
        self._bridge = bridge
        self._changes = changes

    async def as_json(self) -> bytes:
        bridge = self._bridge
        async with self._changes.unchanging():
            file = config_file.text_of(bridge, await self._restorable_file()).encode()
            pictures = await bridge.artwork.picture_store.read_all()
            backup = Backup(bridge.next_id, file, bridge.scenes.scene_store.scenes, pictures)
        return await asyncio.to_thread(write_backup, backup)

    async def as_archive(self) -> AsyncGenerator[bytes, None]:
        """Yields the archive. Only its first step may be refused: a later error cuts it short.

        What is damaged on the card is left out, and the archive says so.
        """
        bridge = self._bridge
        picture_store = bridge.artwork.picture_store
        async with self._changes.unchanging():
            file = await self._restorable_file()
            state = bridge.saver.current()
            scenes = bridge.scenes.scene_store.scenes
            show_store = bridge.shows.store
            show_paths, causes = await asyncio.to_thread(
                _readable, [show_store.folder / file_name_of(key) for key in show_store.shows]
            )
            show_ids = [path.stem for path in show_paths]
            left_out = [*self._unread_files(), *show_store.problems.values(), *causes]
        # The pictures are opened now, so that each is there even if it is replaced meanwhile.
        with ExitStack() as open_files:
            pictures = {}
            picture_files = {}
            for picture_id in picture_store.pictures:
                try:
                    pictures[picture_id], opened = await picture_store.open(picture_id)
                    picture_files[pictures[picture_id].file] = open_files.enter_context(opened)
                except BridgeError as error:
                    left_out.append(str(error))
            pixels = bridge.rig.lights.pixel_history.entries()
            made_at = datetime.now().astimezone().isoformat(timespec="seconds")
            about = archive_content.About(bridge.next_id, bridge.config.name, made_at, left_out)
            files = await asyncio.to_thread(
                archive_content.small_files, about, file, state, scenes, pictures, pixels
            )
            writer = archive.ArchiveWriter()
            parts = self._parts(writer, files, picture_files, show_ids)
            open_files.callback(parts.close)
            while (part := await asyncio.to_thread(next, parts, None)) is not None:
                yield part

    def _unread_files(self) -> list[str]:
        store = self._bridge.state_directory
        unread = [f"The bridge could not read its {name}." for name in sorted(store.untouchable)]
        return unread + store.losses()

    def _parts(
        self,
        writer: archive.ArchiveWriter,
        files: dict[str, bytes],
        picture_files: dict[str, BinaryIO],
        show_ids: list[str],
    ) -> Generator[bytes, None, None]:
        for name, content in files.items():
            yield from writer.add(name, io.BytesIO(content))
        for name, picture in picture_files.items():
            yield from writer.add(archive.PICTURES + name, picture)
        for show_id in show_ids:
            # A show that has been deleted since is no part of the bridge any more.
            with suppress(NotFoundError), self._bridge.shows.store.open(show_id) as show:
                yield from writer.add(archive.SHOWS + file_name_of(show_id), show)
        yield writer.end()

    async def restore(self, backup: Backup) -> Outcome:
        bridge = self._bridge
        file = await bridge.parser.run_on_upload(
            fit_to_this_machine, backup.file, bridge.rig.file.api, bridge.api
        )

        backup = backup._replace(file=file.content)
        losses: list[ReviewItem] = []

        async def data_for(config: Config) -> CarriedData:
            data = await self._restored(backup, config)
            losses.extend(
                await asyncio.to_thread(restore_review.losses, bridge, backup, data.scenes)
            )
            return data

        outcome = await self._changes.restore(file.content, file.tls_paths, data_for)
        for item in losses:
            _LOG.info("%s", item.text)
        await asyncio.to_thread(bridge.state_directory.end_notices, backup.replaced_files)
        notes = [Problem(NO_LINE, note) for note in backup.notes]
        return outcome._replace(
            review=Review(losses + outcome.review.items),
            warnings=[*outcome.warnings, *file.warnings, *notes],
        )

    async def _restored(self, backup: Backup, config: Config) -> RestoredScenes:
        state = backup.state
        if state is None:
            rewiring = await self._changes.rewiring_for(config)
            return await asyncio.to_thread(RestoredScenes, rewiring, config, backup)
        rewiring = await asyncio.to_thread(Rewiring, state.led_map or LedMap.of(config), config)
        return await asyncio.to_thread(RestoredArchive, rewiring, config, backup, state)

    async def restore_archive(self, stream: archive.Stream) -> Outcome:
        """Unpacks an archive beside the stored files, and restores it. Call one at a time."""
        folder = self._bridge.state_directory.directory / UNPACKED
        try:
            await asyncio.to_thread(self._unpack, stream, folder)
            backup = await self._bridge.parser.run_on_upload(archive_content.read_unpacked, folder)
            return await self.restore(await asyncio.to_thread(self._with_sound_shows, backup))
        finally:
            await asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True)

    def _unpack(self, stream: archive.Stream, folder: Path) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        try:
            archive.unpack(stream, folder, self._bridge.shows.store.check_room)
        except OSError as error:
            raise RefusedError(
                f"Cannot unpack the backup in {folder.parent}: {error.strerror}. "
                "Nothing was changed."
            ) from None

    def _with_sound_shows(self, backup: Backup) -> Backup:
        """Leaves out the shows that were damaged on the old card, and says so."""
        paths, causes = _readable(backup.shows)
        if len(self._bridge.shows.store.shows.keys() | {path.stem for path in paths}) > MAX_SHOWS:
            raise RefusedError(
                f"There would be more than the limit of {MAX_SHOWS} shows. Delete some."
            )
        notes = [f"Not restored: {cause}" for cause in causes]
        return backup._replace(shows=paths, notes=[*backup.notes, *notes])

    async def _restorable_file(self) -> bytes:
        """Refuses to back up a wrong file, since a restore would refuse it when it is too late."""
        file = await config_file.read(self._bridge)
        try:
            await self._bridge.parser.run(parse_config, file, self._bridge.file.name)
        except ConfigError as error:
            raise RefusedError(
                "No backup was made, since it could not be restored. "
                f"Correct the configuration first.\n{error}"
            ) from None
        return file


def _readable(paths: Iterable[Path]) -> tuple[list[Path], list[str]]:
    """Returns the files that are sound shows, and a sentence about each of the others."""
    sound = []
    causes = []
    for path in paths:
        try:
            if path.name != file_name_of(path.stem):
                raise BridgeError("It is no FSEQ file.")
            read_show(path.stem, path)
            sound.append(path)
        except (OSError, BridgeError) as error:
            cause = f"{error.strerror}." if isinstance(error, OSError) else error
            causes.append(f"Show {quoted(path.stem)} cannot be read. {cause}")
    return sound, causes
