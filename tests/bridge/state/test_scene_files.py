"""Scenes on the disk: storing one is cheap, and no crash loses one."""

import itertools
import json
import os
from pathlib import Path

import pytest

from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state import directory
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.scene_format import encode
from dm16x_bridge.state.scene_store import SceneStore


def scene(level, pixels=1500):
    return Scene(
        "Look", {"strip": HomeState((1.0, 1.0, 1.0), pixels=((level, 0.0, 0.0),) * pixels)}
    )


def reopened(folder):
    return SceneStore(StateDirectory(folder))


async def test_a_hundred_scenes_write_each_of_them_only_a_few_times(tmp_path, monkeypatch):
    written = []
    write = directory.write_atomically

    def counting(path, content):
        written.append(len(content))
        write(path, content)

    monkeypatch.setattr(directory, "write_atomically", counting)
    store = reopened(tmp_path)
    for number in range(100):
        await store.change(lambda scenes, n=number: {**scenes, f"s{n}": scene(n / 100, 300)})
    assert sum(written) < 3.5 * len(encode(store.scenes))  # Rewriting all would be 50 times.
    await store.change(
        lambda scenes: {scene_id: kept for scene_id, kept in scenes.items() if scene_id != "s7"}
    )
    assert list(reopened(tmp_path).scenes.items()) == list(store.scenes.items())
    assert sorted(os.listdir(tmp_path)) == [".scenes.json.reserve", "scenes.json"]


class Killed(BaseException):
    pass


@pytest.mark.parametrize("deletions", range(3))
async def test_a_kill_while_changes_are_folded_in_brings_no_old_scene_back(
    tmp_path, monkeypatch, deletions
):
    store = reopened(tmp_path)
    await store.change(lambda _: {name: scene(0.0) for name in "abcde"})
    for level in (0.1, 0.2, 0.3):
        await store.change(lambda scenes, level=level: {**scenes, "a": scene(level)})
    turns = itertools.count()
    unlink = Path.unlink

    def dying(path, **options):
        if path.name.startswith("scenes.change") and next(turns) == deletions:
            raise Killed
        unlink(path, **options)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, "unlink", dying)
        await store.close()
    assert reopened(tmp_path).scenes == store.scenes and store.scenes["a"] == scene(0.3)


def test_a_wrong_stored_scene_is_left_out_and_kept_and_the_others_open(tmp_path):
    content = json.loads(encode({"good": scene(1.0, 2), "bad": scene(1.0, 2)}))
    content["scenes"]["bad"]["lights"]["strip"]["pixels"][1] = [1, 0]
    (tmp_path / "scenes.json").write_text(json.dumps(content))
    state = StateDirectory(tmp_path)
    assert list(SceneStore(state).scenes) == ["good"]
    (problem,) = state.problems.values()
    (kept,) = tmp_path.glob("scenes.json.corrupt-*")
    assert '"bad" is left out' in problem and kept.name in problem
    assert json.loads(kept.read_text()) == content
