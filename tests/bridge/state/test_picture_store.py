import asyncio
import errno
import json
import os
import time

import pytest

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.pictures import PictureFacts
from dm16x_bridge.state import files, picture_store
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.picture_store import PictureFile, PictureStore


def add(store, picture_id, content):
    asyncio.run(store.add(picture_id, PictureFile("Logo", content, PictureFacts("png", 1, 1, 1))))


def read_anew(folder, picture_id):
    return asyncio.run(PictureStore(StateDirectory(folder)).read(picture_id))[1]


@pytest.mark.parametrize("failing", [".png.partial", ".json.partial"])
def test_a_full_disk_leaves_the_old_picture_and_nothing_else(tmp_path, monkeypatch, failing):
    store = PictureStore(StateDirectory(tmp_path))
    add(store, "logo", b"old")
    write = files.write_new_file

    def write_until_full(path, *arguments, **options):
        if path.name.endswith(failing):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, *arguments, **options)

    with (
        monkeypatch.context() as patch,
        pytest.raises(RefusedError, match=r"No space.*Nothing was"),
    ):
        patch.setattr(files, "write_new_file", write_until_full)
        add(store, "logo", b"new")
    assert read_anew(tmp_path, "logo") == b"old" and len(list(tmp_path.glob("pictures/*"))) == 1
    add(store, "logo", b"new")
    assert read_anew(tmp_path, "logo") == b"new" and len(list(tmp_path.glob("pictures/*"))) == 1


def test_two_ids_share_a_file_until_both_are_deleted(tmp_path):
    store = PictureStore(StateDirectory(tmp_path))
    add(store, "one", b"same")
    add(store, "two", b"same")
    asyncio.run(store.delete("one"))
    assert read_anew(tmp_path, "two") == b"same"
    asyncio.run(store.delete("two"))
    assert list(tmp_path.glob("pictures/*")) == []


def test_a_corrupt_list_is_reported_and_its_files_are_kept(tmp_path):
    add(PictureStore(StateDirectory(tmp_path)), "logo", b"old")
    (tmp_path / "pictures.json").write_text('{"version": 1, "pictures": {"logo": {}}}')
    directory = StateDirectory(tmp_path)
    add(PictureStore(directory), "other", b"new")
    assert "was corrupt" in str(directory.problems) and len(list(tmp_path.glob("pictures/*"))) == 2


def test_the_limit_on_all_pictures_counts_a_replaced_one_once(tmp_path):
    store = PictureStore(StateDirectory(tmp_path))
    for picture_id in ("one", "two", "two"):
        add(store, picture_id, bytes(16 << 20))
    with pytest.raises(RefusedError, match="limit of 32 MiB"):
        add(store, "three", b"x")


@pytest.mark.parametrize("damage", [b"", b'{"version": 1, "pictures": {"logo": {}}}', None])
def test_a_damaged_or_lost_list_costs_no_picture_and_tidying_goes_on(tmp_path, damage):
    store = PictureStore(StateDirectory(tmp_path))
    add(store, "logo", b"old")
    add(store, "other", b"other")
    (tmp_path / "pictures.json").unlink()
    if damage is not None:
        (tmp_path / "pictures.json").write_bytes(damage)
    for _ in range(2):
        mended = PictureStore(StateDirectory(tmp_path))
        assert mended.pictures == store.pictures and not mended.orphans
    add(mended, "logo", b"new")
    asyncio.run(mended.delete("other"))
    assert [path.read_bytes() for path in tmp_path.glob("pictures/*")] == [b"new"]


def test_a_wrong_entry_with_no_copy_leaves_its_file_as_an_orphan_through_restarts(tmp_path):
    store = PictureStore(StateDirectory(tmp_path))
    add(store, "logo", b"logo")
    add(store, "other", b"other")
    content = json.loads((tmp_path / "pictures.json").read_bytes())
    content["pictures"]["logo"]["width"] = "?"
    (tmp_path / "pictures.json").write_text(json.dumps(content))
    (tmp_path / "pictures.json.copy").unlink()
    for _ in range(2):
        mended = PictureStore(StateDirectory(tmp_path))
        add(mended, "third", b"third")
        assert list(mended.pictures) == ["other", "third"]
        assert list(map(mended.read_orphan, mended.orphans)) == [b"logo"]


@pytest.mark.parametrize("damage", [b"", b"olt"])
def test_a_damaged_file_is_named_and_is_mended_by_uploading_it_again(tmp_path, damage):
    store = PictureStore(StateDirectory(tmp_path))
    add(store, "logo", b"old")
    (tmp_path / "pictures" / store.get("logo").file).write_bytes(damage)
    with pytest.raises(RefusedError, match='"logo" is damaged'):
        read_anew(tmp_path, "logo")
    add(store, "logo", b"old")
    assert read_anew(tmp_path, "logo") == b"old"


async def test_a_file_is_moved_into_place_and_streams_on_after_its_deletion(tmp_path):
    (upload := tmp_path / "upload").write_bytes(b"large")
    store = PictureStore(StateDirectory(tmp_path))
    file = PictureFile("Logo", upload, PictureFacts("png", 1, 1, 1))
    async with store.adding({"one": file, "two": file}) as state_files:
        listed = picture_store.decode(state_files["pictures.json"])
    assert store.pictures == listed and listed["two"].bytes == 5 and not upload.exists()
    _, opened = await store.open("two")
    for picture_id in listed:
        await store.delete(picture_id)
    with opened:
        assert opened.read() == b"large"


@pytest.mark.parametrize("has_copy", [True, False])
def test_a_changed_digit_in_a_files_name_is_reported_and_costs_no_file(tmp_path, has_copy):
    store = PictureStore(StateDirectory(tmp_path))
    add(store, "logo", b"logo")
    name = store.get("logo").file
    listed = tmp_path / "pictures.json"
    listed.write_text(listed.read_text().replace(name, "01"[name[0] == "0"] + name[1:]))
    if not has_copy:
        (tmp_path / "pictures.json.copy").unlink()
    for _ in range(2):
        directory = StateDirectory(tmp_path)
        mended = PictureStore(directory)
        assert (tmp_path / "pictures" / name).read_bytes() == b"logo"
        assert mended.pictures == store.pictures if has_copy else mended.orphans == {name}
    assert len(list(tmp_path.glob("pictures.json.corrupt-*"))) == 1


@pytest.mark.parametrize(("days_ago", "wants_back"), [(1, True), (30, False)])
def test_of_the_files_that_an_earlier_release_left_only_the_lost_ones_stay(
    tmp_path, days_ago, wants_back
):
    add(PictureStore(StateDirectory(tmp_path)), "logo", b"logo")
    lost = tmp_path / "pictures" / f"{'a' * 32}.png"
    deleted = lost.with_stem("b" * 32)
    damaged_at = time.time() - days_ago * 86_400
    for path, offset_s in ((lost, -60), (tmp_path / "pictures.json.corrupt-1", 0), (deleted, 60)):
        path.write_bytes(b"{")
        os.utime(path, (damaged_at + offset_s,) * 2)
    store = PictureStore(StateDirectory(tmp_path))
    assert (store.orphans, store.wants_orphans_back) == ({lost.name}, wants_back)
    assert lost.exists() and not deleted.exists() and read_anew(tmp_path, "logo") == b"logo"
