"""Reads a playlist some seconds ahead on its own thread, so that no frame waits for the disk."""

import itertools
import logging
import random
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from queue import Empty, Queue
from typing import IO

from dm16x_bridge.config.playlists import Playlist, PlaylistItem
from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.realtime.governor import GOVERNOR
from dm16x_bridge.realtime.scheduling import Priority
from dm16x_bridge.shows.header import read_header
from dm16x_bridge.shows.reader import frames_from
from dm16x_bridge.shows.show import Show
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.shows.timed_frame import TimedFrame
from dm16x_bridge.text import quoted

# Frames are handed over in batches, so that the thread seldom has to wake.
_BATCH_MS = 500
_BATCH_BYTES = 4 << 20
_BATCHES_AHEAD = 6
_LOG = logging.getLogger(__name__)


class Feed:
    """Supplies the frames of a playlist, round and round, until it is closed.

    Its files stay open, so it plays on unchanged if a show is replaced or deleted. It passes over
    items that are not stored or cannot be read, and fails only when none is left.
    """

    def __init__(
        self,
        store: ShowStore,
        playlist: Playlist,
        scene_ids: frozenset[str] = frozenset(),
        index: int | None = None,
        position_ms: int = 0,
    ) -> None:
        """Starts at a place in one of the items, and waits for the first frames.

        `scene_ids` holds those of the list's scenes that are stored.
        """
        stored = store.shows
        self.playlist = playlist
        self.shows = {
            item.show: stored[item.show] for item in playlist.items if item.show in stored
        }
        self.scene_ids = scene_ids
        self._store = store
        self._batches: Queue[list[TimedFrame] | BridgeError] = Queue(_BATCHES_AHEAD)
        self._is_closed = False
        self._files: dict[str, IO[bytes]] = {}
        self._open_files = ExitStack()
        try:
            for show in self.shows.values():
                with suppress(BridgeError):  # Its turn tries again, and reports it.
                    self._file_of(show)
            self._frames = self._read_frames(index, position_ms)
            self._first_batch = self._read_batch()
        except BaseException:
            self._open_files.close()
            raise
        threading.Thread(target=self._run, name="show", daemon=True).start()

    def duration_ms(self, index: int) -> int:
        """Returns the length of an item that it plays."""
        item = self.playlist.items[index]
        return self.shows[item.show].duration_ms if item.show else round(item.seconds * 1000)

    def next_batch(self) -> list[TimedFrame]:
        """Returns the next frames, or none if the disk is behind. It may raise BridgeError."""
        if first_batch := self._first_batch:
            self._first_batch = []
            return first_batch
        try:
            batch = self._batches.get_nowait()
        except Empty:
            return []
        if isinstance(batch, BridgeError):
            raise batch
        return batch

    def close(self) -> None:
        """Has the thread end and close the files. It does not wait for that."""
        self._is_closed = True
        with suppress(Empty):
            self._batches.get_nowait()  # The thread may be waiting for room.

    def _run(self) -> None:
        with self._open_files, GOVERNOR.enrolled(Priority.CHORES):
            try:
                while not self._is_closed:
                    self._batches.put(self._read_batch())
            except BridgeError as failure:
                self._batches.put(failure)
            except Exception:
                _LOG.exception("Reading a show failed. This is a bug; please report it")
                self._batches.put(BridgeError("The bridge met a bug. Its log has the details."))

    def _read_batch(self) -> list[TimedFrame]:
        """Returns the next frames. Frames that change nothing are left out, but for the last."""
        batch = [next(self._frames)]
        size = 0
        for timed in self._frames:
            is_last = timed.at_ms - batch[0].at_ms >= _BATCH_MS or size >= _BATCH_BYTES
            if (
                is_last
                or timed.item_began_ms != batch[-1].item_began_ms
                or timed.frame != batch[-1].frame
            ):
                batch.append(timed)
                size += len(timed.frame)
            if is_last:
                break
        return batch

    def _read_frames(self, start: int | None, position_ms: int) -> Iterator[TimedFrame]:
        """Yields every frame with its time. Time 0 is `position_ms` into the first item."""
        next_ms = 0
        unplayable: set[int] = set()
        for lap, index in self._order(start):
            item = self.playlist.items[index]
            began_ms = next_ms - position_ms
            unplayable.add(index)
            for at_ms, frame, ends_ms in self._frames_of(item, position_ms):
                unplayable.clear()
                next_ms = began_ms + ends_ms
                yield TimedFrame(began_ms + at_ms, frame, index, began_ms, lap)
            position_ms = 0
            if len(unplayable) == len(self.playlist.items):
                raise RefusedError(self._why_nothing_plays())

    def _order(self, start: int | None) -> Iterator[tuple[int, int]]:
        """Yields each lap's number with the index of each of its items."""
        indexes = list(range(len(self.playlist.items)))
        if start is not None:
            start = min(start, indexes[-1])
        if not self.playlist.shuffle:
            return (divmod(count, len(indexes)) for count in itertools.count(start or 0))
        return _shuffled(indexes, start)

    def _frames_of(self, item: PlaylistItem, position_ms: int) -> Iterator[tuple[int, bytes, int]]:
        """Yields an item's frames, each between the times at which it begins and ends."""
        if item.scene in self.scene_ids:
            yield 0, b"", max(round(item.seconds * 1000), position_ms + 1)
        show = self.shows.get(item.show or "")
        if show is None or self._store.is_skipped(show):
            return
        first_frame = min(position_ms // show.step_ms, show.frames - 1)
        try:
            file = self._file_of(show)
            file.seek(0)
            for number, frame in enumerate(frames_from(file, read_header(file), first_frame)):
                at_ms = (first_frame + number) * show.step_ms
                yield at_ms, frame, at_ms + show.step_ms
        except (OSError, BridgeError) as error:
            cause = f"{error.strerror}." if isinstance(error, OSError) else str(error)
            self._store.note_damage(show, cause)
        else:
            self._store.note_sound(show)

    def _file_of(self, show: Show) -> IO[bytes]:
        if show.id not in self._files:
            if not self._store.is_current(show):
                raise RefusedError("It has been replaced or deleted.")
            self._files[show.id] = self._open_files.enter_context(self._store.open(show.id))
        return self._files[show.id]

    def _why_nothing_plays(self) -> str:
        first = self.playlist.items[0]
        cause = self._store.unreadable().get(first.show or "")
        kind = "show" if first.show else "scene"
        return cause or f"There is no {kind} {quoted(first.show or first.scene)}."


def _shuffled(indexes: list[int], start: int | None) -> Iterator[tuple[int, int]]:
    """Yields laps in a random order each. No item follows itself where two laps meet."""
    random.shuffle(indexes)
    if start is not None:
        indexes.sort(key=lambda index: index != start)
    for lap in itertools.count():
        yield from ((lap, index) for index in indexes)
        last = indexes[-1]
        random.shuffle(indexes)
        if indexes[0] == last:
            indexes.reverse()
