"""One file brings everything back."""

import io
import json
import os
import pty
import shutil
import subprocess
import tarfile

import numpy as np
from PIL import Image

from tests.support import sequences
from tests.support.failing_disk import FailingDisk
from tests.support.grids import plain, saved
from tests.support.inner_bridge import InnerBridge
from tests.support.process import BAR, ROOT, command, eventually, linear

SHOP = ROOT / "tests/samples/d52616c"
SAME = "id", "name", "master", "scenes", "pictures", "shows", "problems"


def described(bridge):
    status = bridge.status()
    player = {key: value for key, value in status["player"].items() if key != "position_s"}
    return [status[key] for key in SAME], status["lights"], player


def test_a_new_card_shows_the_same_light_and_has_the_same_names(make_bridge, tmp_path):
    old = make_bridge()
    shutil.copytree(SHOP, old.file.parent, dirs_exist_ok=True)
    old.token = (SHOP / "state/token").read_text().strip()
    old.start().light("shelf", pixels=[[1, 0, 0], [0, 1, 0], [0, 0, 1]], palette="", transition=0)
    eventually(lambda: old.levels("boards")[192], 128)
    look = old.levels(), old.levels("boards")[192:]
    before = described(old)
    show = old.ask("GET", "shows/opening")
    backup = tmp_path / "shop.tar"
    assert "with 2 show(s)" in old.cli("backup", backup).stdout
    assert old.token.encode() not in backup.read_bytes()
    assert "--force" in old.cli("backup", backup).stderr
    old.stop()

    new = make_bridge().start_empty()
    for _ in range(2):
        result = new.cli("restore", backup)
        assert result.returncode == 0 and "restart" in result.stdout, result.stderr
        assert '"Shop", made on 2' in result.stderr and "the id from the backup" in result.stdout
        eventually(lambda: (new.levels(), new.levels("boards")[192:]), look)
    new.stop()
    new.start()
    eventually(lambda: (new.levels(), new.levels("boards")[192:]), look)
    assert described(new) == before
    assert new.file.read_bytes() == (SHOP / "bridge.yaml").read_bytes()
    assert new.ask("GET", "shows/opening") == show
    new.light("shelf", pixels_id="8b7815b2")


async def test_what_is_damaged_on_the_card_is_named_and_the_rest_is_backed_up(tmp_path):
    old = await InnerBridge(tmp_path / "old", chains=[BAR], lights=[linear("strip", 4)]).start()
    for name in ("sound", "damaged"):
        await old.ask("PUT", f"shows/{name}", sequences.version_2(sequences.ramp(2, 4)))
    await old.ask("PUT", "pictures/sound", plain("red"))
    damaged = await old.ask("PUT", "pictures/damaged", plain("blue"))
    (old.folder / "state/pictures" / damaged["file"]).write_bytes(b"rot")
    (old.folder / "state/shows/damaged.fseq").write_bytes(b"rot")
    backup = await old.ask("GET", "backup/archive")
    await old.stop()
    new = await InnerBridge(tmp_path / "new", chains=[BAR]).start()
    try:
        files = new.files()
        with tarfile.open(fileobj=io.BytesIO(backup)) as archive:
            cut = backup[: archive.getmember("checksums.json").offset]
        for wrong, cause in ((cut, "cut short"), (b"", "cut short"), (backup[:-3000], "cut short")):
            code, answer = await new.request("PUT", "backup", wrong)
            assert code == 400 and cause in answer["error"] and new.files() == files
        show, picture = (await new.ask("PUT", "backup", backup))["warnings"]
        assert 'Show "damaged"' in show["message"] and 'picture "damaged"' in picture["message"]
        status = await new.ask("GET", "status")
        assert list(status["shows"]) == list(status["pictures"]) == ["sound"]
    finally:
        await new.stop()


async def test_a_file_that_was_edited_and_not_reloaded_is_restored_with_its_leds_colours(tmp_path):
    owner = await InnerBridge(tmp_path, chains=[BAR], lights=[linear("strip", 3)]).start()
    try:
        await owner.ask("PUT", "lights/strip", {"on": True, "pixels": [[0.2], [0.4], [0.6]]})
        await owner.ask("PUT", "scenes/look", {})
        owner.write(json.loads(owner.file.read_text()) | {"lights": [linear("strip", 2, output=1)]})
        await owner.ask("PUT", "backup", await owner.ask("GET", "backup/archive"))
        bridge = owner.bridge
        for homes in (bridge.rig.lights.homes(), bridge.scenes.scene_store.get("look").lights):
            assert homes["strip"].pixels == ((0.4,), (0.6,))
    finally:
        await owner.stop()


