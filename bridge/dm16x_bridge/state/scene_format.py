"""Checks scenes that come from a file, and writes scenes as JSON (format version 1)."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from dm16x_bridge.config import values
from dm16x_bridge.config.load import MAX_ENTRIES
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.effects import EFFECTS
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.state.json_format import without_wrong_entries
from dm16x_bridge.state.led_map import LedMap
from dm16x_bridge.state.model import KELVINS, SPEEDS, SceneChange, StoredHome
from dm16x_bridge.text import quoted

MAX_SCENES = 100
MAX_VALUES = 500_000  # In all scenes together. An emitter of a pixel is one.
_MAX_EMITTERS = 5


class SceneFile(NamedTuple):
    """Holds the scenes of one file. Only a file of changes lists `deleted` ids."""

    scenes: dict[str, Scene]
    deleted: list[str]
    led_map: LedMap | None


def read(content: dict[str, Any], mistakes: list[str]) -> SceneFile:
    """Reads scenes.json or a file of changes, as a reader of `json_format`."""
    stored = without_wrong_entries(SceneChange, content, mistakes)
    content.clear()  # So that the JSON is freed before the scenes are built.
    scenes = {}
    for scene_id, scene in stored.scenes.items():
        try:
            scenes[scene_id] = checked_scene(scene_id, scene.name, scene.lights.items())
        except ValueError as error:
            mistakes.append(f"the scene {quoted(scene_id)} is left out: {error}")
    return SceneFile(scenes, stored.deleted, stored.led_map)


def check_limits(scenes: Mapping[str, Scene]) -> None:
    """Raises RefusedError if there are too many scenes, or too many pixels in them."""
    if len(scenes) > MAX_SCENES:
        raise RefusedError(f"There are {MAX_SCENES} scenes, which is the limit. Delete one.")
    if sum(scene.values for scene in scenes.values()) > MAX_VALUES:
        raise RefusedError(
            f"The scenes would hold more than the limit of {MAX_VALUES:,} pixel values. "
            "Delete one, or store fewer lights."
        )


def checked_scene(scene_id: str, name: str, lights: Iterable[tuple[str, StoredHome]]) -> Scene:
    """Builds a scene from stored data. Raises ValueError if no command could have made it."""
    _check_id("its id", scene_id)
    try:
        name = values.NAME.read(name)
    except ValueError as error:
        raise ValueError(f"its name {error}") from None
    homes: dict[str, HomeState] = {}
    for light_id, stored in lights:
        _check_id("a light's id", light_id)
        if mistake := _mistake_in(stored):
            raise ValueError(f"light {quoted(light_id)} {mistake}")
        homes[light_id] = stored.home()
        if len(homes) > MAX_ENTRIES["lights"]:
            raise ValueError(f"it has more than the limit of {MAX_ENTRIES['lights']:,} lights")
    return Scene(name, homes)


def encode(scenes: Mapping[str, Scene], led_map: LedMap | None = None) -> bytes:
    """Writes scenes as JSON. Only scenes.json has the `led_map` that they are for."""
    entries = ",".join(
        f"{json.dumps(scene_id)}:{_encode_scene(scene)}" for scene_id, scene in scenes.items()
    )
    leds = f',"led_map":{led_map.model_dump_json()}' if led_map else ""
    return f'{{"version":1,"scenes":{{{entries}}}{leds}}}'.encode()


def _encode_scene(scene: Scene) -> str:
    # This goes light by light, since one long call of an encoder would hold up the frames.
    lights = ",".join(
        f"{json.dumps(light_id)}:{StoredHome.of(home).model_dump_json(exclude_none=True)}"
        for light_id, home in scene.lights.items()
    )
    return f'{{"name":{json.dumps(scene.name)},"lights":{{{lights}}}}}'


def _check_id(what: str, text: str) -> None:
    try:
        if values.ID.read(text) != text:
            raise values.wrong("written without spaces or combining accents", text)
    except ValueError as error:
        raise ValueError(f"{what} {error}") from None


def _mistake_in(stored: StoredHome) -> str | None:
    emitters = len(stored.color)
    if not 1 <= emitters <= _MAX_EMITTERS:
        return f"has a colour of {emitters} values, and a colour takes 1 to {_MAX_EMITTERS}"
    if stored.pixels == ():
        return "has an empty list of pixels"
    for number, pixel in enumerate(stored.pixels or ()):
        if len(pixel) != emitters:
            return f"has {len(pixel)} values in pixel {number}, but {emitters} in its colour"
    if stored.kelvin is not None and not KELVINS[0] <= stored.kelvin <= KELVINS[1]:
        return f"has a kelvin value outside {KELVINS[0]:,} to {KELVINS[1]:,}"
    if stored.speed is not None and not SPEEDS[0] <= stored.speed <= SPEEDS[1]:
        return f"has a speed outside {SPEEDS[0]} to {SPEEDS[1]}"
    if stored.effect is not None and stored.effect not in EFFECTS:
        return f"has the unknown effect {quoted(stored.effect)}"
    if stored.effect is not None and stored.picture is not None:
        return "has both an effect and a picture"
    return None
