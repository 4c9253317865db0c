"""The store's answers are true, and a show keeps its id, name and channels wherever it goes."""

import os
import shutil
from collections import namedtuple

import pytest

from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.protocols import fseq
from dm16x_bridge.shows.header import read_header_as
from dm16x_bridge.shows.naming import identity_for
from dm16x_bridge.shows.show import Identity, identity_in
from dm16x_bridge.shows.store import RECORDING, UPLOAD, ShowStore
from tests.support import sequences
from tests.support.configs import config
from tests.support.failing_disk import each_failure
from tests.support.sequences import ramp, version_1, version_2
from tests.support.stage import dimmers

RIG = config(lights=[dimmers(6)])
FRAMES = ramp(30, 20)


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)


def loaded(folder):
    store = ShowStore(folder)
    store.load()
    return store


def with_carol(folder, first_channel=11):
    sequences.store(folder, "carol", version_2(FRAMES), RIG, first_channel)
    return loaded(folder)


def listed(store):
    return {key: show._replace(revision=0) for key, show in store.shows.items()}


def rename(store, show_id="carol", name="Bells"):
    show = store.get(show_id)
    store.copy_renamed(show, name)
    return store.keep_renamed(show)


def downloaded(store, show_id):
    with store.open(show_id) as file:
        return read_header_as(file, Identity(show_id, store.get(show_id).name)) + file.read()


def adding(suffix, replaces):
    def add(store):
        path = store.begin("carol", suffix)
        try:
            os.link(store.folder / "new", path)
            store.keep(path, replaces=replaces)
        except OSError as error:
            raise RefusedError(error.strerror) from None
        finally:
            store.discard(path)

    return add