async def test_the_largest_photos_do_not_make_their_own_backup_fail(tmp_path):
    owner = await InnerBridge(tmp_path, chains=[BAR]).start()
    noise = np.random.default_rng(1).integers(0, 256, (2200, 2400, 3), np.uint8)
    try:
        photo = saved(Image.new("RGB", (4600, 3600), "red"), "WEBP", method=0)
        await owner.ask("PUT", "pictures/photo", photo)
        for number in range(2):
            await owner.ask(
                "PUT",
                f"pictures/{number}",
                saved(Image.fromarray(noise + number), compress_level=0),
            )
        for route in ("backup", "backup/archive"):
            backup = await owner.ask("GET", route)
            assert (await owner.ask("PUT", "backup", backup))["warnings"] == []
    finally:
        await owner.stop()


async def test_a_file_for_which_no_memory_is_free_is_refused_for_that_cause(tmp_path, monkeypatch):
    owner = await InnerBridge(tmp_path, chains=[BAR]).start()
    try:
        archive = await owner.ask("GET", "backup/archive")
        monkeypatch.setattr("dm16x_bridge.api.uploads.free_bytes", lambda: 1000)
        code, answer = await owner.request("PUT", "backup", b" " * 600)
        assert code == 400 and "memory free" in answer["error"]
        await owner.ask("PUT", "backup", archive)  # An archive is never in memory.
    finally:
        await owner.stop()


async def test_a_restore_that_the_disk_broke_off_undoes_no_later_upload(tmp_path):
    owner = await InnerBridge(tmp_path, chains=[BAR], lights=[linear("strip", 4)]).start()
    try:
        await owner.ask("PUT", "shows/loop", sequences.version_2(sequences.ramp(2, 4)))
        await owner.ask("PUT", "pictures/old", plain("red"))
        backup = await owner.ask("GET", "backup/archive")
        with FailingDisk(tmp_path) as disk:
            await owner.ask("PUT", "backup", backup)
        commit = disk.calls.index(("replace", ".id.restoring")) + 1
        with FailingDisk(tmp_path, commit + 1, lasts=True):
            (warning,) = (await owner.ask("PUT", "backup", backup))["warnings"]
        assert "The change is saved, but the disk then failed" in warning["message"]
        await owner.ask("PUT", "shows/loop", sequences.version_2(sequences.ramp(9, 4)))
        await owner.ask("PUT", "pictures/new", plain("blue"))
        await owner.stop()
        status = await (await owner.start()).ask("GET", "status")
        assert (list(status["pictures"]), status["shows"]["loop"]["frames"]) == (["old", "new"], 9)
    finally:
        await owner.stop()


async def test_a_restore_says_what_goes_and_a_run_of_them_keeps_what_was_there(tmp_path):
    owner = await InnerBridge(tmp_path, chains=[BAR], lights=[linear("strip", 4)]).start()
    try:
        backups = []
        for number, name in enumerate(("Spring", "Summer", "Winter")):
            owner.write(json.loads(owner.file.read_text()) | {"name": f"{name} shop"})
            await owner.ask("POST", "reload")
            await owner.ask("PUT", f"scenes/{number}", {"name": name})
            for key, variant in (("same", 0), ("other", number)):
                show = sequences.version_2(sequences.ramp(2 + variant, 4))
                await owner.ask("PUT", f"shows/{key}", show)
                await owner.ask("PUT", f"pictures/{key}", plain(("red", "blue", "lime")[variant]))
            backups.append(await owner.ask("GET", "backup/archive"))
        before = owner.files()
        found = await owner.ask("POST", "backup/check", backups[0])
        assert found["sentences"] == [
            f'This is a backup of this bridge "Spring shop", made on {found["made_at"][:10]} '
            f"at {found['made_at'][11:16]}.",
            'Restoring it removes the scenes "Summer", "Winter".',
        ]
        as_json = await owner.ask("POST", "backup/check", await owner.ask("GET", "backup"))
        assert as_json["sentences"] == [
            'This is a backup of this bridge "Winter shop", with no date.'
        ]
        review = (await owner.ask("PUT", "backup", backups[0]))["review"]
        assert [item["text"] for item in review["items"]] == [
            'The restore removes the scenes "Summer", "Winter".',
            'The backup has another version of the show "other", which replaces this bridge\'s.',
            'The backup has another version of the picture "other", which replaces this bridge\'s.',
        ]
        await owner.stop()
        await (await owner.start()).ask("PUT", "backup", backups[1])
        for name in ("bridge.yaml", "state/scenes.json"):
            assert owner.files()[f"{name}.previous"] == before[name]
        await owner.ask("PUT", "scenes/autumn", {})
        await owner.ask("PUT", "backup", backups[0])
        assert b"autumn" in owner.files()["state/scenes.json.previous"]
    finally:
        await owner.stop()


