"""Writes what consoles send into a show, on a thread of its own."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.protocols.fields import DARK, SLOTS, UniverseLevels
from dm16x_bridge.protocols.fseq import ChannelRange
from dm16x_bridge.realtime.governor import GOVERNOR
from dm16x_bridge.realtime.scheduling import Priority
from dm16x_bridge.shows.channel_map import Slots, runs_of
from dm16x_bridge.shows.show import MAX_SHOW_MS, Channels, Show
from dm16x_bridge.shows.writer import ShowWriter

# FSEQ's frames are evenly spaced, and a console's are not. So the step is much shorter than a
# console's, and frames are repeated. Compression stores a repeat in a few bytes.
STEP_MS = 10
_MAX_FRAMES = MAX_SHOW_MS // STEP_MS
_MAX_DELAY_STEPS = 2  # Frames that come in a bunch are spread out, by at most this.
_WAKE_S = 0.25
_SYNC_S = 1.0
_MAX_BACKLOG_BYTES = 96 << 20
_LOG = logging.getLogger(__name__)


class FrameResampler:
    """Places frames that come at any time on FSEQ's even steps, from the first change on."""

    def __init__(self, write: Callable[[bytes], None]) -> None:
        self.steps = 0  # How many have been written.
        self._write = write
        self._frame: bytes | None = None
        self._is_written = True
        self._began: float | None = None

    def add(self, frame: bytes, now: float) -> None:
        """Takes a frame. The very first is only what later ones are compared with."""
        if self._frame is not None and frame != self._frame:
            if self._began is None:
                self._began = now
            step = self._step_at(now)
            if not self._is_written and self.steps < step + _MAX_DELAY_STEPS:
                step = max(step, self.steps + 1)
            self._fill_to(step)
            self._is_written = False
        self._frame = frame

    def hold_until(self, now: float) -> None:
        """Repeats the last frame up to a time before which no other will come."""
        self._fill_to(self._step_at(now))

    def end(self, now: float) -> None:
        self._fill_to(max(self._step_at(now), self.steps + (not self._is_written)))

    def _step_at(self, now: float) -> int:
        return 0 if self._began is None else round((now - self._began) * 1000 / STEP_MS)

    def _fill_to(self, step: int) -> None:
        while self._frame is not None and self.steps < step:
            self._write(self._frame)
            self._is_written = True
            self.steps += 1


class Recording:
    """Takes levels from the engine's thread without ever making it wait, and writes them."""

    def __init__(self, path: Path, name: str, slots: Slots, on_end: Callable[[], object]) -> None:
        """Creates the file for these slots. The thread calls `on_end` once it has closed it."""
        self.path = path
        self.universes: list[int] = sorted(set((slots // SLOTS).tolist()))
        self.failure: str | None = None  # Why it ended before it was stopped.
        self._indexes = np.searchsorted(self.universes, slots // SLOTS) * SLOTS + slots % SLOTS
        channels = Channels(
            (ChannelRange(0, len(slots)),), runs_of(slots), frozenset(self.universes)
        )
        self._show = Show(path.stem, name, _MAX_FRAMES, STEP_MS, channels)
        self._writer = ShowWriter(path, self._show)
        self._resampler = FrameResampler(self._write)
        self._backlog: deque[tuple[float, Sequence[int], UniverseLevels]] = deque()
        self._max_backlog = _MAX_BACKLOG_BYTES // (SLOTS * len(self.universes))
        self._overflowed = False
        self._stopped_at = 0.0
        self._stopping = threading.Event()
        self._on_end = on_end
        threading.Thread(target=self._run, name="recording", daemon=True).start()

    @property
    def duration_s(self) -> float:
        return self._resampler.steps * STEP_MS / 1000

    @property
    def has_frames_on_disk(self) -> bool:
        return self._writer.synced_frames > 0

    def receive(self, universes: Sequence[int], levels: UniverseLevels, now: float) -> None:
        """Takes the levels of those of its universes that are still patched."""
        if len(self._backlog) >= self._max_backlog:
            self._overflowed = True
        if not (self._overflowed or self._stopping.is_set()):
            self._backlog.append((now, universes, levels))

    def stop(self, now: float) -> None:
        self._stopped_at = now
        self._stopping.set()

    def _run(self) -> None:
        try:
            with closing(self._writer), GOVERNOR.enrolled(Priority.CHORES):
                self._record()
        except OSError as error:
            self.failure = f"The disk failed: {error.strerror}."
        except BridgeError as refusal:
            self.failure = str(refusal)
        except Exception:
            _LOG.exception("Recording failed. This is a bug; please report it")
            self.failure = "The bridge met a bug. Its log has the details."
        self._stopping.set()
        self._backlog.clear()
        self._on_end()

    def _record(self) -> None:
        synced_at = time.monotonic()
        while not self._stopping.wait(_WAKE_S):
            now = time.monotonic()
            self._write_backlog()
            self._resampler.hold_until(now - _WAKE_S)  # A frame may be on its way to `receive`.
            if now - synced_at >= _SYNC_S or not self.has_frames_on_disk:
                synced_at = now
                self._writer.sync()
        self._write_backlog()
        self._resampler.end(self._stopped_at)
        self._writer.sync(is_last=True)

    def _write_backlog(self) -> None:
        while self._backlog:
            now, universes, levels = self._backlog.popleft()
            by_number = dict(zip(universes, levels, strict=True))
            self._note_sent(by_number)
            joined = b"".join([by_number.get(number) or DARK for number in self.universes])
            self._resampler.add(np.frombuffer(joined, np.uint8).take(self._indexes).tobytes(), now)
        if self._overflowed:
            self._writer.sync(is_last=True)
            raise RefusedError("The disk is too slow for what the console sends.")

    def _note_sent(self, levels: Mapping[int, bytes | None]) -> None:
        """Keeps the list of universes that nobody has sent. Their lights stay out of the show."""
        channels = self._show.channels
        unsent = frozenset(number for number in channels.unsent if levels.get(number) is None)
        if unsent != channels.unsent:
            self._show = self._show._replace(channels=channels._replace(unsent=unsent))
            self._writer.update(self._show)

    def _write(self, frame: bytes) -> None:
        if self._writer.frames >= _MAX_FRAMES:
            self._writer.sync(is_last=True)
            raise RefusedError(f"It reached the limit of {MAX_SHOW_MS // 3_600_000} hours.")
        self._writer.add(frame)
