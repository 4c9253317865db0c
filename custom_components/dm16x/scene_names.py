"""Maps the names that people give scenes to the ids that the bridge stores them under."""

from homeassistant.util import slugify

from .errors import invalid_call
from .frame import Frame

_MAX_SLUG_LENGTH = 56  # This leaves room in an id for a number at its end.


def checked_name(name: str) -> str:
    """Returns the name without spaces around it, and refuses a blank one."""
    if not name.strip():
        raise invalid_call("no_name")
    return name.strip()


def find_scene(frame: Frame, name: str) -> str | None:
    """Returns the id of the scene with this name, in upper or lower case."""
    for scene_id, scene in frame.scenes.items():
        if scene.name.casefold() == name.casefold():
            return scene_id
    return None


def new_scene_id(frame: Frame, name: str) -> str:
    """Returns an unused id. A renamed scene keeps its id, so the obvious one may be taken."""
    slug = slugify(name, separator="-")[:_MAX_SLUG_LENGTH]
    scene_id = slug
    number = 1
    while scene_id in frame.scenes:
        number += 1
        scene_id = f"{slug}-{number}"
    return scene_id
