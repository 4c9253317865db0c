"""Gets palettes, pictures and fonts ready for the running rig, away from the engine's thread."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import NamedTuple

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.artwork import Artwork, PictureKey
from dm16x_bridge.lights.home import Command, HomeState
from dm16x_bridge.lights.lettering import can_show_text, prepare_text
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.palettes import NO_PALETTE
from dm16x_bridge.lights.pictures import Animation, decode_picture, fit_of
from dm16x_bridge.realtime.parser_process import ParserProcess
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.runtime.scene_service import OnEngine
from dm16x_bridge.state.picture_store import PictureFile, PictureStore
from dm16x_bridge.state.scene_store import SceneStore
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import either, quoted


class _Decoded(NamedTuple):
    """Holds a decoded picture, with the name of the file that it came from."""

    file: str
    animation: Animation


class ArtworkService:
    """Keeps the rig's Artwork in step with the file, the stored pictures and the scenes.

    A picture is kept decoded for as long as a light or a scene names it, so that the engine can
    recall a scene at any moment.
    """

    def __init__(
        self,
        picture_store: PictureStore,
        scene_store: SceneStore,
        rig: Rig,
        parser: ParserProcess,
        on_engine: OnEngine,
    ) -> None:
        """Decodes nothing yet, so the rig's pictures stay dark until the first `refresh`."""
        self.picture_store = picture_store
        self._scene_store = scene_store
        self._rig = rig
        self._parser = parser
        self._on_engine = on_engine
        self._lock = asyncio.Lock()
        self._decoded: dict[PictureKey, _Decoded] = {}
        self._failures: dict[PictureKey, str] = {}  # Why each could not be decoded.

    def status_fields(self) -> Json:
        """Returns the palettes and the pictures, for a status frame."""
        pictures = self.picture_store.pictures
        return {
            "palettes": self._rig.file.palettes,
            "pictures": {picture_id: entry._asdict() for picture_id, entry in pictures.items()},
        }

    @property
    def problems(self) -> list[str]:
        """Returns a notice for each light that is on, and cannot show all of its home state."""
        lights = self._rig.config.lights
        return [
            f"Light {quoted(light_id)} {obstacle}"
            for light_id, home in self._rig.lights.homes().items()
            if (home.palette or home.picture or home.text) and home.on and light_id in lights
            if (obstacle := self.obstacle(lights[light_id], home))
        ]

    def obstacle(self, light: Light, home: HomeState) -> str | None:
        """Says why a light cannot show a state's palette, picture or text, or returns None.

        The answer is the rest of a sentence that starts with the light's name.
        """
        needing_grid = []
        if home.text and not can_show_text(light):
            needing_grid.append("text")
        if home.picture and not light.grid:
            needing_grid.append("picture")
        if needing_grid:
            return (
                f"lacks the grid for its {' and '.join(needing_grid)}. "
                "Put the grid back, or set the light's brightness to clear this notice."
            )
        if home.palette and not light.has_color:
            return (
                "has no colours for its palette. "
                "Change its type back, or set its brightness to clear this notice."
            )
        if home.palette and home.palette not in self._rig.file.palettes:
            return (
                f"shows no palette, since the file has none called {quoted(home.palette)}. "
                "Put that back, or choose another."
            )
        symptom = "shows only its text" if home.text else "is dark"
        if home.picture and home.picture not in self.picture_store.pictures:
            return (
                f"{symptom}, since there is no picture {quoted(home.picture)}. "
                "Upload it, or choose something else."
            )
        if home.picture and (failure := self._failures.get((home.picture, fit_of(light)))):
            return f"{symptom}, since its picture cannot be shown. {failure}"
        return None

    @asynccontextmanager
    async def prepared(
        self, commands: Mapping[str, Command]
    ) -> AsyncIterator[Mapping[str, Command]]:
        """Checks and loads what commands name, and keeps it loaded while they are carried out.

        It yields the commands, with each palette's name spelt as the file has it.
        """
        checked = dict(commands)
        wanted: set[PictureKey] = set()
        for light_id, command in commands.items():
            light = self._rig.config.lights.get(light_id)
            if light and command.touches_artwork:
                checked[light_id] = self._with_checked_names(command)
                if command.text:
                    prepare_text(light, command.text)
                if command.picture and light.grid:
                    wanted.add((command.picture, fit_of(light)))
        if not wanted:  # Commands with no picture do not wait while one is being decoded.
            yield checked
            return
        async with self._lock:
            await self._load_only(wanted | self._pictures_in_use())
            if failed := wanted & self._failures.keys():
                raise BridgeError(self._failures[failed.pop()])
            yield checked

    async def refresh(self) -> None:
        """Brings the rig up to date. Call it after the file or the scenes have changed."""
        async with self._lock:
            for light, home in self._grid_states():
                if home.text:
                    prepare_text(light, home.text)
            await self._load_only(self._pictures_in_use())

    async def add_picture(self, picture_id: str, file: PictureFile) -> None:
        """Stores a picture. Lights that show one with the same id change to it."""
        await self.picture_store.add(picture_id, file)
        await self.refresh()

    @asynccontextmanager
    async def adding_pictures(
        self, files: Mapping[str, PictureFile]
    ) -> AsyncIterator[dict[str, bytes]]:
        """Adds pictures as a part of a larger change, as `PictureStore.adding` does."""
        async with self.picture_store.adding(files) as state_files:
            yield state_files
        await self.refresh()

    async def delete_picture(self, picture_id: str) -> Json:
        """Removes a picture, and turns off the lights that show it with no text over it.

        It returns those lights, and the scenes that still name the picture.
        """
        affected: list[str] = []

        def turn_off(now: float) -> None:
            homes = {
                light_id: replace(home, picture=None, on=home.on and home.text is not None)
                for light_id, home in self._rig.lights.homes().items()
                if home.picture == picture_id
            }
            self._rig.lights.assign_homes(homes, now)
            affected.extend(homes)

        await self.picture_store.delete(picture_id)
        async with self._lock:
            await self._on_engine(turn_off)
            await self._load_only(self._pictures_in_use())
        scenes = [
            scene_id
            for scene_id, scene in self._scene_store.scenes.items()
            if any(home.picture == picture_id for home in scene.lights.values())
        ]
        return {"lights": affected, "scenes": scenes}

    def _with_checked_names(self, command: Command) -> Command:
        """Returns a command with its palette spelt as the file has it.

        An unknown picture or palette raises BridgeError.
        """
        if command.picture and command.picture not in self.picture_store.pictures:
            raise BridgeError(f"There is no picture {quoted(command.picture)}. Upload it first.")
        palettes = self._rig.file.palettes
        if not command.palette or command.palette in palettes:
            return command
        if command.palette.lower() == NO_PALETTE:
            return replace(command, palette="")
        for name in palettes:
            if name.lower() == command.palette.lower():
                return replace(command, palette=name)
        raise BridgeError(f"There is no palette {quoted(command.palette)}. Use {either(palettes)}.")

    def _grid_states(self) -> Iterator[tuple[Light, HomeState]]:
        """Yields each grid with its home state, and with its state in each scene."""
        grids = [light for light in self._rig.config.lights.values() if light.grid]
        scenes = self._scene_store.scenes.values()
        for homes in (self._rig.lights.homes(), *(scene.lights for scene in scenes)):
            for light in grids:
                if light.id in homes:
                    yield light, homes[light.id]

    def _pictures_in_use(self) -> set[PictureKey]:
        return {
            (home.picture, fit_of(light)) for light, home in self._grid_states() if home.picture
        }

    async def _load_only(self, keys: set[PictureKey]) -> None:
        """Decodes these pictures, forgets all others, and hands the result to the rig."""
        palettes = self._rig.file.palettes
        decoded = {}
        failures = {}
        for key in keys:
            try:
                decoded[key] = await self._decode(key)
            except BridgeError as error:
                failures[key] = str(error)
        self._failures = failures
        pictures_changed = decoded.keys() != self._decoded.keys() or any(
            decoded[key] is not self._decoded[key] for key in decoded
        )
        if pictures_changed or palettes != self._rig.lights.artwork.palettes:
            artwork = Artwork(palettes, {key: entry.animation for key, entry in decoded.items()})
            await self._on_engine(lambda now: self._rig.lights.use_artwork(artwork, now))
            self._decoded = decoded

    async def _decode(self, key: PictureKey) -> _Decoded:
        picture_id, fit = key
        known = self._decoded.get(key)
        if known and known.file == self.picture_store.get(picture_id).file:
            return known
        picture, content = await self.picture_store.read(picture_id)
        _, (animation,) = await self._parser.run_on_upload(decode_picture, content, [fit])
        return _Decoded(picture.file, animation)
