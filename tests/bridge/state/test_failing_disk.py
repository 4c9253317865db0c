"""Whichever call fails, what is stored is old or new and whole, and the answer says which."""

import errno
import os
import shutil
from functools import partial

import pytest

from dm16x_bridge.errors import RefusedError
from tests.support.failing_disk import FailingDisk, each_failure
from tests.support.stores import Stores

LONG = 1 / 3e9  # With its many digits, a few pixels make a scene too large to be rewritten.
CHANGES = {
    "store a picture": partial(Stores.store_picture, picture_id="new", content=b"new"),
    "replace a picture": partial(Stores.store_picture, content=b"new"),
    "delete a picture": Stores.delete_picture,
    "store a scene": partial(Stores.store_scene, scene_id="new"),
    "store a large scene": partial(Stores.store_scene, level=LONG, pixels=700),
    "rename a scene": Stores.rename_scene,
    "delete a scene": Stores.delete_scene,
    "save the state": partial(Stores.save_state, level=0.5),
    "save the pixels": partial(Stores.save_pixels, level=0.5),
}
FAILURES = {
    "once": {},
    "for good": {"lasts": True},
    "once for lack of space": {"code": errno.ENOSPC},
    "once on a disk with no space": {"full": True},
}


async def filled(folder, *, has_change_file):
    stores = Stores(folder)
    await stores.save_state()
    await stores.save_pixels()
    await stores.store_picture()
    await stores.store_picture("other", b"other")
    await stores.store_scene("other", LONG, 680 if has_change_file else 2)
    await stores.store_scene()
    assert any(folder.glob("scenes.change-*")) == has_change_file
    return stores


async def reopened(folder):
    """Returns what a start would find now, and leaves the folder as it is."""
    copy = shutil.copytree(folder, folder.with_name(f"{folder.name} copy"))
    stores = Stores(copy)
    assert not stores.directory.problems
    content = await stores.content()
    shutil.rmtree(copy)
    return content


async def is_refused(change, stores):
    try:
        await change(stores)
    except RefusedError as refusal:
        assert "Nothing was changed" in str(refusal)
        return True
    return any(problem.startswith("Cannot store") for problem in stores.directory.problems.values())


@pytest.fixture(autouse=True)
def quick_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.mark.parametrize(
    ("name", "has_change_file", "failure"),
    [
        (name, has_change_file, failure)
        for name in CHANGES
        for has_change_file in ([False, True] if "scene" in name else [False])
        for failure in FAILURES
        if "delete" in name or "space" not in failure  # Only deleting treats that differently.
    ],
)
async def test_no_failed_call_splits_a_change_or_makes_its_answer_untrue(
    tmp_path, name, has_change_file, failure
):
    change = CHANGES[name]
    (tmp_path / "sound").mkdir()
    stores = await filled(tmp_path / "sound", has_change_file=has_change_file)
    old = await stores.content()
    await change(stores)
    new = await stores.content()
    assert old != new
    for folder, disk in each_failure(tmp_path, **FAILURES[failure]):
        stores = await filled(folder, has_change_file=has_change_file)
        with disk:
            refused = await is_refused(change, stores)
        assert await reopened(folder) == (old if refused else new), disk.failed
        assert (await stores.content())[2:] == (old if refused else new)[2:], disk.failed
        if refused:
            assert not await is_refused(change, stores), disk.failed
            assert await reopened(folder) == new, disk.failed
    assert len(disk.calls) > 1


@pytest.mark.parametrize("has_change_file", [False, True])
async def test_deleting_frees_a_full_disk_down_to_the_last_scene(tmp_path, has_change_file):
    (folder := tmp_path / "state").mkdir()
    stores = await filled(folder, has_change_file=has_change_file)
    for delete in (stores.delete_scene, stores.delete_picture):
        for stored_id in list(stores.scenes if delete == stores.delete_scene else stores.pictures):
            with FailingDisk(folder, full=True) as disk:
                used = disk.used_bytes()
                await delete(stored_id)
                assert disk.failed and disk.used_bytes() < used
            assert await reopened(folder) == await stores.content()
    assert not stores.scenes and not stores.pictures
    await stores.store_scene()
    assert list((await reopened(folder))[2]) == ["look"]


async def test_the_old_picture_stays_until_the_disk_confirms_the_new_list(tmp_path, monkeypatch):
    stores = await filled(tmp_path, has_change_file=False)
    old_list = (tmp_path / "pictures.json").read_bytes()
    old = await stores.content()

    def sync(descriptor):
        if os.path.samestat(os.fstat(descriptor), tmp_path.stat()):
            raise OSError(errno.EIO, "Input/output error")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        await stores.store_picture(content=b"new")
    assert "A power cut may undo" in str(stores.directory.problems)
    (tmp_path / "pictures.json").write_bytes(old_list)  # As a power cut would.
    assert await reopened(tmp_path) == old
    await stores.save_state()
    assert not stores.directory.problems
