"""A backup: the configuration file, the scenes and the id, as one JSON file."""

import json
from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state.model import Scenes
from dm16x_bridge.state.scene_book import check_limits, encode, from_stored
from dm16x_bridge.text import printable


class _File(BaseModel):
    dm16x_backup: Literal[1]
    id: Annotated[str, Field(pattern="^[0-9a-f]{12}$")]
    file: str
    scenes: Scenes


class Backup(NamedTuple):
    id: str
    file: str
    scenes: Mapping[str, Scene]


def write_backup(backup: Backup) -> bytes:
    head = json.dumps({"dm16x_backup": 1, "id": backup.id, "file": backup.file})
    return head[:-1].encode() + b', "scenes": ' + encode(backup.scenes) + b"}\n"


def read_backup(raw: bytes) -> Backup:
    try:
        found = _File.model_validate(json.loads(raw))
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        cause = printable(f"{'.'.join(map(str, first['loc']))[:100]}: {first['msg']}")
        raise BridgeError(f"This is no backup that this bridge can read ({cause}).") from None
    except (ValueError, RecursionError):
        raise BridgeError("This is no backup of a bridge, or it is cut short.") from None
    scenes = from_stored(found.scenes)
    check_limits(scenes)
    return Backup(found.id, found.file, scenes)
