"""Every stored JSON file is loaded by one policy, and damage does not spoil the weeks after it."""

import json
import os
import time

import pytest

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.state import directory
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.model import State
from tests.support.failing_disk import FailingDisk
from tests.support.stores import Stores

CHANGE = "scenes.change-000000001"
HOME = {"on": True, "brightness": 1, "color": [1]}
SCENE = {"name": "Look", "lights": {"bar": HOME}}
PIXELS = {"light": "bar", "id": "1", "emitters": 1, "levels": "AAAAAAAA8D8="}
PICTURE = {"name": "Logo", "file": f"{'0' * 32}.png", "bytes": 1, "format": "png"}
PICTURE |= {"width": 1, "height": 1, "frames": 1}
# By file: the section that holds its entries, a sound entry, and what `Stores.content` calls them.
FILES = {
    "state.json": ("lights", HOME, "lights"),
    "scenes.json": ("scenes", SCENE, "scenes"),
    CHANGE: ("scenes", SCENE, "scenes"),
    "pictures.json": ("pictures", PICTURE, "pictures"),
    "pixels.json": ("entries", PIXELS, "pixels"),
}
each_file = pytest.mark.parametrize("name", FILES)


@pytest.fixture(autouse=True)
def quick_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


def content_of(name, *entries, **more):
    section = FILES[name][0]
    by_id = {f"entry{number}": entry for number, entry in enumerate(entries)}
    listed = list(entries) if section == "entries" else by_id
    return json.dumps({"version": 1, section: listed, **more}).encode()


async def use(folder):
    """Starts, and changes all that is stored. Returns the notices, and the number of refusals."""
    stores = Stores(folder)
    refusals = 0
    for change in (stores.save_state, stores.save_pixels, stores.store_scene, stores.store_picture):
        try:
            await change()
        except RefusedError:
            refusals += 1
    return list(stores.directory.problems.values()), refusals


@each_file
@pytest.mark.parametrize("junk", [b"", bytes(99), b'{"version": 1, "a": {{', b"[" * 9999], ids=len)
async def test_a_corrupt_file_is_kept_and_reported_until_it_is_deleted(tmp_path, name, junk):
    (tmp_path / name).write_bytes(junk)
    kept = tmp_path / f"{name}.corrupt-1"
    for _ in range(2):
        (problem,), refusals = await use(tmp_path)
        assert kept.name in problem and not refusals and kept.read_bytes() == junk
    stores = Stores(tmp_path)
    kept.unlink()
    assert not stores.directory.problems


@each_file
async def test_a_wrong_entry_costs_only_itself_and_is_kept_once(tmp_path, name):
    _, sound, kind = FILES[name]
    (tmp_path / name).write_bytes(content := content_of(name, {"on": 7}, sound))
    for _ in range(3):
        assert len(getattr(Stores(tmp_path), kind)) == 1
    (problem,), refusals = await use(tmp_path)
    (kept,) = tmp_path.glob("*.corrupt*")
    assert kept.name in problem and not refusals and kept.read_bytes() == content


@each_file
def test_keys_of_a_later_release_are_no_damage(tmp_path, name):
    _, sound, kind = FILES[name]
    (tmp_path / name).write_bytes(content_of(name, sound | {"later": [1]}, later={"a": 1}))
    stores = Stores(tmp_path)
    assert len(getattr(stores, kind)) == 1 and not stores.directory.problems


@each_file
async def test_a_newer_format_is_reported_and_left_untouched(tmp_path, name):
    (tmp_path / name).write_text('{"version": 2}')
    (problem,), _ = await use(tmp_path)
    assert f"{name} is from a newer release" in problem
    assert (tmp_path / name).read_text() == '{"version": 2}'


@each_file
async def test_an_unreadable_file_is_reported_and_left_untouched(tmp_path, name):
    (tmp_path / name).symlink_to(name)  # Even root cannot open a link to itself.
    (problem,), _ = await use(tmp_path)
    assert f"cannot read {tmp_path / name}" in problem and (tmp_path / name).is_symlink()


@each_file
async def test_a_file_that_is_too_large_is_kept_and_called_so(tmp_path, name):
    (tmp_path / name).touch()
    os.truncate(tmp_path / name, directory.MAX_FILE_BYTES + 1)
    (problem,), refusals = await use(tmp_path)
    assert "larger than the limit of 64 MiB" in problem and not refusals
    assert (tmp_path / f"{name}.corrupt-1").stat().st_size > directory.MAX_FILE_BYTES


@each_file
async def test_a_corrupt_file_that_cannot_be_kept_aside_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("{")
    with FailingDisk(tmp_path, 1, lasts=True):
        stores = Stores(tmp_path)
    assert "cannot be kept aside" in str(stores.directory.problems)
    await stores.save_state()
    await stores.save_pixels()
    if name not in ("state.json", "pixels.json"):
        with pytest.raises(RefusedError, match="is not replaced"):
            await (stores.store_picture if name == "pictures.json" else stores.store_scene)()
    assert (tmp_path / name).read_text() == "{"


def test_corrupt_files_do_not_pile_up_and_their_notice_ends_after_a_week(tmp_path, monkeypatch):
    for number in range(1, 13):
        (tmp_path / "state.json").write_text(f"junk {number}")
        (store := StateDirectory(tmp_path)).load(State)
        os.utime(tmp_path / f"state.json.corrupt-{number}", (0, time.time() - 100 + number))
    kept = {path.read_text() for path in tmp_path.iterdir()}
    assert kept == {f"junk {number}" for number in (1, 9, 10, 11, 12)}
    (problem,) = store.problems.values()
    assert "corrupt-12" in problem
    next_week = time.time() + 7 * 86_400
    monkeypatch.setattr(time, "time", lambda: next_week)
    assert not store.problems and not Stores(tmp_path).directory.problems


def test_a_wrong_master_or_event_costs_no_light(tmp_path):
    event = {"number": 1, "time": "", "chain": "bar", "kind": "open", "raised": True}
    history = [event | {"kind": "later"}, event, {}]
    overrides = {"lights": {"a": {"address": 0}, "b": {"address": 9}}}
    content = content_of("state.json", HOME, master=7, history=history, overrides=overrides)
    (tmp_path / "state.json").write_bytes(content)
    state = StateDirectory(tmp_path).load(State)
    assert (list(state.lights), list(state.overrides.lights)) == (["entry0"], ["b"])
    assert state.master is None and [event.kind for event in state.history] == ["open"]


@each_file
async def test_the_notice_of_a_wrong_entry_reads_the_same_after_a_restart(tmp_path, name):
    (tmp_path / name).write_bytes(content_of(name, {"on": 7}, FILES[name][1]))
    first, _ = await use(tmp_path)
    assert (await use(tmp_path))[0] == first
