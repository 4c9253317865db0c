"""The pixel history outlasts a restart, and is written seldom."""

import json
from types import SimpleNamespace

import pytest

from dm16x_bridge.lights.pixel_history import PixelHistory
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.pixel_file import PixelFile

PIXELS = ((1 / 255, 0.0, 1.0), (0.1, 0.2, 0.3))


def open_history(folder):
    history = PixelHistory()
    return history, PixelFile(StateDirectory(folder), history)


async def test_pixels_come_back_exactly_and_in_order(tmp_path):
    history, file = open_history(tmp_path)
    history.remember("wash", PIXELS)
    history.remember("row", ((0.5,), (0.25,)))
    await file.save(at_once=False)
    assert open_history(tmp_path)[0].entries() == history.entries()


async def test_an_hour_of_ceaseless_pixels_is_written_18_times_and_at_the_stop(
    tmp_path, monkeypatch
):
    clock = SimpleNamespace(monotonic=lambda: second)
    monkeypatch.setattr("dm16x_bridge.state.pixel_file.time", clock)
    writes = []
    monkeypatch.setattr(StateDirectory, "write", lambda *_: writes.append(second) or True)
    history, file = open_history(tmp_path)
    for second in range(0, 3606, 5):
        history.remember("row", ((second / 4000,), (0.0,)))
        await file.save(at_once=False)
    assert len(writes) == 12 + 6
    await file.save(at_once=True)
    assert writes[-1] == 3605


def stored(**changes):
    entry = {"light": "a", "id": "1", "emitters": 1, "levels": "AAAAAAAA8D8="} | changes
    return json.dumps({"version": 1, "entries": [entry]})


@pytest.mark.parametrize(
    "text",
    ["", "[]", "{}", stored(emitters=3), stored(levels=""), stored(levels="AAAAAAAA+H8=")],
)
async def test_a_corrupt_file_is_reported_and_kept_aside(tmp_path, caplog, text):
    (tmp_path / "pixels.json").write_text(text)
    history, file = open_history(tmp_path)
    assert history.entries() == [] and "was corrupt" in caplog.text
    history.remember("wash", PIXELS)
    await file.save(at_once=True)
    assert open_history(tmp_path)[0].entries() == history.entries()
    assert (tmp_path / "pixels.json.corrupt-1").read_text() == text


async def test_a_newer_releases_file_is_left_as_it_is(tmp_path, caplog):
    (tmp_path / "pixels.json").write_text('{"version": 2}')
    history, file = open_history(tmp_path)
    history.remember("wash", PIXELS)
    await file.save(at_once=True)
    assert (tmp_path / "pixels.json").read_text() == '{"version": 2}'
    assert "newer release" in caplog.text