CHANGES = {
    "replace": adding(UPLOAD, replaces=True),
    "keep beside": adding(RECORDING, replaces=False),
    "rename": rename,
    "delete": lambda store: store.delete("carol"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_answer_is_true_whichever_call_fails(change, tmp_path):
    outcomes = []
    for folder, disk in each_failure(tmp_path, reads=True):
        store = with_carol(folder)
        (folder / "new").write_bytes(version_1(ramp(5, 6)))
        before = listed(store)
        with disk:
            try:
                CHANGES[change](store)
                outcomes.append("done")
            except RefusedError as refusal:
                assert "Input/output error" in str(refusal)
                outcomes.append("refused")
        assert (listed(store) == before) == (outcomes[-1] == "refused"), disk.failed
        assert {path.suffix for path in folder.iterdir()} <= {".fseq", ""}
        assert listed(loaded(folder)) == listed(store) and not store.problems
    assert "refused" in outcomes and outcomes[-2:] == ["done", "done"]


def test_a_file_that_could_not_be_removed_does_not_stand_in_the_next_uploads_way(tmp_path):
    store = loaded(tmp_path)
    (tmp_path / "carol.upload").write_bytes(b"half")
    assert not store.begin("carol", UPLOAD).exists()


@pytest.mark.parametrize(
    "content",
    [version_1(FRAMES), version_2(FRAMES), version_2(FRAMES, ranges=[(0, 8), (30, 12)])],
    ids=["version 1", "version 2", "sparse"],
)
def test_a_file_that_was_copied_into_the_folder_can_be_renamed(content, tmp_path):
    (tmp_path / "carol.fseq").write_bytes(content)
    store = loaded(tmp_path)
    before = store.get("carol")
    assert downloaded(store, "carol") == content
    after = rename(store, name="🔔" * 100)
    assert after._replace(name="carol", file_bytes=len(content)) == before
    renamed = downloaded(loaded(tmp_path), "carol")
    frames_at = [int.from_bytes(file[4:6], "little") for file in (content, renamed)]
    assert renamed[frames_at[1] :] == content[frames_at[0] :] and b"song.mp3" in renamed


def test_a_rename_does_not_bring_back_a_show_that_was_replaced_meanwhile(tmp_path):
    store = with_carol(tmp_path)
    show = store.get("carol")
    store.copy_renamed(show, "Bells")
    (tmp_path / "new").write_bytes(version_1(ramp(5, 6)))
    CHANGES["replace"](store)
    with pytest.raises(RefusedError, match="changed while"):
        store.keep_renamed(show)
    assert loaded(tmp_path).get("carol").frames == 5


def test_a_recording_that_was_kept_beside_another_travels_under_its_own_id(tmp_path):
    store = with_carol(tmp_path)
    shutil.copy(tmp_path / "carol.fseq", tmp_path / "carol.recording")
    store.load()
    content = downloaded(store, "carol-2")
    assert identity_in(fseq.decode_header(content, len(content))) == ("carol-2", "carol (2)")
    rename(store, "carol-2")
    assert loaded(tmp_path).get("carol-2").name == "Bells"


@pytest.mark.parametrize("first_channel", [None, 3])
@pytest.mark.parametrize("slots", [4, 6, 9])
def test_a_download_is_not_cut_a_second_time(first_channel, slots, tmp_path):
    content = downloaded(with_carol(tmp_path, 3), "carol")
    rig = config(lights=[dimmers(slots)])
    warnings = sequences.store(tmp_path, "carol", content, rig, first_channel)
    again = loaded(tmp_path)
    assert sequences.read(downloaded(again, "carol"))[1] == [frame[2:8] for frame in FRAMES]
    assert again.get("carol").first_channel == 3 and bool(warnings) == (slots != 6)


def test_another_first_channel_cuts_a_download_and_says_so(tmp_path):
    content = downloaded(with_carol(tmp_path, 3), "carol")
    assert "cut it again" in sequences.store(tmp_path, "carol", content, RIG, 2)[0]


HOURS = Identity("hours", "Opening hours")
RENAMED = {"hours": "Shop"}


@pytest.mark.parametrize(
    ("taken", "own", "name", "file", "expected"),
    [
        ({}, HOURS, None, "anything.fseq", HOURS),
        ({}, HOURS, "opening HOURS", "", HOURS),
        ({}, HOURS, "Copy", "hours.fseq", ("copy", "Copy")),
        (dict([HOURS]), HOURS, None, "hours (1).fseq", HOURS),
        (dict([HOURS]), HOURS, None, "Opening hours.fseq", HOURS),
        (dict([HOURS]), HOURS, None, "", HOURS),
        (dict([HOURS]), HOURS, None, "hours-old.fseq", ("hours-old", "hours-old")),
        (RENAMED, None, None, "hours.fseq", ("hours-2", "hours")),
        (RENAMED, None, "hours", "", ("hours", "Shop")),
        (RENAMED, None, None, "shop.FSEQ", ("hours", "Shop")),
        (RENAMED, None, "Hours", "", ("hours-2", "Hours")),
        ({"a": "Café"}, None, None, "Cafe\u0301.fseq", ("a", "Café")),
    ],
)
def test_an_upload_replaces_only_the_show_that_it_names(taken, own, name, file, expected):
    assert identity_for(taken, own, name, file) == expected


@pytest.mark.parametrize(
    ("own", "file", "damaged"),
    [
        (None, "Opening hours.fseq", "opening-hours"),
        (None, "Act_1.fseq", "Act_1"),
        (HOURS, "Opening hours.fseq", "hours"),
    ],
)
def test_uploading_a_damaged_show_again_gives_it_its_id(own, file, damaged):
    assert identity_for({}, own, None, file, {damaged}) == (damaged, file.removesuffix(".fseq"))


def test_a_sequence_with_no_name_at_all_is_refused():
    with pytest.raises(BridgeError, match="needs a name"):
        identity_for({}, None, None, "")


def test_in_the_app_shows_leave_the_room_that_the_supervisor_needs(tmp_path, monkeypatch):
    usage = namedtuple("Usage", "total free")(32 * 10**9, 3 * 2**30)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    store = ShowStore(tmp_path / "shows")
    store.check_room(2**30)
    monkeypatch.setenv("SUPERVISOR_TOKEN", "of-the-app")
    store.check_room(2**29)
    with pytest.raises(RefusedError, match="Home Assistant's backups and updates"):
        store.check_room(2**30)
    usage = usage._replace(free=2 * 2**30)
    with pytest.raises(RefusedError, match="Home Assistant's backups and updates"):
        with_carol(tmp_path)


@pytest.mark.parametrize(("free", "words"), [(0, "is full"), (10**5, "nearly full.* last 315 kB")])
def test_a_full_disk_is_called_full(tmp_path, monkeypatch, free, words):
    usage = namedtuple("Usage", "total free")(3 << 20, free)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(RefusedError, match=words):
        ShowStore(tmp_path / "shows").check_room(1)
