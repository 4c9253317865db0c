"""Says what a backup's archive holds, and reads that back once it is unpacked."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from dm16x_bridge.config.load import parse_config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.pictures import PictureFacts
from dm16x_bridge.lights.pixel_history import PastPixels
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state import json_format, picture_store, pixel_file, scene_format
from dm16x_bridge.state.archive import ABOUT, CONFIGURATION, PICTURES, SHOWS, Stream, read_through
from dm16x_bridge.state.backup import Backup, checked_id, read_backup, read_scenes
from dm16x_bridge.state.model import PROGRAMME_FILE, STATE_FILE, State, StoredProgramme
from dm16x_bridge.state.picture_store import PictureFile, StoredPicture
from dm16x_bridge.state.scene_files import MAIN_FILE as SCENES_FILE
from dm16x_bridge.text import printable, quoted

T = TypeVar("T")
_SMALL_FILES = (
    ABOUT,
    CONFIGURATION,
    STATE_FILE,
    PROGRAMME_FILE,
    SCENES_FILE,
    picture_store.LIST_FILE,
    pixel_file.NAME,
)


class About(NamedTuple):
    """Says which bridge a backup is of, and when it was made. Its fields are about.json's keys."""

    id: str
    name: str | None
    made_at: str | None  # In ISO 8601, in the bridge's time zone.
    left_out: Sequence[str]  # A sentence for each thing that the bridge could not read.

    @property
    def notes(self) -> list[str]:
        """Returns what whoever restores the backup should know that it lacks."""
        start = "When this backup was made, something was left out."
        return [f"{start} {text}" for text in self.left_out]


class _EnoughError(Exception):
    """Ends the reading of an archive early."""


def small_files(
    about: About,
    file: bytes,
    state: State,
    scenes: Mapping[str, Scene],
    pictures: Mapping[str, StoredPicture],
    pixels: Sequence[PastPixels],
) -> dict[str, bytes]:
    """Returns all files of an archive but the pictures and the shows themselves."""
    return {
        ABOUT: json.dumps({"version": 1} | about._asdict(), indent=1).encode(),
        CONFIGURATION: file,
        STATE_FILE: state.encode(),
        PROGRAMME_FILE: state.programme.encode(),
        SCENES_FILE: scene_format.encode(scenes),
        picture_store.LIST_FILE: picture_store.encode(pictures),
        pixel_file.NAME: pixel_file.encode(pixels),
    }


def read_about(raw: bytes) -> About:
    def read(about: dict[str, Any], _: list[str]) -> About:
        name, made_at = (printable(about.get(key) or "")[:100] for key in ("name", "made_at"))
        left_out = [printable(text) for text in about["left_out"]]
        return About(checked_id(about["id"]), name or None, made_at or None, left_out)

    return json_format.decode(raw, "The backup", read)


def read_start(stream: Stream) -> tuple[bytes, bytes]:
    """Returns an archive's about.json and scenes.json, and reads no further than it has to."""
    found: dict[str, bytes] = {}

    def take(name: str, _: int, chunks: Iterator[bytes]) -> None:
        if name in (ABOUT, SCENES_FILE):
            found[name] = b"".join(chunks)
        if len(found) == 2:
            raise _EnoughError

    with suppress(_EnoughError):
        read_through(stream, take)
        raise BridgeError(f"The backup cannot be restored: it lacks {quoted(SCENES_FILE)}.")
    return found[ABOUT], found[SCENES_FILE]


def summary_of_archive(about: bytes, scenes: bytes) -> tuple[About, set[str]]:
    """Returns what an archive says of itself, and the ids of its scenes."""
    try:
        ids = json_format.decode(scenes, SCENES_FILE, lambda json, _: set(json["scenes"]))
        return read_about(about), ids
    except ValueError as error:
        raise BridgeError(f"The backup cannot be restored: {error}.") from None


def summary_of_json(raw: bytes) -> tuple[About, set[str]]:
    """Returns the same of a JSON backup, which has no date."""
    backup = read_backup(raw)
    name = parse_config(backup.file, "the backup's configuration").name
    return About(backup.id, name, None, ()), set(backup.scenes)


def read_unpacked(folder: Path) -> Backup:
    """Reads and checks an archive's files. Its first mistake raises BridgeError."""

    def stored(name: str, read: Callable[[dict[str, Any]], T]) -> T:
        return json_format.decode((folder / name).read_bytes(), name, lambda json, _: read(json))

    try:
        about = read_about((folder / ABOUT).read_bytes())
        pictures = picture_store.decode((folder / picture_store.LIST_FILE).read_bytes())
        names = {path.name for path in folder.iterdir() if path.is_file()}
        notes = about.notes + [
            f"The backup's {quoted(name)} is not restored, since this release has no use for it."
            for name in sorted(names.difference(_SMALL_FILES))
        ]
        state = stored(STATE_FILE, State.model_validate)
        state.programme = stored(PROGRAMME_FILE, StoredProgramme.model_validate)
        return Backup(
            id=about.id,
            file=(folder / CONFIGURATION).read_bytes(),
            scenes=stored(SCENES_FILE, read_scenes),
            pictures={key: _picture_file(folder, entry) for key, entry in pictures.items()},
            state=state,
            pixels=pixel_file.decode((folder / pixel_file.NAME).read_bytes()),
            shows=sorted((folder / SHOWS).glob("*")),
            notes=notes,
        )
    except FileNotFoundError as error:
        name = quoted(Path(error.filename).name)
        raise BridgeError(f"The backup cannot be restored: it lacks {name}.") from None
    except OSError as error:
        raise BridgeError(f"The unpacked backup cannot be read: {error.strerror}.") from None
    except ValueError as error:
        raise BridgeError(f"The backup cannot be restored: {error}.") from None


def _picture_file(folder: Path, picture: StoredPicture) -> PictureFile:
    """Returns a picture without decoding it. The bridge that stored it has checked it."""
    path = folder / PICTURES / picture.file
    if path.stat().st_size != picture.bytes or not picture.file.endswith(f".{picture.format}"):
        raise ValueError(f"the picture {quoted(picture.name)} does not match its file")
    facts = PictureFacts(picture.format, picture.width, picture.height, picture.frames)
    return PictureFile(picture.name, path, facts)
