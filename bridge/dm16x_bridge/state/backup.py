"""Defines what a backup brings, and its JSON form: the file, scenes, pictures and id alone."""

import base64
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from dm16x_bridge import encoding
from dm16x_bridge.config import values
from dm16x_bridge.config.load import MAX_ENTRIES
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.pictures import decode_picture
from dm16x_bridge.lights.pixel_history import PastPixels
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state.model import State, StoredHome
from dm16x_bridge.state.picture_store import MAX_PICTURE_BYTES, MAX_PICTURES, PictureFile
from dm16x_bridge.state.scene_format import MAX_SCENES, MAX_VALUES, checked_scene, encode
from dm16x_bridge.text import plain_cause, printable, quoted

T = TypeVar("T")
MAX_BACKUP_BYTES = 80 << 20  # Up to 43 MiB of it are pictures, in Base64.
_BASE64_STEP = 3 << 14
_KINDS: dict[type, str] = {dict: "an object", str: "text"}
_CHOOSE = "Choose the backup's .tar file."
_OTHER_FILES = {  # Files that users mistake for a backup, by a pattern that tells each.
    rb"\APK\x03\x04": f"a zip archive. Unpack it. {_CHOOSE}",
    rb"\A\x1f\x8b": f"a gzip file. Unpack it. {_CHOOSE}",
    rb"\A(?!\W*\{)(?s:.{0,65536}?)(?m:^chains:)": "a configuration file. "
    "To use it, paste its text on the Config tab.",
}
# The most that the largest valid backup can hold. They are counted before any JSON is parsed.
_MAX_LIGHTS_IN_SCENES = MAX_SCENES * MAX_ENTRIES["lights"]
_MAX_BRACKETS = MAX_VALUES + 3 * _MAX_LIGHTS_IN_SCENES
_MAX_COMMAS = 2 * MAX_VALUES + 8 * _MAX_LIGHTS_IN_SCENES


class Backup(NamedTuple):
    """Holds a backup that has been checked. Only an archive has what follows the pictures."""

    id: str
    file: bytes
    scenes: Mapping[str, Scene]
    pictures: Mapping[str, PictureFile] = {}
    state: State | None = None
    pixels: Sequence[PastPixels] = ()
    shows: Sequence[Path] = ()
    notes: Sequence[str] = ()  # For whoever restores it.

    @property
    def replaced_files(self) -> list[str]:
        """Returns the stored files that restoring it makes anew, by their names up to the dot."""
        pictures = ["pictures"] if self.pictures else []
        return ["id", "scenes", *pictures, *(["state", "pixels"] if self.state else [])]


def write_backup(backup: Backup) -> bytes:
    head = json.dumps({"dm16x_backup": 1, "id": backup.id, "file": backup.file.decode()})
    # The rest is encoded in short steps, since one long call would hold up the frames.
    parts = [head.removesuffix("}").encode(), b', "scenes": ', encode(backup.scenes)]
    if backup.pictures:
        parts += [b', "pictures": {', *_encode_pictures(backup.pictures), b"}"]
    return b"".join([*parts, b"}\n"])


def _encode_pictures(pictures: Mapping[str, PictureFile]) -> Iterator[bytes]:
    for number, (picture_id, (name, content, _)) in enumerate(pictures.items()):
        assert isinstance(content, bytes)
        comma = ", " if number else ""
        yield f'{comma}{json.dumps(picture_id)}: {{"name": {json.dumps(name)}, "base64": "'.encode()
        for start in range(0, len(content), _BASE64_STEP):
            yield base64.b64encode(content[start : start + _BASE64_STEP])
        yield b'"}'


def read_backup(raw: bytes) -> Backup:
    """Reads and checks a backup. Its first mistake raises BridgeError."""
    content = _parse_json(raw)
    if not isinstance(content, dict) or "dm16x_backup" not in content:
        raise BridgeError('This is no backup of a bridge: it lacks the key "dm16x_backup".')
    try:
        _check_version(content["dm16x_backup"])
        bridge_id = checked_id(_member(content, "id", str))
        file = _member(content, "file", str)
        if re.search("[\ud800-\udfff]", file):
            raise ValueError('"file" holds half of a Unicode character')
        scenes = read_scenes(_member(content, "scenes", dict))
        pictures = _read_pictures(_member({"pictures": {}} | content, "pictures", dict))
        return Backup(bridge_id, file.encode(), scenes, pictures)
    except ValueError as error:
        raise BridgeError(f"The backup cannot be restored: {error}.") from None


def checked_id(bridge_id: str) -> str:
    if not re.fullmatch("[0-9a-f]{12}", bridge_id):
        raise ValueError(f'"id" must be 12 hexadecimal digits, not {quoted(bridge_id)}')
    return bridge_id


