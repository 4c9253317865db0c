"""What a backup or a file of scenes holds passes the same checks as a command."""

import json
from pathlib import Path

import pytest

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state.backup import read_backup, write_backup

WASH = {"on": True, "brightness": 1, "color": [1, 0, 0], "pixels": [[1, 0, 0], [0, 1, 0]]}


def backup(scene_id="act-1", name="Act 1", light_id="wash", **home):
    scenes = {scene_id: {"name": name, "lights": {light_id: WASH | home}}}
    content = {"dm16x_backup": 1, "id": "0123456789ab", "file": "name: Café\n"}
    content["scenes"] = {"version": 1, "scenes": scenes}
    return json.dumps(content, indent=1, ensure_ascii=False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_backup_reads_the_same_however_it_was_saved(encoding):
    found = read_backup(backup().replace("\n", "\r\n").encode(encoding))
    assert found.file == "name: Café\n".encode()
    assert found.scenes["act-1"].lights["wash"].pixels == ((1, 0, 0), (0, 1, 0))
    assert read_backup(write_backup(found)) == found


def test_a_released_backup_opens_whole():
    raw = (Path(__file__).parents[2] / "samples/f160340/backup.json").read_bytes()
    assert json.loads(write_backup(read_backup(raw))) == json.loads(raw)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (backup(pixels=[[1, 0, 0], [1, 0]]), 'scene "act-1", light "wash" has 2 values in pixel 1'),
        (backup(pixels=[[255, 0, 0]] * 9), r"pixels\.0\.0: .* less than or equal to 1"),
        (backup(color="red"), "color: must be a list"),
        (backup().replace('"on": true,', ""), "on: is missing"),
        (backup(pixels=[]), "empty list of pixels"),
        (backup(color=[], pixels=None), "a colour of 0 values"),
        (backup(brightness=float("nan")), "brightness"),
        (backup(kelvin=10**30), "kelvin"),
        (backup(speed=50), "speed"),
        (backup(effect="x" * 65), "unknown effect"),
        (backup(name="x" * 101), "up to 100 characters"),
        (backup(name="two\nlines"), "one line"),
        (backup(scene_id="a/b"), "its id must be"),
        (backup(light_id="x" * 65), "a light's id must be"),
        (backup().replace('"file"', "file"), "line 4, column 2"),
        (backup()[:-9], r"line \d+.*cut short"),
        (backup().replace('"on": true', '"on": true, "on": false'), '"on" twice'),
        (backup().replace("Café", r"\ud800"), "half of a Unicode character"),
        (backup().replace('"dm16x_backup": 1', '"dm16x_backup": 2'), "newer bridge"),
        ("[]", "no backup"),
        ("[" * 100_000, "nested too deeply"),
        ("[" + "[]," * 2_000_000 + "0]", "limit of 500,000"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_wrong_backup_is_refused_with_its_place_and_cause(text, cause):
    with pytest.raises(BridgeError, match=cause) as caught:
        read_backup(text.encode())
    assert len(str(caught.value)) < 300


@pytest.mark.parametrize(
    ("content", "named"),
    [(b"# Mine\nchains:\n  - {id: bar}\n", "a configuration file"), (b"PK\3\4\0\0", "a zip")],
)
def test_another_file_of_the_bridge_is_named_for_what_it_is(content, named):
    with pytest.raises(BridgeError, match=named):
        read_backup(content)
