import random
import threading
import time
from itertools import groupby

import numpy as np
import pytest

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.protocols.fseq import ChannelRange
from dm16x_bridge.shows import recording
from dm16x_bridge.shows.channel_map import runs_of
from dm16x_bridge.shows.header import read_header
from dm16x_bridge.shows.reader import frames_from
from dm16x_bridge.shows.recording import FrameResampler, Recording
from dm16x_bridge.shows.show import Channels, Show
from dm16x_bridge.shows.store import ShowStore
from dm16x_bridge.shows.writer import ShowWriter
from tests.support import sequences
from tests.support.configs import config
from tests.support.stage import dimmers

RIG = config(lights=[dimmers(5)])
SLOTS = np.array([512, 513, 1534, 1535, 1536])  # 1/1, 1/2, 2/511, 2/512 and 3/1.


def steps_of(timed_frames, end):
    written = []
    resampler = FrameResampler(written.append)
    for now, frame in timed_frames:
        resampler.hold_until(now - 0.25)
        resampler.add(frame, now)
    resampler.end(end)
    return written


def test_it_starts_at_the_first_change_and_holds_the_last_frame_to_the_end():
    written = steps_of([(5, b"a"), (6, b"a"), (9, b"b"), (9.03, b"c")], end=9.1)
    assert b"".join(written) == b"bbbccccccc"
    assert steps_of([(5, b"a"), (6, b"a")], end=9) == []


@pytest.mark.parametrize("rate_hz", [20, 30, 44, 60, 90])
def test_every_frame_of_a_jittery_console_is_kept_in_time(rate_hz):
    draw = random.Random(rate_hz)
    times = sorted(100 + n / rate_hz + draw.uniform(0, 0.012) for n in range(2000))
    frames = [n.to_bytes(2) for n in range(2000)]
    written = steps_of([(0, b""), *zip(times, frames, strict=True)], times[-1])
    assert [frame for frame, _ in groupby(written)] == frames
    starts = {frame: step for step, frame in reversed(list(enumerate(written)))}
    errors = [
        starts[frame] / 100 - (at - times[0]) for at, frame in zip(times, frames, strict=True)
    ]
    assert min(errors) >= -0.0051 and max(errors) <= 0.0251


def test_a_flood_does_not_stretch_the_show():
    written = steps_of([(n / 1000, n.to_bytes(2)) for n in range(2001)], 2)
    assert len(written) in range(200, 204) and written[-1] == (2000).to_bytes(2)


def stored_frames(store, show_id):
    with store.open(show_id) as file:
        return list(frames_from(file, read_header(file), 0))


def test_a_power_cut_at_any_write_leaves_the_frames_up_to_the_last_sync(tmp_path, monkeypatch):
    """Each copy of the file is what the disk holds at one fsync, or just before it."""
    path = tmp_path / "take.recording"
    copies = []
    monkeypatch.setattr(
        "os.fsync", lambda _: copies.append((path.read_bytes(), writer.synced_frames))
    )
    channels = Channels((ChannelRange(0, 5),), runs_of(SLOTS))
    writer = ShowWriter(path, Show("take", "Take", 1000, 100, channels))
    frames = sequences.ramp(70, 5)
    for number, frame in enumerate(frames, 1):
        writer.add(frame)
        if number % 9 == 0:
            writer.sync()
    writer.close()
    monkeypatch.undo()
    assert len(copies) == 21
    for number, (content, promised) in enumerate(copies):
        folder = tmp_path / str(number)
        folder.mkdir()
        (folder / "take.recording").write_bytes(content)
        store = ShowStore(folder)
        store.load()
        kept = stored_frames(store, "take") if store.shows else []
        assert kept == frames[: len(kept)] and len(kept) >= promised and not store.problems
        assert [path.name for path in folder.iterdir()] == ["take.fseq"] * bool(kept)


def test_a_cut_off_recording_never_replaces_an_older_show(tmp_path):
    sequences.store(tmp_path, "take", sequences.version_1(sequences.ramp(3, 5, 100)), RIG)
    (tmp_path / "take.fseq").rename(tmp_path / "take.recording")
    sequences.store(tmp_path, "take", sequences.version_1(sequences.ramp(4, 5)), RIG)
    (tmp_path / "other.upload").write_bytes(b"half")
    (tmp_path / "broken.fseq").write_bytes((tmp_path / "take.fseq").read_bytes()[:-1])
    store = ShowStore(tmp_path)
    store.load()
    assert {show.name: show.frames for show in store.shows.values()} == {"take": 4, "take (2)": 3}
    with pytest.raises(BridgeError, match=r"cannot be read.*cut short"):
        store.get("broken")
    store.delete("broken")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["take-2.fseq", "take.fseq"]
    assert not store.problems


def test_a_disk_that_cannot_keep_up_ends_the_recording_with_its_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "_MAX_BACKLOG_BYTES", 10 * 3 * 512)
    monkeypatch.setattr(recording, "_WAKE_S", 60)
    ended = threading.Event()
    take = Recording(tmp_path / "take.recording", "Take", SLOTS, ended.set)
    began = time.monotonic()
    for number in range(20):
        take.receive([2], [bytes([number]) * 512], began + number / 100)
    take.stop(began + 1)
    assert ended.wait(20) and "too slow" in take.failure
    _, frames = sequences.read(take.path.read_bytes())
    assert frames == [bytes([0, 0, number, number, 0]) for number in range(1, 9)]