def refuse_other_file(start: bytes) -> None:
    """Raises BridgeError if a file that is no archive cannot be a JSON backup either."""
    for pattern, kind in _OTHER_FILES.items():
        if re.search(pattern, start):
            raise BridgeError(f"This is no backup of a bridge, but {kind}")
    if re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s]*+[^{\[]", start):
        but = f", but {other}" if (other := encoding.binary_kind(start)) else ""
        raise BridgeError(f"This is no backup of a bridge{but}. {_CHOOSE}")


def _parse_json(raw: bytes) -> object:
    refuse_other_file(raw)
    if raw.count(b"[") + raw.count(b"{") > _MAX_BRACKETS or raw.count(b",") > _MAX_COMMAS:
        raise BridgeError(f"The backup holds more than the limit of {MAX_VALUES:,} pixel values.")
    try:
        return json.loads(encoding.decode(raw)[0], object_pairs_hook=_without_repeated_keys)
    except encoding.EncodingError as error:
        raise BridgeError(f"The backup is damaged at line {error.line}. Copy it again.") from None
    except json.JSONDecodeError as error:
        is_cut = error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated")
        cause = "it is cut short" if is_cut else error.msg.removesuffix(" at").lower()
        raise BridgeError(
            f"The backup is not valid JSON at line {error.lineno}, column {error.colno}: {cause}."
        ) from None
    except RecursionError:
        raise BridgeError("This is no backup of a bridge: it is nested too deeply.") from None
    except ValueError:
        raise BridgeError("This is no backup of a bridge: a number is far too long.") from None


def _without_repeated_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise BridgeError(f"The backup has the key {quoted(key)} twice in one place.")
        found[key] = value
    return found


def _check_version(version: object) -> None:
    if isinstance(version, int) and version > 1:
        raise ValueError("a newer bridge wrote it. Upgrade this one")
    if version != 1:
        raise ValueError("its format version must be 1")


def _member(parent: object, key: str, kind: type[T]) -> T:
    """Returns the value under a key of a JSON object. Raises ValueError unless it is a `kind`."""
    value = parent.get(key) if isinstance(parent, dict) else None
    if not isinstance(value, kind):
        raise ValueError(f'"{key}" is missing, or is not {_KINDS[kind]}')
    return value


def read_scenes(section: dict[str, Any]) -> dict[str, Scene]:
    """Reads the content of a scenes.json. Its first mistake raises ValueError."""
    _check_version(section.get("version"))
    stored = _member({"scenes": {}} | section, "scenes", dict)
    if len(stored) > MAX_SCENES:
        raise ValueError(f"it has more than the limit of {MAX_SCENES} scenes")
    scenes: dict[str, Scene] = {}
    for scene_id in list(stored):
        entry = stored.pop(scene_id)  # So that the JSON is freed as the scenes are built.
        try:
            lights = _read_lights(_member(entry, "lights", dict))
            scenes[scene_id] = checked_scene(scene_id, _member(entry, "name", str), lights)
        except ValueError as error:
            raise ValueError(f"in scene {quoted(scene_id)}, {error}") from None
        if sum(scene.values for scene in scenes.values()) > MAX_VALUES:
            raise ValueError(f"it holds more than the limit of {MAX_VALUES:,} pixel values")
    return scenes


def _read_pictures(stored: dict[str, Any]) -> dict[str, PictureFile]:
    if len(stored) > MAX_PICTURES:
        raise ValueError(f"it has more than the limit of {MAX_PICTURES} pictures")
    pictures = {}
    for picture_id in list(stored):
        try:
            if values.ID.read(picture_id) != picture_id:
                raise ValueError("its id has spaces or combining accents")
            pictures[picture_id] = _read_picture(stored.pop(picture_id))
        except (ValueError, BridgeError) as error:
            cause = str(error).removesuffix(".")
            raise ValueError(f"picture {quoted(picture_id)} is wrong: {cause}") from None
    return pictures


def _read_picture(entry: object) -> PictureFile:
    name = values.NAME.read(_member(entry, "name", str))
    content = base64.b64decode(_member(entry, "base64", str), validate=True)
    if len(content) > MAX_PICTURE_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_PICTURE_BYTES >> 20} MiB")
    facts, _ = decode_picture(content, [])
    return PictureFile(name, content, facts)


def _read_lights(lights: dict[str, Any]) -> Iterator[tuple[str, StoredHome]]:
    for light_id, entry in lights.items():
        try:
            yield light_id, StoredHome.model_validate(entry)
        except ValidationError as error:
            first = error.errors(include_url=False, include_input=False)[0]
            place = ".".join(map(str, first["loc"])) or "its entry"
            cause = printable(f"{place}: {plain_cause(first)}")
            raise ValueError(f"light {quoted(light_id)} is wrong ({cause})") from None
