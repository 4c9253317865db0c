"""Reads a playlist some seconds ahead on its own thread, so that no frame waits for the disk."""

import itertools
import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from queue import Empty, Queue

from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.realtime.governor import GOVERNOR
from dm16x_bridge.realtime.scheduling import Priority
from dm16x_bridge.shows.header import read_header
from dm16x_bridge.shows.reader import frames_from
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

    Its files stay open, so it plays on unchanged if a show is replaced or deleted.
    """

    def __init__(
        self, store: ShowStore, show_ids: Sequence[str], index: int = 0, position_ms: int = 0
    ) -> None:
        """Starts to read at a place in one of the shows, and waits for the first frames."""
        self.shows = [store.get(show_id) for show_id in show_ids]
        self._batches: Queue[list[TimedFrame] | BridgeError] = Queue(_BATCHES_AHEAD)
        self._is_closed = False
        self._index = index  # Of the show that is being read.
        with ExitStack() as stack:
            self._files = {
                show_id: stack.enter_context(store.open(show_id)) for show_id in show_ids
            }
            self._frames = self._read_frames(position_ms)
            self._first_batch = self._read_batch()
            self._open_files = stack.pop_all()
        threading.Thread(target=self._run, name="show", daemon=True).start()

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
        try:
            batch = [next(self._frames)]
            size = 0
            for timed in self._frames:
                is_last = timed.at_ms - batch[0].at_ms >= _BATCH_MS or size >= _BATCH_BYTES
                if (
                    is_last
                    or timed.show_began_ms != batch[-1].show_began_ms
                    or timed.frame != batch[-1].frame
                ):
                    batch.append(timed)
                    size += len(timed.frame)
                if is_last:
                    break
        except (OSError, BridgeError) as error:
            cause = f"{error.strerror}." if isinstance(error, OSError) else error
            show_id = self.shows[self._index].id
            raise RefusedError(f"Show {quoted(show_id)} cannot be read. {cause}") from None
        return batch

    def _read_frames(self, position_ms: int) -> Iterator[TimedFrame]:
        """Yields every frame with its time. Time 0 is `position_ms` into the first show."""
        began_ms = -position_ms
        first_frame = position_ms // self.shows[self._index].step_ms
        for count in itertools.count(self._index):
            lap, self._index = divmod(count, len(self.shows))
            show = self.shows[self._index]
            file = self._files[show.id]
            file.seek(0)
            frames = frames_from(file, read_header(file), first_frame)
            for number, frame in enumerate(frames, first_frame):
                yield TimedFrame(
                    began_ms + number * show.step_ms, frame, self._index, began_ms, lap
                )
            began_ms += show.duration_ms
            first_frame = 0
