"""Holding room is a help on a full disk, and never a reason to refuse a save on another."""

import errno
import os

import pytest

from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.scene_files import SceneFiles


def like_glibc(descriptor, offset, size):
    os.pread(descriptor, 1, offset)  # It looks whether each block is in use.
    os.ftruncate(descriptor, size)


def like_musl(*_):
    raise OSError(errno.EOPNOTSUPP, "Not supported")


@pytest.mark.parametrize("fallocate", [like_glibc, like_musl])
def test_scenes_are_saved_on_a_file_system_without_fallocate(tmp_path, monkeypatch, fallocate):
    monkeypatch.setattr(os, "posix_fallocate", fallocate, raising=False)
    files = SceneFiles(StateDirectory(tmp_path))
    one = {"a": Scene("A", {})}
    two = one | {"b": Scene("B", {})}
    for before, after in (({}, one), (one, two), (two, one)):
        files.save(before, after)
        assert SceneFiles(StateDirectory(tmp_path)).load() == after