async def test_a_wrong_file_is_called_what_it_is_not(tmp_path):
    owner = await InnerBridge(tmp_path, chains=[BAR]).start()
    show = sequences.version_2(sequences.ramp(2, 4))
    try:
        for content, kind in (
            (plain("red"), "a picture"),
            (show, "a show"),
            (b"\x81\1" * 99, "a file"),
        ):
            for method, route, wanted in (
                ("POST", "backup/check", "backup of a bridge"),
                ("PUT", "backup", "backup of a bridge"),
                ("POST", "config/import", "patch"),
            ):
                code, answer = await owner.request(method, route, content)
                assert code == 400 and f"is no {wanted}, but {kind}" in answer["error"]
    finally:
        await owner.stop()


async def test_a_notice_of_damage_says_what_was_lost_until_a_restore_ends_it(tmp_path):
    owner = await InnerBridge(tmp_path, chains=[BAR], lights=[linear("strip", 4)]).start()

    async def problems_after_a_restart(*damaged):
        await owner.stop()
        for name in damaged:
            (tmp_path / "state" / name).write_text("rot")
        return sorted((await (await owner.start()).ask("GET", "status"))["problems"])

    try:
        await owner.ask("PUT", "pictures/logo", plain("red"))
        backup = await owner.ask("GET", "backup/archive")
        first = await problems_after_a_restart("id", "pictures.json", "scenes.json", "state.json")
        lost = "lost: the id", "No picture was lost", "lost: the scenes", "the master and the loop"
        for problem, words in zip(first, lost, strict=True):
            assert words in problem and "backup" in problem
        assert await problems_after_a_restart() == first
        found = await owner.ask("POST", "backup/check", await owner.ask("GET", "backup/archive"))
        assert "scenes.json was corrupt. This was lost: the scenes" in str(found["sentences"])
        await owner.ask("PUT", "backup", backup)
        assert (await owner.ask("GET", "status"))["problems"] == []
        assert await problems_after_a_restart() == []
    finally:
        await owner.stop()


def test_the_command_asks_on_a_terminal_and_the_check_needs_only_the_start(start_bridge, tmp_path):
    bridge = start_bridge([BAR | {"count": 32}], [linear("strip", 512)])
    noise = np.random.default_rng(0).integers(256, size=(8000, 512), dtype=np.uint8)
    bridge.ask("PUT", "shows/long", sequences.version_2([row.tobytes() for row in noise]))
    backup = tmp_path / "shop.tar"
    assert bridge.cli("backup", backup).returncode == 0
    bridge.ask("PUT", "scenes/newer", {})
    assert bridge.ask("POST", "backup/check", backup.read_bytes()[:65536])["lost_scenes"] == [
        "newer"
    ]

    def on_a_terminal(typed, *options):
        ours, theirs = pty.openpty()
        os.write(ours, typed)
        line = [command(), "restore", backup, "--state-dir", bridge.state_dir, *options]
        ended = subprocess.run(line, stdin=theirs, stderr=theirs, timeout=60, check=False)
        shown = os.read(ours, 4096).decode()
        os.close(ours)
        os.close(theirs)
        assert 'Restoring it removes the scene "newer".' in shown
        return ended.returncode, list(bridge.status()["scenes"])

    assert on_a_terminal(b"n\n") == (1, ["newer"])
    assert on_a_terminal(b"", "--yes") == (0, [])
