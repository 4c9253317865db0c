"""Asks the bridge what has a name. Only for an older bridge does it match names and make ids."""

import itertools

from homeassistant.util import slugify

from .coordinator import Dm16xCoordinator
from .errors import invalid_call
from .frame import Frame


def checked_name(name: str) -> str:
    """Returns the name without spaces around it, and refuses a blank one."""
    if not name.strip():
        raise invalid_call("no_name")
    return name.strip()


async def find_ids(
    coordinator: Dm16xCoordinator, kind: str, name: str, names_by_id: dict[str, str]
) -> list[str]:
    """Returns the ids of the scenes or shows with this name."""
    if "names" in coordinator.data.features:
        return await coordinator.async_find_ids(kind, name)
    return [key for key, other in names_by_id.items() if other.casefold() == name.casefold()]


async def find_scenes(coordinator: Dm16xCoordinator, name: str) -> list[str]:
    known = {scene_id: scene.name for scene_id, scene in coordinator.data.scenes.items()}
    return await find_ids(coordinator, "scene", name, known)


def scene_id_for_older_bridge(frame: Frame, name: str) -> str:
    """Returns an unused id. A renamed scene keeps its id, so the obvious one may be taken."""
    slug = slugify(name, separator="-")[:56]
    numbered = (f"{slug}-{number}" for number in itertools.count(2))
    return next(key for key in itertools.chain([slug], numbered) if key not in frame.scenes)
