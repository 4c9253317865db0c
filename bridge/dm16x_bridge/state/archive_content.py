"""Says what a backup's archive holds, and reads that back once it is unpacked."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.pictures import PictureFacts
from dm16x_bridge.lights.pixel_history import PastPixels
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state import json_format, picture_store, pixel_file, scene_format
from dm16x_bridge.state.archive import ABOUT, CONFIGURATION, PICTURES, SHOWS
from dm16x_bridge.state.backup import Backup, checked_id, read_scenes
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


def small_files(
    bridge_id: str,
    left_out: Sequence[str],
    file: bytes,
    state: State,
    scenes: Mapping[str, Scene],
    pictures: Mapping[str, StoredPicture],
    pixels: Sequence[PastPixels],
) -> dict[str, bytes]:
    """Returns all files of an archive but the pictures and the shows themselves.

    `left_out` has a sentence for each thing that the bridge could not read.
    """
    about = {"version": 1, "id": bridge_id, "left_out": left_out}
    return {
        ABOUT: json.dumps(about, indent=1).encode(),
        CONFIGURATION: file,
        STATE_FILE: state.encode(),
        PROGRAMME_FILE: state.programme.encode(),
        SCENES_FILE: scene_format.encode(scenes),
        picture_store.LIST_FILE: picture_store.encode(pictures),
        pixel_file.NAME: pixel_file.encode(pixels),
    }


def read_about(raw: bytes) -> tuple[str, list[str]]:
    """Returns the bridge's id, and what the backup left out."""

    def read(about: dict[str, Any], _: list[str]) -> tuple[str, list[str]]:
        return checked_id(about["id"]), [printable(text) for text in about["left_out"]]

    return json_format.decode(raw, "The backup", read)


def read_unpacked(folder: Path) -> Backup:
    """Reads and checks an archive's files. Its first mistake raises BridgeError."""

    def stored(name: str, read: Callable[[dict[str, Any]], T]) -> T:
        return json_format.decode((folder / name).read_bytes(), name, lambda json, _: read(json))

    try:
        bridge_id, left_out = read_about((folder / ABOUT).read_bytes())
        pictures = picture_store.decode((folder / picture_store.LIST_FILE).read_bytes())
        names = {path.name for path in folder.iterdir() if path.is_file()}
        notes = [f"When this backup was made, something was left out. {text}" for text in left_out]
        notes += [
            f"The backup's {quoted(name)} is not restored, since this release has no use for it."
            for name in sorted(names.difference(_SMALL_FILES))
        ]
        state = stored(STATE_FILE, State.model_validate)
        state.programme = stored(PROGRAMME_FILE, StoredProgramme.model_validate)
        return Backup(
            id=bridge_id,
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
